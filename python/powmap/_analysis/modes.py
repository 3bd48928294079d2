"""The largest eigenvalues with their vectors, and a matrix without the first of them."""

from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._engine import eigh


class Modes(NamedTuple):
    values: FloatArray  # descending
    vectors: FloatArray  # as columns, in each of which the largest entry is positive


def no_modes(n_series: int) -> Modes:
    return Modes(np.zeros(0), np.zeros((n_series, 0)))


def leading_modes(matrix: FloatArray, count: int) -> Modes:
    values, vectors = eigh(matrix, top=min(count, len(matrix)))
    return Modes(values[::-1], vectors[:, ::-1])


def modes_from_rows(of_rows: Modes, z: FloatArray, weights: FloatArray) -> Modes:
    """Turn the modes of the T × T matrix Y Yᵀ into those of Yᵀ Y, where Y = √w·z."""
    vectors = z.T @ (np.sqrt(weights)[:, None] * of_rows.vectors).astype(z.dtype)
    largest = vectors[np.abs(vectors).argmax(axis=0), range(vectors.shape[1])]
    lengths = np.maximum(np.linalg.norm(vectors, axis=0), 1e-30)
    return Modes(of_rows.values, vectors / np.copysign(lengths, largest))


def residual_scales(market: Modes) -> FloatArray | None:
    """Return what standardises each series' residual, or None if a series is all market."""
    variances = 1 - market.values[0] * market.vectors[:, 0] ** 2
    return None if variances.min() < 1e-10 else variances**-0.5


def has_two_dimensions(squares: float, n_series: int) -> bool:
    """Whether correlations with this sum of squares over k ≠ l are not all ±1."""
    return squares < (1 - 2e-6) * n_series * (n_series - 1)


def without_market(matrix: FloatArray, market: Modes) -> FloatArray:
    """Return the correlations that are left. It makes no second K × K array."""
    betas = np.sqrt(market.values[0]) * market.vectors[:, 0]
    scales = (1 - betas**2) ** -0.5
    rest = np.empty(matrix.shape)
    for k, row in enumerate(matrix):
        rest[k] = (row - betas[k] * betas) * (scales[k] * scales)
    np.fill_diagonal(rest, 1)
    return rest
