"""The one factor model, for series with or without gaps. Its EM algorithm runs in the core."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._engine.components import eigh
from powmap._engine.matrices import correlation
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

_MOST_FACTORS = 30  # that are found unasked; a step costs their square
_LONG = 8  # rows per series, from which on a root of the matrix is the shorter way


class FittedFactors(NamedTuple):
    """z_t = L f_t + e_t, with f_t ~ N(0, I) and independent e_tk ~ N(0, own_k)."""

    loadings: FloatArray  # L, K × r
    own: FloatArray
    scores: FloatArray  # T × r: the mean of f_t, given the series that row t has
    pattern: NDArray[np.intp]  # for each row, which of the P patterns of gaps it has
    present: NDArray[np.bool_]  # P × K
    posterior: FloatArray  # P × r × r: the covariance of f_t about its score

    def correlation(self) -> FloatArray:
        """Return the K × K matrix that the model implies."""
        variances = np.square(self.loadings).sum(axis=1) + self.own
        scaled = self.loadings / np.sqrt(variances)[:, None]
        matrix: FloatArray = scaled @ scaled.T
        np.fill_diagonal(matrix, 1)
        return matrix


def fit_factors(
    z: FloatArray,
    weights: FloatArray,
    directions: FloatArray | None = None,
    *,
    matrix: FloatArray | None = None,
    most_steps: int = 100,
) -> FittedFactors:
    """Fit T × K standardised series, in which NaN is a gap, by weighted maximum likelihood.

    There are as many factors as `directions` (K × r) to start from; by default, those above the
    noise, and at least one. Principal components would not do: they take in a part of each series'
    own variance. The fewer its rows, the nearer a series stays to the typical one.

    Series without gaps may come with their weighted correlation `matrix`. If they are long, it then
    stands in for them until the scores are due.
    """
    weights = weights / weights.sum()
    if directions is None:
        directions = _directions(z, weights)
    n_obs, n_series = float(1 / (weights @ weights)), z.shape[1]
    if matrix is None or len(z) < _LONG * n_series:
        return _fit(z, weights, directions, n_obs, most_steps)
    values, vectors = eigh(matrix)
    rows = (vectors * np.sqrt(n_series * values.clip(0))).T  # K rows with the same mean products
    fit = _fit(rows, np.full(n_series, 1 / n_series), directions, n_obs, most_steps)
    gain = (fit.loadings / fit.own[:, None] @ fit.posterior[0]).astype(z.dtype)
    return fit._replace(scores=(z @ gain).astype(np.float64), pattern=np.zeros(len(z), np.intp))


def noise_edge(n_series: int, n_obs: float) -> float:
    """The largest eigenvalue of pure noise (Marchenko-Pastur); centring costs one row."""
    return (1 + math.sqrt(n_series / (n_obs - 1))) ** 2


def _fit(
    z: FloatArray, weights: FloatArray, directions: FloatArray, n_obs: float, steps: int
) -> FittedFactors:
    with progress_bar("factors") as report:
        parts = _core.fit_factors(
            np.ascontiguousarray(z), weights, directions, n_obs, steps, thread_count(None), report
        )
    return FittedFactors(*parts)


def _directions(z: FloatArray, weights: FloatArray) -> FloatArray:
    """The leading components of the series with 0 in their gaps."""
    n_series, row = z.shape[1], float(weights @ weights)
    absent = np.isnan(z)
    known = z * np.sqrt(len(z) * weights)[:, None]
    known[absent] = 0
    scale = (np.einsum("t,tk->k", weights, ~absent) + row) ** -0.5
    matrix = correlation(known, normalize=False) * np.outer(scale, scale)
    values, vectors = eigh(matrix, top=min(_MOST_FACTORS, max(n_series - 1, 1)))
    count = max(int((values > noise_edge(n_series, 1 / row)).sum()), 1)
    return np.asarray(vectors[:, ::-1][:, :count])
