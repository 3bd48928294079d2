"""Euler's allocation: each holding's weight times the derivative of a figure by that weight.

Every figure is proportional to the book, so its contributions add up to it.
"""

import math
from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._risk.forecast import Forecast, Gradient, Target
from powmap._risk.portfolio import Portfolio
from powmap._risk.tails import Tail


class Allocation(NamedTuple):
    """A portfolio's figures, and the part of each holding in them."""

    volatility: float
    volatility_parts: FloatArray
    tail: Tail | None = None  # if the rows allow one
    shortfall_parts: FloatArray = np.empty(0)


def allocate(portfolio: Portfolio, forecast: Forecast | None, target: Target) -> Allocation:
    if forecast is None:
        volatility = math.sqrt(target.rows) * portfolio.volatility
        return Allocation(volatility, volatility * _matrix_shares(portfolio))
    parts = _parts(portfolio, forecast, forecast.volatility_gradient())
    if not target.allows(len(portfolio.gains)):
        return Allocation(forecast.volatility, parts)
    in_tail = _parts(portfolio, forecast, forecast.shortfall_gradient())
    return Allocation(forecast.volatility, parts, forecast.tail, in_tail)


def _matrix_shares(portfolio: Portfolio) -> FloatArray:
    """Return each holding's share of the volatility that the matrix gives."""
    shares: FloatArray = portfolio.variance_parts / portfolio.variance_parts.sum()
    return shares


def _parts(portfolio: Portfolio, forecast: Forecast, by: Gradient) -> FloatArray:
    """Return the holdings' contributions to the figure of `forecast` that has the gradient `by`.

    A weight acts through the positions, through the factor on each row with gaps, through the
    largest loss, and through the markup for an optimiser, which is a factor on all rows.
    """
    amounts, (sizes, returns) = portfolio.amounts, forecast.positions
    markup = portfolio.markup(forecast.target)
    by_log_sizes = sizes * (by.amounts + by.gains @ returns)
    by_log_rows = by.gains * forecast.positions.gains + (by.returns * returns).sum(axis=1)
    if len(sizes) == len(amounts):
        parts = by_log_sizes
    else:  # one position, whose returns are the gains over the capital
        by_gains = by.gains + np.ravel(by.returns) / sizes[0]
        parts = markup * amounts * (by_gains @ portfolio.history.returns)
        capital = portfolio.capital_parts
        parts += (by_log_sizes[0] - by_log_rows.sum()) * capital / capital.sum()
    parts += by_log_rows @ portfolio.history.elasticities + by.largest_loss * amounts
    own = portfolio.own
    if own and markup != 1 and portfolio.volatility == portfolio.modelled_volatility:
        by_log_gains = own.volatility_gradient().gains / own.volatility
        own_shares = amounts * (by_log_gains @ portfolio.history.returns)
        own_shares += (by_log_gains * portfolio.gains) @ portfolio.history.elasticities
        parts += by_log_rows.sum() * (_matrix_shares(portfolio) - own_shares)
    return np.asarray(parts)
