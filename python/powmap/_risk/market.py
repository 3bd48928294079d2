"""The series and their matrix, and what holdings, or a rule that is refitted, earned on them."""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._covariance import Cleaned, Halflife, clean_series
from powmap._gate import unusable
from powmap._risk.rules import Rule, unit_of
from powmap._system.parallel import each

REFITS = 6  # each costs one `clean`
FEWEST_ROWS = 30  # for a rule, whose first fit gets a third of them
_LEAST_KNOWN = 0.5  # of the portfolio's variance, for a row with gaps to count
# Numbers of returns for which refits run side by side. With fewer, starting threads costs more than
# it saves. With more, or with many series, the fits would take much memory.
_TOGETHER = range(200_000, 10_000_000)
_MANY_SERIES = 1000

Settings = tuple[float | None, int | None, Halflife]  # of `clean`


class History(NamedTuple):
    """The past returns of the series that are held, in the rows that tell enough of them."""

    rows: NDArray[np.bool_]  # among all
    returns: FloatArray  # T × N, with what is inferred in gaps
    elasticities: FloatArray  # ∂ log(the factor on a row with gaps) / ∂ log(a weight)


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

    @property
    def halflife(self) -> Halflife:
        """That of a portfolio's filter. Where the matrix found none, the portfolio may yet."""
        return self.cleaned.halflife or self._settings[2]

    def variance(self, weights: FloatArray) -> float:
        return float(weights @ self.covariance @ weights)

    def history(self, weights: FloatArray, rows: slice = slice(None)) -> History:
        """Return the holdings' returns, less the rows that tell too little of the portfolio.

        Where series m are missing, the others o foretell them: E[x_m] = −P_mm⁻¹ P_mo x_o, with
        P = Σ⁻¹. That leaves out the variance w_mᵀ P_mm⁻¹ w_m, so the row is scaled up to make it
        good. It thus has the size of a whole row, and the shape of what is known.
        """
        earned, held = self.earned[rows], weights != 0
        returns, patterns = earned.compress(held, axis=1), dict[bytes, list[int]]()
        for row in np.flatnonzero(np.isnan(returns).any(axis=1)).tolist():
            patterns.setdefault(np.isnan(earned[row]).tobytes(), []).append(row)
        kept, elasticities = np.ones(len(returns), bool), np.zeros(returns.shape)
        parts = weights * (self.covariance @ weights)
        variance = parts.sum()
        for alike in patterns.values():
            missing, filled = np.isnan(earned[alike[0]]), np.nan_to_num(earned[alike])
            precision, unknown = self._precision[missing], np.zeros(len(weights))
            sides = np.column_stack([weights[missing], -precision @ filled.T])
            solved = np.linalg.solve(precision[:, missing], sides)
            unknown[missing], filled[:, missing] = weights[missing] * solved[:, 0], solved[:, 1:].T
            if (share := 1 - unknown.sum() / variance) >= _LEAST_KNOWN:
                returns[alike] = filled[:, held] / math.sqrt(share)
                elasticities[alike] = (unknown - (1 - share) * parts)[held] / (share * variance)
            else:
                kept[alike] = False
        if kept.all():
            return History(kept, returns, elasticities)
        return History(kept, returns[kept], elasticities[kept])

    def follow(self, rule: Rule) -> tuple[FloatArray, FloatArray]:
        """Return the rule's weights today, and its gains in the `unit_of` those, or NaN.

        After the first third, each block of rows is held with weights fitted to the rows before it.
        """
        if self._fits is None:  # all come first: after a rule, BLAS's threads slow the core's
            self._fits = self._earlier_fits()
        today, gains = rule(self.covariance), np.full(len(self.series), np.nan)
        for rows, covariance in self._fits:
            if covariance is not None:
                weights = _sized(rule(covariance) / unit_of(today), today / unit_of(today))
                history = self.history(weights, rows)
                gains[rows][history.rows] = history.returns @ weights[weights != 0]
        return today, gains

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
