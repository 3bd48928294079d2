"""The steps of `clean` on plain arrays: weigh the rows, map, add the tree."""

import math

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._covariance.gaps import correlation_with_gaps
from powmap._covariance.memory import is_strong, probed_memory, with_memory
from powmap._covariance.result import Cleaned
from powmap._covariance.weighting import (
    VOLATILITY_HALFLIFE,
    Halflife,
    Weighted,
    standardise,
    unit_columns,
    volatility_clusters,
    weigh,
    weigh_mixed,
)
from powmap._engine import correlation
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

TREE_SHARE = 0.5  # of the result, if the remainder is all noise


def weighted_estimate(series: FloatArray, halflife: Halflife) -> Weighted:
    """Return the matrix before the map, with the weights that the rows allow."""
    series = np.ascontiguousarray(series)
    absent = np.isnan(series)
    gaps, n_obs = absent.any(), len(series)
    n_rows = n_obs - absent.sum(axis=0) if gaps else n_obs
    with np.errstate(over="ignore", invalid="ignore"):
        moves = series.copy()
        moves[absent] = 0
        moves -= moves.sum(axis=0) / n_rows
        moves[absent] = 0
        variance = np.einsum("tk,tk->k", moves, moves) / (n_rows - 1)
    if (beyond := ~((variance > 1e-290) & (variance < 1e290))).any():
        raise ValueError(
            f"the variance of series {beyond.argmax()} is beyond what float64 holds. Rescale it."
        )
    moves /= np.sqrt(variance)
    moves[absent] = np.nan
    memory = probed_memory(moves)
    if isinstance(halflife, str) and (is_strong(memory) or not volatility_clusters(moves)):
        halflife = None
    if halflife == "mixed":
        estimate = weigh_mixed(standardise(moves, variance))
    elif halflife is not None:
        halflife = VOLATILITY_HALFLIFE if isinstance(halflife, str) else halflife
        estimate = weigh(standardise(moves, variance), halflife)
    elif gaps:
        moves, _, variance = standardise(moves, variance)
        estimate = Weighted(correlation_with_gaps(moves, np.ones(n_obs))[0], variance, n_obs, None)
    else:
        root = unit_columns(moves, np.ones(n_obs)) if n_obs < len(variance) else None
        estimate = Weighted(correlation(series), variance, n_obs, None, root)
    return with_memory(estimate, memory) if memory else estimate


def clean_estimate(estimate: Weighted, n_obs: int, q: float | None, factors: int | None) -> Cleaned:
    """Split C = B Bᵀ + D R D, where R has a unit diagonal, and take B Bᵀ + D map(R) D."""
    given, threads = np.ascontiguousarray(estimate.correlation), thread_count(None)
    if factors is not None and factors > (most := min(len(given) - 1, n_obs - 2)):
        raise ValueError(
            f"factors must be at most {most} for {len(given)} series and {n_obs} rows, so that "
            f"something is left to map, but it is {factors}."
        )
    with progress_bar("clean") as report:
        matrix, loadings, q, *repairs = _core.clean(
            given,
            estimate.root,
            estimate.effective_obs,
            estimate.noise_edge,
            q,
            factors,
            threads,
            report,
        )
        mixed = estimate.halflife == "mixed" and loadings.size > 0
        if tree_share := TREE_SHARE * min(max(q - 1, 0.0), 1.0) * mixed:
            _core.blend_tree(given, loadings[:, 0], tree_share, matrix, threads, report)
            loadings[:, 1:] *= math.sqrt(1 - tree_share)  # the tree has no factor but the market
    volatility = np.sqrt(estimate.variance)
    covariance = np.outer(volatility, volatility)
    covariance *= matrix
    return Cleaned(
        correlation=matrix,
        covariance=covariance,
        volatility=volatility,
        q=q,
        factors=loadings.shape[1],
        halflife=VOLATILITY_HALFLIFE if isinstance(estimate.halflife, str) else estimate.halflife,
        repair=_repair(*repairs),
        n_obs=n_obs,
        loadings=loadings * volatility[:, None],
        tree_share=tree_share,
        effective_obs=estimate.effective_obs,
    )


def _repair(explained: float, lifted: float, floor: float) -> str | None:
    repairs = []
    if explained:
        repairs.append(f"raised the variance that the factors leave to 0.1% for {explained} series")
    if lifted:
        repairs.append(f"raised {lifted} of the mapped eigenvalues to {floor:.2g}")
    return "; ".join(repairs) or None
