"""Today's volatilities and correlations, from returns whose volatility comes and goes."""

import math
from typing import Literal, NamedTuple

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._covariance.gaps import common_scale, correlation_with_gaps, effective_rows
from powmap._engine import correlation, eigh

Halflife = float | Literal["mixed", "auto"] | None

VOLATILITY_HALFLIFE = 50.0
CORRELATION_MEMORY = 4  # correlations drift more slowly than volatilities, and are noisier
SLOW_VOLATILITY_HALFLIFE = 150.0
LONG_RUN_WEIGHT = 0.2  # variance reverts, so a quiet spell is never taken at its word
CLIP = 3.0  # standard deviations; a larger move says little about the next one
SPELLS = 5  # the parts of the sample between which a variance's unsteadiness is measured
USUAL_UNSTEADINESS = 0.25  # few stocks exceed it; a pegged currency or a stale price does
_FORGOTTEN = 10  # half-lives, beyond which all rows together weigh a thousandth


class Standardised(NamedTuple):
    moves: FloatArray  # T × K, of mean 0 and variance 1, with NaN for a gap
    squares: FloatArray  # with the expected square in each gap
    variance: FloatArray  # what each series was scaled by


class Weighted(NamedTuple):
    correlation: FloatArray
    variance: FloatArray
    effective_obs: float
    halflife: float | Literal["mixed"] | None
    root: FloatArray | None = None  # Z with ZᵀZ = correlation, if it has fewer rows than that
    noise_edge: float | None = None  # the largest eigenvalue of noise, if the series have memory


def standardise(moves: FloatArray, variance: FloatArray) -> Standardised:
    """From series that are standardised over their own rows, refer each to all rows, in place."""
    squares = np.square(moves)
    absent = np.isnan(squares)
    if not absent.any():
        return Standardised(moves, squares, variance)
    n_rows = len(moves) - absent.sum(axis=0)
    squares[absent] = 0
    level, scale = common_scale(squares, absent, np.ones(len(variance)))
    scale = np.where(n_rows < len(moves), scale * n_rows / (n_rows - 1), 1)
    # Given its estimate from n rows, a variance is expected to be (n − 1)/(n − 3) times as large.
    inflation = np.where(n_rows < len(moves), (n_rows - 1) / np.maximum(n_rows - 3, 1), 1)
    squares /= scale
    np.copyto(squares, level[:, None], where=absent)
    moves /= np.sqrt(scale)
    return Standardised(moves, squares, variance * scale * inflation)


def volatility_clusters(moves: FloatArray) -> bool:
    """Tell if weighting past moves foretells the size of the next better than their plain mean."""
    decay = 0.5 ** (1 / VOLATILITY_HALFLIFE)
    return _core.forecast_error(moves, decay) < _core.forecast_error(moves, 1)


def weigh(series: Standardised, halflife: float) -> Weighted:
    """Let every volatility follow its own series with the half-life."""
    shocks, _, forecast = _clip(series, halflife, relative=True)
    matrix, root, n_obs = _robust_correlation(shocks, CORRELATION_MEMORY * halflife)
    return Weighted(matrix, series.variance * forecast, n_obs, halflife, root)


def weigh_mixed(series: Standardised) -> Weighted:
    """Let the common level of volatility move fast, and all that moves a portfolio slowly.

    The level is measured on all series at once, so a few rows settle it. A single variance's
    weights taper to 0 at the oldest row, so that it does not jump when a window moves on.
    """
    moves, squares, forecast = _clip(series, VOLATILITY_HALFLIFE, relative=False)
    decay = _decay(len(moves) + 1, SLOW_VOLATILITY_HALFLIFE)
    slow = _mean(squares, decay[1:] - decay[0]) * _instability_factor(squares)
    variance = series.variance * slow / np.median(slow / forecast)
    matrix, root, n_obs = _robust_correlation(moves, CORRELATION_MEMORY * VOLATILITY_HALFLIFE)
    return Weighted(matrix, variance, n_obs, "mixed", root)


def _clip(
    series: Standardised, halflife: float, *, relative: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the clipped moves and squares, and the next row's variance."""
    moves, squares = _core.clip_moves(
        series.moves, series.squares, 0.5 ** (1 / halflife), LONG_RUN_WEIGHT, CLIP, relative
    )
    # What clipping takes from the typical series is given back to all.
    retained = np.quantile(squares.mean(axis=0) / series.squares.mean(axis=0), 0.5, method="higher")
    decay = _decay(len(squares) + 1, halflife)
    latest = decay[0] + (1 - decay[0]) * _mean(squares, decay[1:]) / retained
    return moves, squares, (1 - LONG_RUN_WEIGHT) * latest + LONG_RUN_WEIGHT


def _instability_factor(squares: FloatArray) -> FloatArray:
    """The factor on a variance that changes from spell to spell unlike those of the others.

    Such a series is next seen on a wild day more often than its quiet spell suggests.
    """
    spells = np.array(
        [part.mean(axis=0) for part in np.array_split(squares, min(SPELLS, len(squares)))]
    )
    levels = np.log(spells / spells.mean(axis=0) + 1e-3)
    unsteadiness = (levels - np.median(levels, axis=1, keepdims=True)).var(axis=0)
    # Without the upper limit, a stale stretch would count without bound.
    factor: FloatArray = np.exp(np.clip(unsteadiness, USUAL_UNSTEADINESS, 2) - USUAL_UNSTEADINESS)
    return factor


def _decay(n_rows: int, halflife: float) -> FloatArray:
    return 0.5 ** (np.arange(n_rows)[::-1] / halflife)


def _mean(rows: FloatArray, weights: FloatArray) -> FloatArray:
    mean: FloatArray = np.einsum("t,tk->k", weights / weights.sum(), rows)
    return mean


def unit_columns(rows: FloatArray, weights: FloatArray) -> FloatArray:
    """Return Z, where ZᵀZ is the weighted correlation matrix."""
    root = rows - _mean(rows, weights)
    root *= np.sqrt(weights)[:, None]
    root /= np.sqrt(np.einsum("tk,tk->k", root, root) + 1e-300)
    return root


def _robust_correlation(
    rows: FloatArray, halflife: float
) -> tuple[FloatArray, FloatArray | None, float]:
    """Return the correlations, their root if it is short, and the effective number of rows.

    Each row counts with 1/length, so that a few wild days do not decide the whole matrix. Those
    days are the market's, so its eigenvalue is set back to what it is without that.
    """
    if gaps := np.isnan(rows).any():
        rows = rows[-math.ceil(min(_FORGOTTEN * halflife, len(rows))) :]
    size, weights = rows.shape[1], _decay(len(rows), halflife)
    squares = np.square(rows)
    power = squares.mean(axis=1, where=~np.isnan(squares) if gaps else True, keepdims=True)
    damping = np.where(power > 0, power, 1) ** 0.25
    damped = np.divide(rows, damping, out=squares)
    if gaps:
        matrix, damped = correlation_with_gaps(damped, weights)
    else:
        matrix = correlation(damped, halflife=halflife)
    root = unit_columns(damped, weights) if not gaps and len(rows) < size else None

    (understated,), vectors = eigh(matrix, top=1)
    market = vectors[:, 0]
    # The model's values lack the series' own moves, so with gaps only a ratio of odds is of use.
    before = _variance_along(market, damped, weights) if gaps else understated
    after = _variance_along(market, damped * damping, weights)
    if size - max(before, after) > 1e-9 * size:  # else there is nothing but the market
        growth = after / (size - after) * (size - before) / before
        _grow(matrix, root, market, understated, growth)
    return matrix, root, effective_rows(weights)


def _grow(
    matrix: FloatArray, root: FloatArray | None, vector: FloatArray, value: float, growth: float
) -> None:
    """Multiply one eigenvalue by `growth`, and rescale to a unit diagonal, in place."""
    added = (growth - 1) * value
    scale = (1 + added * np.square(vector)) ** -0.5
    term = np.outer(vector, vector)
    matrix += np.multiply(term, added, out=term)
    matrix *= np.outer(scale, scale, out=term)
    np.clip(matrix, -1, 1, out=matrix)  # with gaps, C can be indefinite
    np.fill_diagonal(matrix, 1)
    if root is not None:
        root += np.outer(np.einsum("tk,k->t", root, vector), (math.sqrt(growth) - 1) * vector)
        root *= scale


def _variance_along(direction: FloatArray, rows: FloatArray, weights: FloatArray) -> float:
    """Return uᵀCu for the rows' weighted correlation matrix."""
    return float(np.square(np.einsum("tk,k->t", unit_columns(rows, weights), direction)).sum())
