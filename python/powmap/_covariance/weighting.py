"""Today's volatilities and correlations, from returns whose volatility comes and goes."""

from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance.mapping import unit_diagonal
from powmap._engine import correlation
from powmap._engine.components import leading_components

DEFAULT_HALFLIFE = 50.0
CORRELATION_MEMORY = 4  # correlations drift more slowly than volatilities, and are noisier
LONG_RUN_WEIGHT = 0.2  # variance reverts, so a quiet spell is never taken at its word
CLIP = 3.0  # standard deviations; a larger move says little about the next one
DRIFT = 0.5


class Weighted(NamedTuple):
    correlation: FloatArray
    variance: FloatArray  # as a multiple of the sample variance
    effective_obs: float


def volatility_clusters(standardised: FloatArray, halflife: float) -> bool:
    """Tell if weighting past moves foretells the size of the next better than their plain mean."""
    size = np.abs(standardised)
    ones = np.ones((len(size), 1))
    weighted = _decaying_sums(size, halflife) / _decaying_sums(ones, halflife)
    plain = size.cumsum(axis=0) / ones.cumsum(axis=0)
    weighted_error, plain_error = (np.square(size[1:] - m[:-1]).sum() for m in (weighted, plain))
    return bool(weighted_error < plain_error)


def weigh(standardised: FloatArray, halflife: float) -> Weighted:
    """Estimate from T × K series that have mean 0 and variance 1."""
    squares = np.square(standardised)
    expected = _variance_forecasts(squares, halflife)[:-1]
    shocks = np.clip(standardised / np.sqrt(expected), -CLIP, CLIP)

    clipped = np.square(shocks) * expected
    # What clipping takes from the typical series is given back to all.
    retained = np.quantile(clipped.mean(axis=0) / squares.mean(axis=0), 0.5, method="higher")
    variance = _variance_forecasts(clipped / retained, halflife)[-1]

    memory = CORRELATION_MEMORY * halflife
    weights = 0.5 ** (np.arange(len(shocks)) / memory)
    effective_obs = float(weights.sum() ** 2 / np.square(weights).sum())
    return Weighted(_robust_correlation(shocks, memory), variance, effective_obs)


def allow_for_drift(
    matrix: FloatArray, volatility: FloatArray, common_share: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Add variance that cannot be hedged, because tomorrow's loadings will not be today's.

    It is at most an eighth, and nothing for a series that the factors explain fully or not at all.
    """
    added = DRIFT * common_share * np.maximum(1 - common_share, 0)
    return unit_diagonal(matrix + np.diag(added)), volatility * np.sqrt(1 + added)


def _variance_forecasts(squares: FloatArray, halflife: float) -> FloatArray:
    """Row t forecasts the variance of row t from the rows before it; there are T + 1."""
    gain = 1 - 0.5 ** (1 / halflife)
    recent = _decaying_sums(np.vstack([np.ones_like(squares[0]), gain * squares]), halflife)
    return (1 - LONG_RUN_WEIGHT) * recent + LONG_RUN_WEIGHT


def _decaying_sums(rows: FloatArray, halflife: float) -> FloatArray:
    """Solve y_t − decay·y_{t−1} = x_t, a bidiagonal system, for every column."""
    from scipy.linalg.lapack import dtbtrs

    bands = np.full((2, len(rows)), -(0.5 ** (1 / halflife)))
    sums: FloatArray = dtbtrs(bands, rows, uplo="L", diag="U")[0]
    return sums


def _robust_correlation(shocks: FloatArray, halflife: float) -> FloatArray:
    """Weight each row by 1/length, so that a few wild days do not decide the whole matrix.

    The wild days are those on which the market moves, so this would understate the market. Its
    eigenvalue is therefore set back to the variance that it has without those weights.
    """
    lengths = np.linalg.norm(shocks, axis=1, keepdims=True)
    damped = correlation(shocks / np.sqrt(np.where(lengths > 0, lengths, 1)), halflife=halflife)
    (understated,), market = leading_components(damped, 1)
    size = len(damped)
    if size - understated < 1e-9 * size:  # there is nothing but the market
        return damped
    restored = (market.T @ correlation(shocks, halflife=halflife) @ market).item()
    projection = market @ market.T
    rest = (damped - understated * projection) * (size - restored) / (size - understated)
    return unit_diagonal(rest + restored * projection)
