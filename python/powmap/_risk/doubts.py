"""What looks wrong in the series that are held. Nothing is changed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from powmap._gate import Table
from powmap._panel import days_of, price_warning, suspicions
from powmap._panel.holdings import held_warnings
from powmap._risk.inputs import period_of, read_as
from powmap._text.words import listing, row_label, when

if TYPE_CHECKING:
    from pandas import DataFrame

_WILDEST = 0.08  # a daily volatility, of 130% a year
_DAYS = {"week": 5, "month": 21, "quarter": 63, "year": 252}


def on_series(table: Table, held: NDArray[np.bool_]) -> list[str]:
    """Return the warnings that `read_series` and `analyze` give, and those on the last row."""
    own = table if held.all() else table.take_series(held)
    if table.origin is None:
        found = [*filter(None, [price_warning(own)]), *suspicions(own.frame(), "returns")]
        rows = table.frame()
    else:
        found, rows = held_warnings(table.origin, own.names), table.origin.values
    chosen = held if table.origin is None else rows.columns.isin(own.names)
    return [*found, *_on_last_row(rows, chosen, read_as(table)), *_on_empty_end(table, rows)]


def on_unit(table: Table, held: NDArray[np.bool_]) -> Iterator[str]:
    """For returns that were taken for fractions without being told so."""
    period, volatility = period_of(table), np.nanstd(table.values[:, held], axis=0)
    wild = volatility > _WILDEST * _DAYS.get(period, 1) ** 0.5
    names = np.array(table.names, object)[held][wild]
    if cases := [f"{name} ({v:.0%})" for name, v in zip(names, volatility[wild], strict=True)]:
        yield (
            f"The volatility per {period} is hard to believe for {listing(cases, 5)}. If the "
            "returns are in percent, pass --percent (percent=True); if not, --no-percent."
        )


def _on_empty_end(table: Table, frame: DataFrame) -> Iterator[str]:
    """An empty row on a weekday that has no values anywhere is a weekend."""
    dates: Any = table.dates if table.origin is None else frame.index
    end = table.empty_end
    if end is None or end.dtype.kind != "M":
        return
    if len(missed := end[end.day_of_week.isin(dates.day_of_week)]):
        yield (
            f"The last row, {when(missed, -1)}, is empty. Any move since {row_label(dates[-1])} is "
            "not in the forecast."
        )


def _on_last_row(frame: DataFrame, held: NDArray[np.bool_], kind: str | None) -> Iterator[str]:
    values, index = frame.to_numpy(), frame.index
    quoted, rows = ~np.isnan(values[:, held]), np.arange(len(frame))
    if index.dtype.kind == "M":  # a file may end on a Sunday of another market
        weekdays = np.floor(days_of(index)) % 7
        rows = rows[np.isin(weekdays, weekdays[quoted.any(axis=1)])]
    (before, last), noun = rows[-2:], "price" if kind == "prices" else "value"
    if absent := np.flatnonzero(~quoted[last]).tolist():
        names, ends = frame.columns[held], len(frame) - 1 - quoted[::-1].argmax(axis=0)
        cases = listing((f"{names[k]} (last {when(index, ends[k])})" for k in absent), 10)
        yield (
            f"The last row, {when(index, last)}, has no {noun} for {cases}. "
            "Any move since then is not in the forecast."
        )
    # One price may rest by chance, but not two, or all that the file has.
    judged = (held if held.sum() > 1 else True) & ~np.isnan(values[last])
    repeats = values[last, judged] == values[before, judged]
    rests = kind not in ("prices", "yields") and not values[last, judged].any()
    if judged.any() and (repeats.all() or rests):
        sign = "repeats the one before" if repeats.all() else "is all 0, as when a price repeats"
        yield (
            f"The last row, {when(index, last)}, {sign}. If it was carried forward, the latest "
            "move is not in the forecast."
        )
