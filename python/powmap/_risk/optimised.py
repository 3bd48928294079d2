"""Whether given holdings look optimised on the rows that are to measure their risk."""

import math

import numpy as np

from powmap._checks import FloatArray
from powmap._risk.market import Market
from powmap._risk.rules import Rule, long_only, min_variance
from powmap._risk.tails import FEWEST_RETURNS

_FEWEST_HOLDINGS = 5  # fewer leave an optimiser too little noise to fit
_MOST_OF_THE_GAIN = 0.75
_WELL_HEDGED = 0.6  # unrelated books of 20 to 300 stocks stay above this


def likeliest_rule(market: Market, weights: FloatArray, gains: FloatArray) -> Rule | None:
    """Return the minimum-variance rule that the holdings resemble, or None if they are plain."""
    if np.count_nonzero(weights) < _FEWEST_HOLDINGS:
        return None
    rule = min_variance if weights.min() < 0 < weights.max() else long_only
    optimised = _well_hedged(market, weights, gains) or _near_optimum(market, weights, rule)
    return rule if optimised else None


def most_hidden(market: Market, weights: FloatArray, n_rows: int) -> float:
    """Bound the coming volatility over the past one, which keeps a true hedge from the matrix's.

    The best fit of N weights to T rows makes them calmer than new rows by the factor 1 − N/T.
    """
    if (halflife := market.cleaned.halflife) is not None:  # it may have fitted the recent rows
        n_rows = min(n_rows, round(2 * halflife / math.log(2)))
    left = 1 - int(np.count_nonzero(weights)) / n_rows
    return 1 / left if left > 0 else math.inf


def _near_optimum(market: Market, weights: FloatArray, rule: Rule) -> bool:
    """Tell if the holdings take most of what the rule gains over equal or 1/σ weights."""
    naive = min(
        market.variance(plain / plain.sum())
        for plain in (np.ones(len(weights)), 1 / market.cleaned.volatility)
    )
    variance, squared_net = market.variance(weights), float(weights.sum()) ** 2
    if variance >= (1 - 1e-9) * naive * squared_net:
        return False
    best = market.variance(rule(market.covariance))
    return naive - variance / squared_net > _MOST_OF_THE_GAIN * (naive - best)


def _well_hedged(market: Market, weights: FloatArray, gains: FloatArray) -> bool:
    """Tell if the past was far calmer than it would be with all correlations at their mean."""
    if len(gains) < max(len(market.series) / 2, FEWEST_RETURNS):
        return False
    held = market.series[:, weights != 0]
    spread, present = np.nanstd(held, axis=0), (~np.isnan(held)).sum(axis=1)
    moves = np.nan_to_num((held - np.nanmean(held, axis=0)) / spread)
    products = np.square(moves.sum(axis=1)).sum() - np.square(moves).sum()
    correlation = products / max(present @ (present - 1), 1)
    bets = weights[weights != 0] * spread
    unpicked = (1 - correlation) * (bets @ bets) + correlation * bets.sum() ** 2
    return bool(gains.var() < _WELL_HEDGED * unpicked)
