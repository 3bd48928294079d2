"""What the reader of a forecast must know about it."""

from collections.abc import Iterator

import numpy as np

from powmap._checks import FloatArray
from powmap._gate import Table
from powmap._risk.forecast import Forecast, Target
from powmap._risk.inputs import ended
from powmap._risk.market import FEWEST_ROWS
from powmap._risk.portfolio import Portfolio
from powmap._risk.tails import FEWEST_RETURNS, as_percent, rows_needed
from powmap._text.words import Log, count, listing

_AT_ODDS = 1.5  # a ratio of two volatilities
_WILD_ROW = 6  # standard deviations of the other rows
_THIN_TAIL = 5  # rows beyond the level
_FEW_SPANS = 20
_SERIAL = 0.05  # a change of the volatility that is worth a word


class _Warning(str):
    """A note that needs attention."""


def on_forecast(
    table: Table,
    portfolio: Portfolio,
    forecast: Forecast | None,
    target: Target,
    scale: int,
    log: Log,
) -> None:
    """`scale` is that of the figures' `Units`."""
    notes = [
        *_on_gaps(table, portfolio),
        *(_on_rule(portfolio, forecast, target) if portfolio.is_rule else _on_holdings(portfolio)),
        *_on_wild_row(portfolio.gains, scale * portfolio.unit),
        *_on_horizon(forecast, target.rows),
        *_on_tail(len(portfolio.gains), target.level, forecast is not None, portfolio.is_rule),
    ]
    log.notes += map(str, notes)
    log.warnings += [str(note) for note in notes if isinstance(note, _Warning)]


def _on_gaps(table: Table, portfolio: Portfolio) -> Iterator[str]:
    rows, n_rows, names = table.rows_per_series, len(table.values), table.names
    held, market = np.flatnonzero(portfolio.weights), portfolio.market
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


def _on_rule(portfolio: Portfolio, forecast: Forecast | None, target: Target) -> Iterator[str]:
    per_row = forecast.volatility / target.rows**0.5 if forecast else portfolio.volatility
    yield (
        f"The rule was tested on {len(portfolio.gains)} rows that it was not fitted to. Its "
        f"volatility is {per_row / portfolio.matrix_volatility:.2f} times what the matrix promises."
    )


def _on_holdings(portfolio: Portfolio) -> Iterator[str]:
    own, n_rows, market = portfolio.own, len(portfolio.gains), portfolio.market
    ratio = portfolio.volatility / portfolio.matrix_volatility
    if portfolio.optimised:
        raised = 1 if own is None else portfolio.volatility / own.volatility
        done = f"is {raised:.2f} times that of their past returns, and " * (raised > 1.005)
        yield _Warning(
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
            "cause. The factors' share comes from the matrix, so is rough."
        )
    if len(market.series) < FEWEST_ROWS:
        yield f"The volatility is rough: it rests on only {len(market.series)} rows."


def _on_wild_row(history: FloatArray, scale: float) -> Iterator[str]:
    """A split that was not adjusted looks like a crash, and decides the figures if it is held."""
    if len(history) < FEWEST_RETURNS:
        return
    squares = np.square(history - history.mean())
    largest, total = squares.max(), squares.sum()
    if largest > max(total / 4, _WILD_ROW**2 * (total - largest) / len(history)):
        yield _Warning(
            f"One row, with a return of {scale * float(history[squares.argmax()]):.3g}, makes up "
            f"{largest / total:.0%} of the portfolio's past variance. Check that it is a real move."
        )


def _on_horizon(forecast: Forecast | None, horizon: int) -> Iterator[str]:
    if horizon == 1:
        return
    if forecast is None:
        yield f"The volatility is that of one row times the square root of {horizon}."
        return
    if abs((factor := forecast.serial_factor) - 1) > _SERIAL:
        habit, effect = ("follow", "raises") if factor > 1 else ("undo", "lowers")
        yield (
            f"The portfolio's returns tend to {habit} each other, which {effect} the volatility "
            f"over {horizon} rows by {abs(factor - 1):.0%}."
        )
    if (spans := len(forecast.positions.returns) // horizon) < _FEW_SPANS:
        yield f"The figures are rough: the past holds only {spans} spans of {horizon} rows."


def _on_tail(n_rows: int, level: float, given: bool, is_rule: bool) -> Iterator[str]:
    rows = count(n_rows, "held-out row" if is_rule else "row")
    if n_rows < rows_needed(level):
        yield _Warning(
            f"There is no Value-at-Risk or shortfall: a level of {as_percent(level)} needs "
            f"{rows_needed(level)} returns of the portfolio, but there are {rows}. "
            "Give more rows, or a lower level."
        )
    elif not given:
        yield _Warning(
            "There is no Value-at-Risk or shortfall: the portfolio's past returns do not vary."
        )
    elif (beyond := round(n_rows * (1 - level), 6)) < 1:
        yield _Warning(
            f"The Value-at-Risk and the shortfall are extrapolated: {rows} cannot be expected to "
            f"hold a loss beyond the {as_percent(level)} level. Give more rows, or a lower level."
        )
    elif beyond < _THIN_TAIL:
        yield (
            f"The tail is rough, the shortfall most of all: of {rows}, only about {beyond:.0f} "
            f"can be expected beyond the {as_percent(level)} level."
        )
