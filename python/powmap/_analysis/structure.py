"""What stands above the noise: the market mode, the other large modes and the sectors."""

from typing import Any

import numpy as np

from powmap._analysis.results import Mode, Sector
from powmap._analysis.sampling import Sampling
from powmap._checks import FloatArray
from powmap._engine import eigh
from powmap._panel import sector_members as sector_members

MOST_MODES = 10
_MOST_LOADINGS = 12


def leading_modes(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the largest eigenvalues, descending, and their eigenvectors as columns."""
    values, vectors = eigh(matrix, top=min(MOST_MODES, len(matrix)))
    values, vectors = values[::-1], vectors[:, ::-1]
    largest = vectors[np.abs(vectors).argmax(axis=0), range(len(values))]
    return values, vectors * np.sign(largest)


def without_market(
    matrix: FloatArray,
    z: FloatArray | None,
    sampling: Sampling | None,
    value: float,
    vector: FloatArray,
) -> tuple[FloatArray, FloatArray | None] | None:
    """Regress each series on the first principal component; return the rest, standardised.

    Return None if the rest has no correlations of its own: if a series is all market, or if one
    dimension is left.
    """
    if z is not None and sampling is not None and sampling.has_gaps:
        z = split_market(z, sampling, vector)[1]
        if len(vector) == 2 or sampling.mean(z * z).min() < 1e-10:
            return None
        return sampling.correlation(z), sampling.standardise(z)
    rest = matrix - value * np.outer(vector, vector)
    if np.diag(rest).min() < 1e-10:
        return None
    scale = np.sqrt(np.diag(rest))
    rest /= np.outer(scale, scale)
    if np.abs(rest).min() > 1 - 1e-6:
        return None
    np.fill_diagonal(rest, 1.0)
    return rest, None if z is None else (z - np.outer(z @ vector, vector)) / scale


def split_market(
    z: FloatArray, sampling: Sampling, vector: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the betas of series with gaps to a market of variance 1, and their residuals.

    Each row's market comes from the series that it has, and each beta from the series' own rows.
    """
    market = np.nansum(z * vector, axis=1) / np.maximum(sampling.present @ vector**2, 1e-30)
    market = market[:, None] / np.sqrt(sampling.weights @ market**2)
    betas = sampling.mean(z * market) / np.maximum(sampling.mean(market**2), 1e-30)
    return betas, (z - market * betas).astype(z.dtype, copy=False)


def damped(matrix: FloatArray, sampling: Sampling) -> FloatArray:
    """Damp the noise of short series to that of the longest. Else it makes modes and hides some."""
    scale = np.sqrt(sampling.effective_rows / sampling.effective_rows.max())
    matrix = matrix * np.outer(scale, scale)
    np.fill_diagonal(matrix, 1)
    return np.asarray(matrix)


def damped_beyond_market(z: FloatArray, sampling: Sampling, vector: FloatArray) -> FloatArray:
    """Correlate and damp only the residuals, and add the market of all rows.

    Otherwise each pair has the market of its own rows, whose differences hide weak factors.
    """
    betas, rest = split_market(z, sampling, vector)
    own = np.sqrt(sampling.mean(rest * rest))
    betas, own = (part / np.hypot(betas, own) for part in (betas, own))
    residual = damped(sampling.correlation(rest), sampling)
    return np.asarray(np.outer(betas, betas) + residual * np.outer(own, own))


def damped_modes(
    matrix: FloatArray, z: FloatArray, sampling: Sampling, market_removed: bool
) -> tuple[FloatArray, FloatArray]:
    """Return `leading_modes` for series with gaps, from the matrix whose factors are counted."""
    modes = leading_modes(damped(matrix, sampling))
    if market_removed:
        return modes
    return leading_modes(damped_beyond_market(z, sampling, modes[1][:, 0]))


def describe_mode(
    value: float, vector: FloatArray, names: list[Any], members: dict[str, list[int]]
) -> Mode:
    largest = np.argsort(-np.abs(vector), kind="stable")[:_MOST_LOADINGS]
    shares = {
        sector: float(np.copysign(vector[inside] @ vector[inside], vector[inside].sum()))
        for sector, inside in members.items()
    }
    return Mode(
        eigenvalue=float(value),
        breadth=float(1 / (vector**4).sum()),
        loadings={names[k]: float(vector[k]) for k in largest},
        sectors=dict(sorted(shares.items(), key=lambda item: -abs(item[1]))),
    )


def describe_sector(name: str, inside: list[int], names: list[Any], matrix: FloatArray) -> Sector:
    size, rows = len(inside), matrix[inside]
    block = float(rows[:, inside].sum())
    others = len(matrix) - size
    return Sector(
        name,
        [names[k] for k in inside],
        within=(block - size) / (size * (size - 1)) if size > 1 else None,
        outside=(float(rows.sum()) - block) / (size * others) if others else None,
    )
