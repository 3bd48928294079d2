"""The steps of `clean` on plain arrays: weigh the rows, map, add the tree."""

import math

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance.gaps import correlation_with_gaps
from powmap._covariance.mapping import Mapped, map_remainder
from powmap._covariance.result import Cleaned
from powmap._covariance.tree import tree_estimate
from powmap._covariance.weighting import (
    VOLATILITY_HALFLIFE,
    Halflife,
    Weighted,
    standardise,
    volatility_clusters,
    weigh,
    weigh_mixed,
)
from powmap._engine import correlation

TREE_SHARE = 0.5  # of the result, if the remainder is all noise


def weighted_estimate(series: FloatArray, halflife: Halflife) -> Weighted:
    """Return the matrix before the map, with the weights that the rows allow."""
    series = np.ascontiguousarray(series)
    absent = np.isnan(series)
    gaps = absent.any()
    with np.errstate(over="ignore", invalid="ignore"):
        moves = series - (np.nanmean if gaps else np.mean)(series, axis=0)
        known = np.where(absent, 0, moves) if gaps else moves
        n_rows = len(series) - absent.sum(axis=0) if gaps else len(series)
        variance = np.einsum("tk,tk->k", known, known) / (n_rows - 1)
    if (beyond := ~((variance > 1e-290) & (variance < 1e290))).any():
        raise ValueError(
            f"the variance of series {beyond.argmax()} is beyond what float64 holds. Rescale it."
        )
    moves /= np.sqrt(variance)
    if halflife is None or (isinstance(halflife, str) and not volatility_clusters(moves)):
        if not gaps:
            return Weighted(correlation(series), variance, len(series), None)
        moves, _, variance = standardise(moves, variance)
        matrix = correlation_with_gaps(moves, np.ones(len(moves)))
        return Weighted(matrix, variance, len(series), None)
    if halflife == "mixed":
        return weigh_mixed(standardise(moves, variance))
    halflife = VOLATILITY_HALFLIFE if isinstance(halflife, str) else halflife
    return weigh(standardise(moves, variance), halflife)


def clean_estimate(estimate: Weighted, n_obs: int, q: float | None, factors: int | None) -> Cleaned:
    n_series = len(estimate.correlation)
    if factors is not None and factors > (most := min(n_series - 1, n_obs - 2)):
        raise ValueError(
            f"factors must be at most {most} for {n_series} series and {n_obs} rows, so that "
            f"something is left to map, but it is {factors}."
        )
    mapped = map_remainder(estimate.correlation, estimate.effective_obs, q, factors)
    return assemble(estimate, mapped, n_obs)


def assemble(estimate: Weighted, mapped: Mapped, n_obs: int, tree: float = TREE_SHARE) -> Cleaned:
    """Finish the mapped matrix, in place, as the estimate's weights ask."""
    matrix, loadings, q, repair = mapped
    mixed, noise_share = estimate.halflife == "mixed", min(max(q - 1, 0), 1)
    volatility = np.sqrt(estimate.variance)
    tree_share = tree * noise_share if mixed and loadings.size else 0.0
    if tree_share:
        matrix *= 1 - tree_share
        matrix += tree_share * tree_estimate(estimate.correlation, loadings[:, 0])
        loadings[:, 1:] *= math.sqrt(1 - tree_share)  # the tree has no factor but the market
    loadings *= volatility[:, None]
    return Cleaned(
        correlation=matrix,
        covariance=matrix * np.outer(volatility, volatility),
        volatility=volatility,
        q=q,
        factors=loadings.shape[1],
        halflife=VOLATILITY_HALFLIFE if isinstance(estimate.halflife, str) else estimate.halflife,
        repair=repair,
        n_obs=n_obs,
        loadings=loadings,
        tree_share=tree_share,
    )
