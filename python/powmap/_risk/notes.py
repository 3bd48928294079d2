"""What the reader of a forecast must know about it."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._gate import Table
from powmap._risk.forecasts import Forecast
from powmap._risk.history import FEWEST_ROWS, Market
from powmap._risk.inputs import ended
from powmap._risk.outlook import Outlook
from powmap._risk.tails import FEWEST_RETURNS, rows_needed
from powmap._text.words import count, listing

_AT_ODDS = 1.5  # a ratio of two volatilities
_WILD_ROW = 6  # standard deviations of the other rows
_THIN_TAIL = 5  # rows beyond the level
_FEW_SPANS = 20
_SERIAL = 0.05  # a change of the volatility that is worth a word


def as_percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def on_gaps(table: Table, market: Market, forecast: Forecast) -> Iterator[str]:
    rows, n_rows, names = table.rows_per_series, len(table.values), table.names
    held = np.flatnonzero(forecast.weights)
    if short := sorted(held[np.isnan(market.earned[:, held]).any(axis=0)], key=rows.__getitem__):
        yield (
            f"Of the {n_rows} rows, {listing((f'{names[k]} has {rows[k]}' for k in short), 10)}. "
            "In a row with gaps, the portfolio's return is inferred from the series that are "
            "present, if they explain half of its variance; if not, the row is left out."
        )
    if gone := [names[k] for k in held[ended(table.values)[held]]]:
        yield (
            f"The last rows have no return for {listing(gone, 10)}. "
            "The forecast takes it that trading goes on as before."
        )


def on_ended(table: Table, used: NDArray[np.bool_]) -> Iterator[str]:
    if gone := [table.names[k] for k in np.flatnonzero(~used)]:
        yield f"The rule does not hold {listing(gone, 10)}: the last rows have no return for them."


def on_rule(n_rows: int, over_matrix: float) -> Iterator[str]:
    yield (
        f"The rule was tested on {n_rows} rows that it was not fitted to. Its volatility "
        f"is {over_matrix:.2f} times what the matrix promises."
    )


def on_holdings(market: Market, forecast: Forecast) -> Iterator[str]:
    own, n_rows = forecast.own_volatility, len(forecast.history)
    ratio = forecast.volatility / math.sqrt(market.variance(forecast.weights))
    if forecast.optimised:
        raised = 1 if own is None else forecast.volatility / own
        done = f"is {raised:.2f} times that of their past returns, and " * (raised > 1.005)
        yield (
            "The holdings look optimised on these same rows, which hides risk. "
            f"The volatility {done}may still be too low. Pass the rule that made them as the "
            "weights, to have it tested on rows that it was not fitted to."
        )
    elif own is None:
        cause = "are too few" if n_rows < FEWEST_RETURNS else "do not vary, as in a perfect hedge"
        yield f"The volatility is the matrix's, because the portfolio's past returns {cause}."
    if not 1 / _AT_ODDS < ratio < _AT_ODDS:
        cause = "a close hedge" if ratio < 1 else "a few wild rows or a recent change"
        yield (
            f"The volatility of one row is {ratio:.2g} times the matrix's, which {cause} can "
            "cause. The contributions and the factors' share come from the matrix, so are rough."
        )
    if len(market.series) < FEWEST_ROWS:
        yield f"The volatility is rough: it rests on only {len(market.series)} rows."


def on_wild_row(history: FloatArray) -> Iterator[str]:
    """A split that was not adjusted looks like a crash, and decides the figures if it is held."""
    if len(history) < FEWEST_RETURNS:
        return
    squares = np.square(history - history.mean())
    largest, total = squares.max(), squares.sum()
    if largest > max(total / 4, _WILD_ROW**2 * (total - largest) / len(history)):
        yield (
            f"One row, with a return of {history[squares.argmax()]:.3g}, makes up "
            f"{largest / total:.0%} of the portfolio's past variance. Check that it is a real move."
        )


def on_horizon(outlook: Outlook | None, horizon: int | None) -> Iterator[str]:
    if horizon is None or horizon == 1:
        return
    if outlook is None:
        yield f"The volatility is that of one row times the square root of {horizon}."
        return
    if abs((factor := outlook.serial_factor) - 1) > _SERIAL:
        habit, effect = ("follow", "raises") if factor > 1 else ("undo", "lowers")
        yield (
            f"The portfolio's returns tend to {habit} each other, which {effect} the volatility "
            f"over {horizon} rows by {abs(factor - 1):.0%}."
        )
    if (spans := len(outlook.returns) // horizon) < _FEW_SPANS:
        yield f"The figures are rough: the past holds only {spans} spans of {horizon} rows."


def on_tail(n_rows: int, level: float, given: bool, is_rule: bool) -> Iterator[str]:
    rows = count(n_rows, "held-out row" if is_rule else "row")
    if n_rows < rows_needed(level):
        yield (
            f"There is no Value-at-Risk or shortfall: a level of {as_percent(level)} needs "
            f"{rows_needed(level)} returns of the portfolio, but there are {rows}. "
            "Give more rows, or a lower level."
        )
    elif not given:
        yield "There is no Value-at-Risk or shortfall: the portfolio's past returns do not vary."
    elif (beyond := round(n_rows * (1 - level), 6)) < 1:
        yield (
            f"The Value-at-Risk and the shortfall are extrapolated: {rows} cannot be expected to "
            f"hold a loss beyond the {as_percent(level)} level. Give more rows, or a lower level."
        )
    elif beyond < _THIN_TAIL:
        yield (
            f"The tail is rough, the shortfall most of all: of {rows}, only about {beyond:.0f} "
            f"can be expected beyond the {as_percent(level)} level."
        )
