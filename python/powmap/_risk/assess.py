"""`risk`: from returns, and holdings or a rule, to figures that can be reported."""

import math
from typing import Any

import numpy as np

from powmap._checks import FloatArray, flag, integer
from powmap._covariance import DEFAULT_HALFLIFE, Halflife, checked_settings
from powmap._gate import Table, refuse_matrix
from powmap._panel import for_holdings
from powmap._risk import doubts, notes
from powmap._risk.book import Book, read_book
from powmap._risk.contributions import Allocation, allocate
from powmap._risk.forecast import SPANS_NEEDED, Forecast, Target
from powmap._risk.inputs import period_of, simple_returns
from powmap._risk.portfolio import Portfolio
from powmap._risk.record import Record
from powmap._risk.result import Risk
from powmap._risk.tails import checked_level
from powmap._risk.units import Units, in_fractions, in_range, units_of
from powmap._system.threads import limit_threads
from powmap._text.warn import warn_caller
from powmap._text.words import Log, row_label


def risk(
    returns: Any,
    weights: Any,
    level: float = 0.99,
    *,
    horizon: int | None = None,
    rebalance: bool | None = None,
    percent: bool | None = None,
    skip_missing: bool = False,
    q: float | None = None,
    factors: int | None = None,
    halflife: Halflife = DEFAULT_HALFLIFE,
    threads: int | None = None,
) -> Risk:
    """Forecast a portfolio's volatility, Value-at-Risk and expected shortfall.

    The figures come from the portfolio's own past returns, by filtered historical simulation. An
    optimiser seeks out the errors of the matrix of `clean`, so a rule's returns are taken on rows
    that it was not fitted to. The expected return is taken as 0. What needs attention is in the
    result's ``warnings``, and is also issued as a `UserWarning`.

    Parameters
    ----------
    returns : table, array, one series, or the result of `read_series`
        T × K simple returns, with NaN for gaps. Prices from `read_series` become simple returns,
        on the calendar of the holdings. For its yields, a weight is money per unit of change.
    weights : mapping, Series, array, str or function
        Holdings, by name or in the order of the series. They are not rescaled: shares of a
        portfolio give shares, and amounts of money give money. Or a rule: ``"min-variance"``,
        ``"long-only"`` (the same without short sales), or a function from a K × K covariance
        matrix to weights. It is called several times, with a DataFrame if `returns` is one. The
        two named rules do not hold a series that has ended. A Series or a column that is headed
        Shares or Quantity is valued at the last prices from `read_series`.
    level : float
        The chance of losing less than the Value-at-Risk.
    horizon : int, optional
        Forecast the gain over this many rows after the last one: 1 is tomorrow, for daily rows.
        By default, the figures are for any one row in the coming months.
    rebalance : bool, optional
        Over a horizon, True keeps the weights fixed as shares of the portfolio, and False holds
        each position, which then earns its own compounded return. By default, rules and weights
        that add up to 1 are rebalanced, and all others are held.
    percent : bool, optional
        Whether the returns are in percent. By default a heading with % shows it, or else their
        sizes may, with a warning.
    skip_missing : bool
        Leave out holdings that have no name, no series, too few rows or constant ones, with a
        warning that gives their share of the book.
    q, factors, halflife
        As in `clean`.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    Risk
        The three figures, each holding's contributions to them, notes and warnings.

    Raises
    ------
    ValueError
        If a holding has no returns, too few, or constant ones, if a rule has under 30 rows, or if
        the portfolio's past returns do not fill the horizon 5 times.

    References
    ----------
    G. Barone-Adesi, K. Giannopoulos and L. Vosper, "VaR without correlations for portfolios of
    derivative securities", Journal of Futures Markets 19 (1999).

    Examples
    --------
    >>> returns = 0.01 * pm.SectorModel([20, 30], uncorrelated=10).simulate(n_obs=500)
    >>> result = pm.risk(returns, "min-variance")
    >>> result.volatility < result.value_at_risk < result.expected_shortfall
    True
    >>> pm.risk(returns, "min-variance", horizon=10).value_at_risk > 2 * result.value_at_risk
    True
    """
    target = Target(checked_level(level), checked_horizon(horizon))
    settings, log = checked_settings(q, factors, halflife), Log()
    rebalance = None if rebalance is None else flag("rebalance", rebalance)
    percent = None if percent is None else flag("percent", percent)
    with limit_threads(threads):
        table = simple_returns(for_holdings(returns, weights, quiet=True))
        refuse_matrix(table, "Pass the returns: a matrix has no tails.")
        book = read_book(weights, table, flag("skip_missing", skip_missing), log)
        fractions, row_unit = in_fractions(book.table, percent, log)
        portfolio = book._replace(table=fractions).portfolio(settings)
        _refuse_far_horizon(target.rows, len(portfolio.gains), portfolio.is_rule)
        units = units_of(row_unit, portfolio, rebalance, log)
        forecast = portfolio.forecast(target, units.capital, units.largest_loss)
        found = allocate(portfolio, forecast, target)
        log.warnings += doubts.on_series(table, book.widened(portfolio.weights) != 0)
        if row_unit.assumed:
            log.warnings += doubts.on_unit(fractions, portfolio.weights != 0)
        notes.on_forecast(book.table, portfolio, forecast, target, units.scale, log)
    result = _result(table, book, portfolio, target, units, found, log)
    for message in result.warnings:
        if message not in getattr(returns, "warnings", ()):  # else the reader has issued it
            warn_caller(message)
    return result


def checked_horizon(horizon: int | None) -> int | None:
    return None if horizon is None else integer("horizon", horizon, 1)


def _refuse_far_horizon(horizon: int, n_returns: int, is_rule: bool) -> None:
    if horizon > (furthest := max(n_returns // SPANS_NEEDED, 1)):
        raise ValueError(
            f"A horizon of {horizon} rows needs {SPANS_NEEDED * horizon} past returns of the "
            f"portfolio, but there are {n_returns}{' that the rule was not fitted to' * is_rule}. "
            f"Give more rows, or a horizon of at most {furthest}."
        )


def _result(
    table: Table,
    book: Book,
    portfolio: Portfolio,
    target: Target,
    units: Units,
    found: Allocation,
    log: Log,
) -> Risk:
    """Take the figures to the caller's units and names."""
    kept, weights = book.table, book.widened(portfolio.unit * portfolio.weights)

    def sized(figure: float) -> float:
        return in_range(float(figure) * units.scale * portfolio.unit)

    def by_series(parts: FloatArray) -> Any:
        widened = np.zeros(len(weights))
        widened[weights != 0] = [sized(part) + 0 for part in parts]
        return table.label(widened)

    value_at_risk = shortfall = shortfall_parts = record = None
    if found.tail is not None:
        value_at_risk, shortfall = sized(found.tail.value_at_risk), sized(found.tail.shortfall)
        shortfall_parts = by_series(found.shortfall_parts)
        labels = (kept.row_labels if kept.dates is None else kept.dates)[portfolio.history.rows]
        positions = portfolio.positions(target, units.capital)
        plain = Forecast(positions, portfolio.market.halflife, target, units.largest_loss)
        record = Record(plain, labels, sized(1))
    return Risk(
        sized(found.volatility),
        value_at_risk,
        shortfall,
        level=target.level,
        weights=table.label(weights),
        contributions=by_series(found.volatility_parts),
        factor_share=portfolio.factor_share,
        factors=portfolio.market.cleaned.factors,
        matrix_volatility=sized(math.sqrt(target.rows) * portfolio.matrix_volatility),
        n_obs=len(kept.values),
        rows=table.label(table.rows_per_series),
        as_of=None if kept.dates is None else row_label(kept.dates[-1]),
        notes=(*kept.notes, *log.notes),
        horizon=target.horizon,
        period=period_of(kept),
        kind=units.kind,
        _record=record,
        shortfall_contributions=shortfall_parts,
        warnings=tuple(log.warnings),
        rebalanced=units.capital is not None,
    )
