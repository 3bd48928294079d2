"""What a portfolio would have returned: at fixed weights, or with a rule that is refitted."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance import Cleaned, Halflife, clean_series
from powmap._gate import unusable
from powmap._risk.rules import Rule
from powmap._system.parallel import each

REFITS = 6  # each costs one `clean`
FEWEST_ROWS = 30  # for a rule, whose first fit gets a third of them
_LEAST_KNOWN = 0.5  # of the portfolio's variance, for a row with gaps to count
# Numbers of returns for which refits run side by side. With fewer, starting threads costs more than
# it saves. With more, or with many series, the fits would take much memory.
_TOGETHER = range(200_000, 10_000_000)
_MANY_SERIES = 1000


class Market:
    """Returns, with NaN for gaps, and the cleaned matrix of all their rows."""

    def __init__(
        self,
        series: FloatArray,
        q: float | None,
        factors: int | None,
        halflife: Halflife,
        cleaned: Cleaned | None = None,  # if the caller has made that fit already
        *,
        earned: FloatArray | None = None,  # the series with what is known of their gaps filled in
    ) -> None:
        self.series, self._settings = series, (q, factors, halflife)
        self.earned = series if earned is None else earned
        self.cleaned = cleaned or clean_series(series, q, factors, halflife)
        self.covariance: FloatArray = self.cleaned.covariance
        self._fits: list[tuple[slice, FloatArray | None]] | None = None

    def variance(self, weights: FloatArray) -> float:
        return float(weights @ self.covariance @ weights)

    def returns(self, weights: FloatArray, rows: slice = slice(None)) -> FloatArray:
        """Return the portfolio's return in each row, or NaN if the row tells too little of it.

        Where series m are missing, the others o foretell them: E[x_m] = −P_mm⁻¹ P_mo x_o, with
        P = Σ⁻¹. That leaves out the variance w_mᵀ P_mm⁻¹ w_m, so the row is scaled up to make it
        good. It thus has the size of a whole row, and the shape of what is known.
        """
        gaps = np.isnan(self.earned[rows])
        known = np.where(gaps, 0, self.earned[rows])
        returns: FloatArray = known @ weights
        patterns: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(gaps[:, weights != 0].any(axis=1)).tolist():
            patterns.setdefault(gaps[row].tobytes(), []).append(row)
        variance = self.variance(weights)
        for alike in patterns.values():
            missing = gaps[alike[0]]
            precision = self._precision[missing]
            solved = np.linalg.solve(precision[:, missing], weights[missing])
            share = 1 - weights[missing] @ solved / variance
            returns[alike] -= known[alike] @ (solved @ precision)
            returns[alike] *= share**-0.5 if share >= _LEAST_KNOWN else np.nan
        return returns

    def follow(self, rule: Rule) -> tuple[FloatArray, FloatArray]:
        """Return the rule's weights today, and its returns, which are NaN for the first third.

        Each block of the other rows is held with weights that were fitted to the rows before it.
        """
        if self._fits is None:  # all come first: after a rule, BLAS's threads slow the core's
            self._fits = self._earlier_fits()
        today, returns = rule(self.covariance), np.full(len(self.series), np.nan)
        for rows, covariance in self._fits:
            if covariance is not None:
                returns[rows] = self.returns(_sized(rule(covariance), today), rows)
        return today, returns

    def _earlier_fits(self) -> list[tuple[slice, FloatArray | None]]:
        edges = np.linspace(len(self.series) // 3, len(self.series), REFITS + 1, dtype=int)
        blocks = [slice(*ends) for ends in pairwise(edges.tolist())]
        together = self.series.size in _TOGETHER and self.series.shape[1] < _MANY_SERIES
        fits = each(self._covariance_before, [b.start for b in blocks], "refits", together=together)
        return list(zip(blocks, fits, strict=True))

    def _covariance_before(self, row: int) -> FloatArray | None:
        """Fit the earlier rows. A rule always gets all K series, so that it can rely on them.

        A series that is listed later keeps its regression on the others, from all rows.
        """
        past = self.series[:row]
        young = np.zeros(past.shape[1], bool)
        young[list(unusable(past))] = True
        if not young.any():
            return self._refit(past)
        if young.mean() > 0.5:
            return None  # most of the matrix would have seen the rows that it is tested on
        past = past[:, ~young]
        old = self._refit(past[~np.isnan(past).all(axis=1)])
        own = np.linalg.inv(self._precision[np.ix_(young, young)])
        slopes = -own @ self._precision[np.ix_(young, ~young)]
        shared = slopes @ old
        blocks = np.block([[old, shared.T], [shared, shared @ slopes.T + own]])
        places = young.argsort(kind="stable").argsort()
        covariance: FloatArray = (blocks + blocks.T)[np.ix_(places, places)] / 2
        return covariance

    def _refit(self, past: FloatArray) -> FloatArray:
        q, factors, halflife = self._settings
        if factors is not None:  # a part of the rows may not hold as many
            factors = min(factors, len(past) - 2, past.shape[1] - 1)
        return np.asarray(clean_series(past, q, factors, halflife).covariance)

    @cached_property
    def _precision(self) -> FloatArray:
        scales = np.outer(self.cleaned.volatility, self.cleaned.volatility)
        precision: FloatArray = np.linalg.inv(self.cleaned.correlation) / scales
        return precision


def _sized(weights: FloatArray, today: FloatArray) -> FloatArray:
    """A rule that invests more in calm times than in wild ones is tested at today's size."""
    if math.isclose(weights.sum(), today.sum(), rel_tol=1e-3) and abs(today.sum()) > 1e-9:
        return weights
    return weights * float(np.abs(today).sum() / np.abs(weights).sum())
