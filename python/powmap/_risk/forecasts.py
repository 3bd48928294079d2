"""The forecast for fixed weights, and for a rule, on arrays that have passed the gate."""

import math
from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._risk.history import FEWEST_ROWS, Market
from powmap._risk.optimised import likeliest_rule, most_hidden
from powmap._risk.outlook import Outlook, Terms, coming_volatility
from powmap._risk.rules import Rule
from powmap._risk.tails import FEWEST_RETURNS

_ROUNDING = 1e-9  # of the matrix's volatility: what is left of a perfect hedge


class Forecast(NamedTuple):
    weights: FloatArray
    volatility: float  # of one row in the coming months
    returns: FloatArray  # in each row, or NaN
    own_volatility: float | None  # from the history alone, if it is long enough and varies
    optimised: bool = False  # whether given holdings look it

    @property
    def history(self) -> FloatArray:
        """The returns whose tail stands for the coming one."""
        return _known(self.returns)

    def outlook(self, market: Market, terms: Terms, scale: float = 1) -> Outlook | None:
        """Raise the history as the volatility was raised. None if it tells nothing.

        A rule's floor is the matrix's volatility, which is too slow for the very next rows.
        """
        if self.own_volatility is None:
            return None
        if self.optimised or terms.horizon is None:
            scale *= self.volatility / self.own_volatility
        return Outlook(scale * self.history, market.cleaned.halflife, terms)


def forecast_rule(market: Market, rule: Rule) -> Forecast | None:
    """Forecast from the rule's returns on rows it was not fitted to; None if those are too few.

    Their level is used, not their ratio to what was predicted: after a storm both that ratio and
    the matrix are high, and their product would count the storm twice.
    """
    if len(market.series) < FEWEST_ROWS:
        return None
    weights, returns = market.follow(rule)
    if len(history := _known(returns)) < FEWEST_RETURNS:
        return None
    promised = math.sqrt(market.variance(weights))
    own = _own_volatility(market, history, promised)
    return Forecast(weights, max(own or 0, promised), returns, own)


def forecast_holdings(market: Market, weights: FloatArray) -> Forecast:
    """Forecast from the holdings' own returns, unless an optimiser has made those too calm.

    The matrix is shaped for optimisers: it understates a broad portfolio, and overstates a hedge.
    """
    returns, variance = market.returns(weights), market.variance(weights)
    history = _known(returns)
    own = _own_volatility(market, history, math.sqrt(variance))
    if (rule := likeliest_rule(market, weights, history)) is None:
        return Forecast(weights, own or math.sqrt(variance), returns, own)
    if (tested := forecast_rule(market, rule)) is not None:
        # Per unit invested, add the variance that the matrix hides from the rule.
        hidden = tested.volatility**2 - market.variance(tested.weights)
        variance += float(weights.sum()) ** 2 * hidden
    volatility = math.sqrt(variance)
    if own is not None:
        volatility = min(max(volatility, own), own * most_hidden(market, weights, len(history)))
    return Forecast(weights, volatility, returns, own, optimised=True)


def _own_volatility(market: Market, history: FloatArray, promised: float) -> float | None:
    if len(history) < FEWEST_RETURNS or history.std() < _ROUNDING * promised:
        return None
    return coming_volatility(history, market.cleaned.halflife)


def _known(returns: FloatArray) -> FloatArray:
    return returns[~np.isnan(returns)]
