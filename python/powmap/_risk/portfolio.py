"""A portfolio: its weights, its past, and the volatility of one row, for holdings and for rules."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from powmap._checks import FloatArray
from powmap._risk.forecast import Forecast, Target
from powmap._risk.market import FEWEST_ROWS, History, Market
from powmap._risk.optimised import likeliest_rule, most_hidden
from powmap._risk.positions import Positions
from powmap._risk.rules import Rule, unit_of
from powmap._risk.tails import FEWEST_RETURNS

_ROUNDING = 1e-9  # of the matrix's volatility: what is left of a perfect hedge
_ROUNDED = 0.005  # by which the weights of a fund may miss 1
_NEUTRAL = 0.2  # a net of less than this, over the larger side, is no capital


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Weights on a market's series. They and all figures count in `unit`."""

    market: Market
    weights: FloatArray
    unit: float
    history: History
    is_rule: bool = False
    optimised: bool = False  # whether given holdings look it
    hidden_variance: float = 0  # that the matrix hides from an optimiser, per unit invested

    @classmethod
    def of_holdings(cls, market: Market, weights: FloatArray) -> "Portfolio":
        unit = unit_of(weights)
        plain = cls(market, weights / unit, unit, market.history(weights / unit))
        if (rule := likeliest_rule(market, plain.weights, plain.gains)) is None:
            return plain
        if (tested := cls.of_rule(market, rule)) is None:
            return replace(plain, optimised=True)
        hidden = tested.unit**2 * (tested.volatility**2 - tested.matrix_volatility**2)
        return replace(plain, optimised=True, hidden_variance=hidden)

    @classmethod
    def of_rule(cls, market: Market, rule: Rule) -> "Portfolio | None":
        """Take the rule's gains on rows that it was not fitted to; None if those are too few.

        What they differ by from the gains of today's weights is spread over the holdings by size.
        """
        if len(market.series) < FEWEST_ROWS:
            return None
        today, gains = market.follow(rule)
        if (rows := ~np.isnan(gains)).sum() < FEWEST_RETURNS:
            return None
        weights = today / unit_of(today)
        history, amounts = market.history(weights), weights[weights != 0]
        returns, elasticities = np.zeros((2, rows.sum(), len(amounts)))
        returns[history.rows[rows]] = history.returns[rows[history.rows]]
        elasticities[history.rows[rows]] = history.elasticities[rows[history.rows]]
        returns += np.outer(gains[rows] - returns @ amounts, np.sign(amounts) / abs(amounts).sum())
        return cls(market, weights, unit_of(today), History(rows, returns, elasticities), True)

    @cached_property
    def amounts(self) -> FloatArray:
        """The weights that are not 0."""
        return np.asarray(self.weights[self.weights != 0])

    @property
    def adds_up_to_1(self) -> bool:
        return abs(float(self.amounts.sum()) * self.unit - 1) <= _ROUNDED

    @property
    def capital_parts(self) -> FloatArray:
        """The amounts whose sum is the capital: all, or the larger side of a neutral book."""
        amounts = self.amounts
        side: FloatArray = np.where((amounts > 0) == (amounts.sum() >= 0), amounts, 0)
        return amounts if self.adds_up_to_1 or amounts.sum() / side.sum() > _NEUTRAL else side

    @cached_property
    def gains(self) -> FloatArray:
        """The past gains whose tail stands for the coming one."""
        return np.asarray(self.history.returns @ self.amounts)

    @cached_property
    def matrix_volatility(self) -> float:
        return math.sqrt(self.market.variance(self.weights))

    @property
    def factor_share(self) -> float:
        """For near twins, the matrix can have a little less variance than its factors."""
        by_factors = float(np.square(self.weights @ self.market.cleaned.loadings).sum())
        return min(by_factors / self.matrix_volatility**2, 1.0)

    @cached_property
    def variance_parts(self) -> FloatArray:
        """Each holding's part of the matrix's variance, with what that hides."""
        slopes = self.market.covariance @ self.weights + self.hidden_variance * self.weights.sum()
        parts: FloatArray = self.amounts * slopes[self.weights != 0]
        return parts

    @cached_property
    def own(self) -> Forecast | None:
        """The forecast for one row from the gains alone, if they are enough and vary."""
        gains = self.gains
        if len(gains) < FEWEST_RETURNS or gains.std() < _ROUNDING * self.matrix_volatility:
            return None
        return Forecast(Positions.pooled(gains, 1), self.market.halflife, Target(math.nan))

    @property
    def modelled_volatility(self) -> float:
        return math.sqrt(self.variance_parts.sum())

    @cached_property
    def volatility(self) -> float:
        """That of one row in the coming months: the gains' own, unless an optimiser calmed them.

        The matrix is shaped for optimisers: it understates a broad portfolio, and overstates a
        hedge. For a rule it is a floor. A ratio of the two would count a volatile spell twice.
        """
        if self.own is None:
            return self.modelled_volatility
        own = self.own.volatility
        if self.is_rule:
            return max(own, self.modelled_volatility)
        most = most_hidden(self.market, self.weights, len(self.gains)) if self.optimised else 1
        return min(max(own, self.modelled_volatility), own * most)

    def markup(self, target: Target) -> float:
        """Return the factor on the past gains. A rule's floor is too slow for the next rows."""
        if self.own is None or (self.is_rule and target.horizon is not None):
            return 1
        return self.volatility / self.own.volatility

    def forecast(
        self, target: Target, capital: float | None = math.inf, largest_loss: float = math.inf
    ) -> Forecast | None:
        """Return None if the past tells nothing. Without a `capital`, the positions are held."""
        if self.own is None:
            return None
        amounts, returns = self.positions(target, capital)
        raised = Positions(amounts, self.markup(target) * returns)
        return Forecast(raised, self.market.halflife, target, largest_loss)

    def positions(self, target: Target, capital: float | None) -> Positions:
        if target.rows == 1:  # nothing compounds
            return Positions.pooled(self.gains, 1)
        if capital is None:
            return Positions(self.amounts, self.history.returns)
        return Positions.pooled(self.gains, capital)
