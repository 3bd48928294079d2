"""`risk`: from returns, and holdings or a rule, to figures that can be reported."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray, integer
from powmap._covariance import DEFAULT_HALFLIFE, Halflife, checked_settings
from powmap._gate import Table, as_weights, refuse_matrix, refuse_unusable, settle, unusable
from powmap._panel import for_holdings
from powmap._risk import notes
from powmap._risk.forecasts import Forecast, forecast_holdings, forecast_rule
from powmap._risk.history import FEWEST_ROWS, Market
from powmap._risk.inputs import earnings, ended, period_of, simple_returns
from powmap._risk.outlook import SPANS_NEEDED, Terms
from powmap._risk.record import Record
from powmap._risk.result import Risk
from powmap._risk.rules import RULES, Rule
from powmap._risk.tails import checked_level
from powmap._risk.units import units_of
from powmap._system.threads import limit_threads
from powmap._text.words import quoted, row_label


def risk(
    returns: Any,
    weights: Any,
    level: float = 0.99,
    *,
    horizon: int | None = None,
    q: float | None = None,
    factors: int | None = None,
    halflife: Halflife = DEFAULT_HALFLIFE,
    threads: int | None = None,
) -> Risk:
    """Forecast a portfolio's volatility, Value-at-Risk and expected shortfall.

    The volatility and the tail come from the portfolio's own past returns, and the contributions
    from the matrix of `clean`. An optimiser seeks out the errors of that matrix, so a rule's
    returns are taken on rows that it was not fitted to. The expected return is taken as 0.

    Parameters
    ----------
    returns : table, array, or the result of `read_series`
        T × K simple returns, with NaN for gaps. Prices from `read_series` become simple returns,
        on the calendar of the holdings. For its yields, a weight is money per unit of change.
    weights : mapping, Series, array, str or function
        Holdings, by name or in the order of the series. They are not rescaled: shares of a
        portfolio give shares, and amounts of money give money. Or a rule: ``"min-variance"``,
        ``"long-only"`` (the same without short sales), or a function from a K × K covariance
        matrix to weights. It is called several times, with a DataFrame if `returns` is one. The
        two named rules do not hold a series that has ended.
    level : float
        The chance of losing less than the Value-at-Risk.
    horizon : int, optional
        Forecast the compounded return of this many rows after the last one, at fixed weights: 1 is
        tomorrow, for daily rows. By default, the figures are for any one row in the coming months.
    q, factors, halflife
        As in `clean`.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    Risk

    Raises
    ------
    ValueError
        If a holding has no returns, too few, or constant ones, if a rule has under 30 rows, or if
        the portfolio's past returns do not fill the horizon 5 times.

    Examples
    --------
    >>> returns = 0.01 * pm.SectorModel([20, 30], uncorrelated=10).simulate(n_obs=500)
    >>> result = pm.risk(returns, "min-variance")
    >>> result.volatility < result.value_at_risk < result.expected_shortfall
    True
    >>> pm.risk(returns, "min-variance", horizon=10).value_at_risk > 2 * result.value_at_risk
    True
    """
    level, settings = checked_level(level), checked_settings(q, factors, halflife)
    horizon = checked_horizon(horizon)
    with limit_threads(threads):
        table = simple_returns(for_holdings(returns, weights))
        refuse_matrix(table, "Pass the returns: a matrix has no tails.")
        is_rule = isinstance(weights, str) or callable(weights)
        holdings = None if is_rule else _not_empty(as_weights(weights, table))
        used = _usable(table, holdings, isinstance(weights, str))
        kept = settle(table.take_series(used)) if not used.all() else table
        try:
            market = Market(kept.values, *settings, earned=earnings(kept))
        except ValueError as error:
            raise kept.explain(error) from None
        if holdings is not None:
            forecast = forecast_holdings(market, holdings[used])
        elif (tested := forecast_rule(market, _rule(weights, kept))) is not None:
            forecast = tested
        else:
            raise ValueError(
                f"A rule is tested on rows that it was not fitted to, which needs {FEWEST_ROWS} "
                "rows or more in which most series have returns. Give more rows, or fixed weights."
            )
        return _result(table, kept, used, market, forecast, level, horizon, is_rule)


def checked_horizon(horizon: int | None) -> int | None:
    return None if horizon is None else integer("horizon", horizon, 1)


def _usable(table: Table, holdings: FloatArray | None, named_rule: bool) -> NDArray[np.bool_]:
    """Choose the series of the matrix. Those that are not held still help to find the factors."""
    used = np.ones(table.values.shape[1], bool)
    if holdings is None:
        if named_rule:  # a caller's function may count on getting every series
            used = ~ended(table.values)
        refuse_unusable(table if used.all() else table.take_series(used))
    else:
        refuse_unusable(table.take_series(holdings != 0))
        used[list(unusable(table.values))] = False
    return used


def _rule(choice: Any, table: Table) -> Rule:
    if isinstance(choice, str):
        if choice not in RULES:
            raise ValueError(
                f"weights is {quoted(choice)}, but the rules are {' and '.join(map(repr, RULES))}. "
                "Give holdings as a dict or a Series."
            )
        return RULES[choice]

    def rule(covariance: FloatArray) -> FloatArray:
        chosen = choice(table.label_matrix(covariance.copy()))
        return _not_empty(as_weights(chosen, table, "the rule's weights"))

    return rule


def _not_empty(weights: FloatArray) -> FloatArray:
    if not weights.any():
        raise ValueError("All weights are 0, so there is no portfolio. Give at least one holding.")
    return weights


def _refuse_far_horizon(horizon: int, n_returns: int, is_rule: bool) -> None:
    if horizon > (furthest := max(n_returns // SPANS_NEEDED, 1)):
        raise ValueError(
            f"A horizon of {horizon} rows needs {SPANS_NEEDED * horizon} past returns of the "
            f"portfolio, but there are {n_returns}{' that the rule was not fitted to' * is_rule}. "
            f"Give more rows, or a horizon of at most {furthest}."
        )


def _result(
    table: Table,
    kept: Table,
    used: NDArray[np.bool_],
    market: Market,
    forecast: Forecast,
    level: float,
    horizon: int | None,
    is_rule: bool,
) -> Risk:
    weights, rows = forecast.weights, horizon or 1
    units = units_of(kept, weights)
    history, terms = (
        units.scale * forecast.history,
        Terms(level, horizon, units.capital, units.most),
    )
    _refuse_far_horizon(rows, len(history), is_rule)
    volatility = units.scale * forecast.volatility * math.sqrt(rows)
    value_at_risk = shortfall = record = None
    if outlook := forecast.outlook(market, terms, units.scale):
        if horizon is not None:
            volatility = outlook.volatility()
        if terms.allow(len(history)):
            value_at_risk, shortfall = outlook.losses()
            labels = kept.row_labels if kept.dates is None else kept.dates
            record = Record(history, labels[~np.isnan(forecast.returns)], outlook.halflife, terms)
    variance = market.variance(weights)
    promised = units.scale * math.sqrt(rows * variance)

    def for_all(values: FloatArray) -> Any:
        widened = np.zeros(len(used))
        widened[used] = values
        return table.label(widened)

    return Risk(
        volatility,
        value_at_risk,
        shortfall,
        level=level,
        weights=for_all(weights),
        contributions=for_all(weights * (market.covariance @ weights) * volatility / variance + 0),
        factor_share=float(np.square(weights @ market.cleaned.loadings).sum()) / variance,
        factors=market.cleaned.factors,
        matrix_volatility=promised,
        n_obs=len(market.series),
        rows=table.label(table.rows_per_series),
        as_of=None if kept.dates is None else row_label(kept.dates[-1]),
        notes=(
            *kept.notes,
            *units.notes,
            *(notes.on_ended(table, used) if is_rule else []),
            *notes.on_gaps(kept, market, forecast),
            *(
                notes.on_rule(len(history), volatility / promised)
                if is_rule
                else notes.on_holdings(market, forecast)
            ),
            *notes.on_wild_row(history),
            *notes.on_horizon(outlook, horizon),
            *notes.on_tail(len(history), level, shortfall is not None, is_rule),
        ),
        horizon=horizon,
        period=period_of(kept),
        kind=units.kind,
        _record=record,
    )
