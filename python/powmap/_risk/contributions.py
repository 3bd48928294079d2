"""Euler's allocation: each holding's weight times the derivative of a figure by that weight.

Every figure is proportional to the book, so its contributions add up to it.
"""

import numpy as np

from powmap._checks import FloatArray
from powmap._risk.forecast import Forecast, Gradient
from powmap._risk.portfolio import Portfolio


def of_matrix(portfolio: Portfolio) -> FloatArray:
    """Return each holding's share of the volatility that the matrix gives."""
    shares: FloatArray = portfolio.variance_parts / portfolio.variance_parts.sum()
    return shares


def of_forecast(portfolio: Portfolio, forecast: Forecast, by: Gradient) -> FloatArray:
    """Return the holdings' contributions to the figure of `forecast` that has the gradient `by`."""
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
        parts += by_log_rows.sum() * (of_matrix(portfolio) - own_shares)
    return np.asarray(parts)
