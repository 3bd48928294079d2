"""How many series are correlated with no other."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

import powmap._core as _core
from powmap._checks import FloatArray, integer
from powmap._engine import correlation
from powmap._fits.groups import CERTAIN, Indices, best_partners, find_groups, in_parts, score
from powmap._fits.normal import normal_cdf
from powmap._fits.spectra import Array
from powmap._gate import as_series, shared_rows
from powmap._noise.memory import ROWS_LEFT_BY_TAPER, Memory, find_memory
from powmap._noise.sampling import Sampling, no_gaps
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.notebook import result_html

_MIN_OBS = 20
_ENOUGH_SERIES = 10  # to tell a row's volatility
_MOST_IN_DOUBLE = 10_000  # series; single precision halves the memory of more
_DOUBTFUL = np.linspace(3, CERTAIN, 19)  # bins of the scores that chance or a link may explain
_WITHIN_CHANCE = 2 * normal_cdf(_DOUBTFUL) - 1
_PRIOR_SHAPE, _PRIOR_RATE = 0.04, 0.03  # links of one strength: probably none, possibly many
_DRAWS, _SWEEPS = 400, 40


@dataclass(frozen=True)
class UncorrelatedCount:
    """An estimate of κ, the number of series that are correlated with no other.

    Attributes
    ----------
    count : int
        The estimate.
    interval : tuple of int
        A 90% interval, both ends included. They are equal where the data leave no doubt.
    n_series : int
        K, the number of series examined.
    """

    count: int
    interval: tuple[int, int]
    n_series: int

    def _repr_html_(self) -> str:
        facts = {
            "count": self.count,
            "90% interval": "{} to {}".format(*self.interval),
            "series examined": self.n_series,
        }
        return result_html("Uncorrelated series", facts)


def estimate_uncorrelated(returns: ArrayLike, seed: int = 0) -> UncorrelatedCount:
    """Count the series that are correlated with no other, without the bias of the fit's R_0.

    Series are gathered into groups that move together. The links that remain in doubt, to a
    group or within a pair, are weighed against the number that chance would give; simulation
    from that fitted mixture gives the count and its interval.

    Parameters
    ----------
    returns : array or table, shape (T, K)
        A row per observation, at least 20. The series may have memory.
        NaN is a gap, and a pair of series is judged by the rows that it shares.
    seed : int
        Seeds the simulation.

    Returns
    -------
    UncorrelatedCount
        The count, with its 90% interval.

    Notes
    -----
    A correlation too weak for the data to show counts as none, and the interval does not allow
    for it. For a lone pair the limit is about 4/√T; large groups are found well below that.

    Examples
    --------
    >>> returns = pm.SectorModel.preset("reference").simulate(n_obs=1650, seed=0)
    >>> pm.estimate_uncorrelated(returns).count
    256
    """
    seed, series = integer("seed", seed, 0, 2**64 - 1), as_series(returns).values
    if len(series) < _MIN_OBS:
        raise ValueError(f"Counting needs at least {_MIN_OBS} observations, not {len(series)}.")
    z = Sampling(*no_gaps(*series.shape)).standardise(series, np.float32)
    return count_uncorrelated(z, find_memory(z), seed)


def count_uncorrelated(z: FloatArray, memory: Memory | None, seed: int) -> UncorrelatedCount:
    """For standardised series."""
    random, (n_rows, n_series) = np.random.default_rng(seed), z.shape
    tamed = memory.independent_rows() if memory else z
    tamed = tamed.astype(np.float32 if n_series > _MOST_IN_DOUBLE else np.float64)
    n_obs = _tame_tails(tamed, even=memory is None)
    if memory:
        n_obs = round(n_obs * ROWS_LEFT_BY_TAPER)
    with progress_bar("correlation") as report:
        found, has_gaps = _core.pairwise_correlation(tamed, True, None, thread_count(None), report)
    evidence = matrix = cast("Array", found)
    if has_gaps:
        np.nan_to_num(matrix, copy=False)  # no overlap, no evidence
        evidence = matrix * np.sqrt(np.maximum(shared_rows(z) - 1, 0) / (n_rows - 1))
        np.fill_diagonal(evidence, 1)
    elif memory:
        # Two slow series have fewer effective rows than the typical pair: Var(C_kl) = Σ c_k²·c_l².
        variances = correlation(tamed**2, normalize=False) * (n_obs / len(tamed))
        evidence = matrix / np.sqrt(np.maximum(variances, 1))
        np.fill_diagonal(evidence, 1)
    free, groups = find_groups(matrix, evidence, n_obs)
    group_scores = np.max([np.zeros(n_series), *groups], axis=0)
    doubtful = np.maximum(group_scores, best_partners(evidence, n_obs)[1]) <= CERTAIN

    single = doubtful & free
    paired = 2 * _draw_links(*_pairs(evidence, np.flatnonzero(single), n_obs), random)
    # A series' best score against the groups is the largest of so many values of |N(0, 1)|.
    joins_by_chance = single.sum() * np.diff(_WITHIN_CHANCE ** len(groups))
    joins = group_scores[doubtful & (group_scores > 0)]
    joined = _draw_links(joins, joins_by_chance, int(single.sum()) * len(groups), random)
    draws = np.maximum(doubtful.sum() - paired - joined, 0)
    low, count, high = map(int, np.quantile(draws, [0.05, 0.5, 0.95], method="nearest"))
    return UncorrelatedCount(count, (low, high), n_series)


def _tame_tails(rows: FloatArray, *, even: bool) -> int:
    """Even out wild rows and clip wild values in place, lest chance correlations have fat tails.

    Return Kish's effective number of rows, since very quiet ones (holidays) carry nothing.
    """
    absent, n_obs = np.isnan(rows), len(rows)
    rows[absent] = 0
    if rows.shape[1] >= _ENOUGH_SERIES:
        power = np.einsum("tk,tk->t", rows, rows) / (rows.shape[1] - absent.sum(axis=1))
        if even:
            divisors = np.maximum(np.sqrt(power), np.sqrt(power).mean() / 2)
            rows /= divisors[:, None]
            power /= divisors**2
        n_obs = max(4, round(power.sum() ** 2 / (power @ power)))
    rows /= np.sqrt(np.einsum("tk,tk->k", rows, rows) / (len(rows) - absent.sum(axis=0)))
    np.clip(rows, -3.5, 3.5, out=rows)
    rows[absent] = np.nan
    return n_obs


def _pairs(evidence: Array, series: Indices, n_obs: int) -> tuple[Array, Array, int]:
    """Match series greedily. Return the matches' scores, how many chance gives, and the tries."""
    links: list[tuple[float, np.intp, np.intp]] = []
    for part in in_parts(series, len(series)):
        scores = np.abs(score(evidence[np.ix_(part, series)], n_obs))
        first, second = np.nonzero((scores > _DOUBTFUL[0]) & (part[:, None] < series))
        links += zip(scores[first, second], part[first], series[second], strict=True)
    taken: set[np.intp] = set()
    matches = []
    for strength, *pair in sorted(links, reverse=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            matches.append(strength)
    # Only series that no stronger link has taken can pair up by chance.
    centres = (_DOUBTFUL[1:] + _DOUBTFUL[:-1]) / 2
    left = len(series) - 2 * np.sum(np.array(matches) > centres[:, None], axis=1)
    tries = left * (left - 1) // 2
    return np.array(matches), tries * np.diff(_WITHIN_CHANCE), math.comb(len(series), 2)


def _draw_links(
    scores: Array, by_chance: Array, tries: int, random: "np.random.Generator"
) -> NDArray[np.int64]:
    """Draw from the posterior of the number of true links among `scores`, by Gibbs sampling.

    In each bin of doubtful scores, `tries` tests yield about `by_chance` false links. True links
    come in a few strengths μ, in unknown Poisson numbers, and score N(μ, 1).
    """
    if scores.size == 0:
        return np.zeros(_DRAWS, dtype=np.int64)
    seen = np.histogram(scores, _DOUBTFUL)[0]
    weakest = max(3.0, math.sqrt(2 * math.log(max(tries, 1))) - 0.3)  # about chance's record
    below = normal_cdf(_DOUBTFUL[:, None] - np.arange(weakest, max(weakest, CERTAIN) + 1))
    in_bin = np.diff(below, axis=0)
    visible = in_bin.sum(axis=0)
    rates = np.ones((_DRAWS, visible.size))
    in_bin, by_chance, seen = in_bin[seen > 0], by_chance[seen > 0], seen[seen > 0]
    for _ in range(_SWEEPS):
        odds = np.insert(rates[:, None] * in_bin, 0, by_chance, axis=2) + 1e-300
        links = random.multinomial(seen, odds / odds.sum(axis=2, keepdims=True)).sum(axis=1)[:, 1:]
        rates = random.gamma(_PRIOR_SHAPE + links, 1 / (_PRIOR_RATE + visible))
    return np.asarray(links.sum(axis=1) + random.poisson(rates @ below[0]))
