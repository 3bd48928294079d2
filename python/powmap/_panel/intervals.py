"""Choose the rows between which returns are taken, and bring the series to those rows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from powmap._panel.calendars import closed_rows, with_closed_ends
from powmap._panel.gaps import Mask, Positions, days_of, in_short_gaps, lives, runs
from powmap._panel.looks import median
from powmap._words import Log, count, listing, row_label, when

if TYPE_CHECKING:
    from pandas import DataFrame, Index

    from powmap._checks import FloatArray

PERIODS = ("week", "month")


def shared_days(values: DataFrame, kind: str, held: Mask | None, log: Log) -> Mask:
    """Mark the rows that the calendars of all series share, or those of the `held` ones."""
    quoted, days = values.notna().to_numpy(), days_of(values.index)
    if kind == "levels":  # each stands for itself, and spans no interval
        return np.ones(len(values), bool)
    deciding = quoted if held is None else quoted[:, held]
    # A halt that is taken for a holiday does no harm, but a missing return is just unknown.
    sure = kind == "returns"
    closed = (
        closed_rows(quoted, days, sure) if held is None else _not_held(quoted, held, days, sure)
    )
    if not closed.any():
        return ~closed
    if kind == "returns" and _lack_reopenings(closed, days):
        if len(runs(closed)) >= 3:
            log.warnings.append(
                "These returns seem to lack the first row after each weekend or holiday, as when "
                "they are taken from a table with gaps. Those moves are lost: give the prices."
            )
        return np.ones(len(values), bool)
    names = values.columns if held is None else values.columns[held]
    away = names[(~deciding[closed] & _alive(deciding)[closed]).any(axis=0)]
    log.notes.append(
        f"The {'series' if held is None else 'holdings and the others'} keep different calendars, "
        f"so returns span the days that {'they' if held is None else 'the holdings'} share. "
        f"Skipped {count(int(closed.sum()), 'row')} of {len(closed)} without {listing(away, 6)}, "
        f"the first {when(values.index, int(closed.argmax()))}; the moves of the others count in "
        "the next row."
    )
    return ~closed


def _alive(quoted: Mask) -> Mask:
    (first, last), rows = lives(quoted), np.arange(len(quoted))[:, None]
    return (rows >= first) & (rows <= last)


def _not_held(quoted: Mask, held: Mask, days: FloatArray, sure: bool) -> Mask:
    traded = quoted[:, held].any(axis=1, keepdims=True)
    closed = with_closed_ends(in_short_gaps(traded, days)[:, 0], traded)
    traded = traded[:, 0]
    # Before the holdings were listed, and after, the other series still tell of the market.
    if (outside := ~traded & ~closed).any():
        closed |= outside & closed_rows(quoted, days, sure)
    closed[traded] = closed_rows(quoted[traded][:, held], days[traded], sure)
    return closed


def _lack_reopenings(closed: Mask, days: FloatArray) -> bool:
    """Such returns have no gap of one row, and none that is just a weekend."""
    start, stop = runs(closed).T
    weekend = (stop - start == 2) & np.isin(np.floor(days[start]) % 7, (4, 5))
    return not ((stop - start == 1) | weekend).any()


def period_ends(index: Index, every: str) -> Mask:
    """Mark the last row of each week or month."""
    if index.dtype.kind != "M":
        raise ValueError(f"--every {every} needs dates, but the rows have none. Add a date column.")
    if every == "month":
        periods = index.to_numpy().astype("datetime64[M]").astype(int)
    else:
        days = np.floor(days_of(index))
        saturdays, sundays = ((days % 7 == day).sum() for day in (5, 6))
        periods = (days + (sundays > 2 * saturdays)) // 7  # where Sunday opens the week
    return np.append(np.diff(periods) != 0, True)


def at_rows(values: DataFrame, rows: Mask, kind: str, every: str | None, log: Log) -> DataFrame:
    """Return the values at `rows`, or at the last of them in each period. Returns compound."""
    ends = np.flatnonzero(rows)
    opening = ends[0]
    if every:
        ends = ends[period_ends(values.index[ends], every)]
        first, last = row_label(values.index[ends[0]]), row_label(values.index[ends[-1]])
        log.notes.append(
            f"Took one row a {every}, the last: {len(ends)} of {len(values)} rows, "
            f"from {first} to {last}."
            + f" Each series starts at the end of its first {every}."
            * (kind != "returns")
        )
    if len(ends) == len(values):
        return values
    array, starts = values.to_numpy()[: ends[-1] + 1], np.append(opening, ends[:-1] + 1)
    if kind == "returns":
        taken = _compounded(array, starts, ends, values.columns, log)
    elif every:
        taken = _latest(array, starts, ends, values.columns, log)
    else:
        taken = array[ends]
    return type(values)(taken, values.index[ends], values.columns, copy=False)


def _latest(
    array: FloatArray, starts: Positions, ends: Positions, names: Index, log: Log
) -> FloatArray:
    rows = np.where(np.isnan(array), -1, np.arange(len(array), dtype=np.int32)[:, None])
    latest = np.maximum.reduceat(rows, starts)
    early = ((latest >= 0) & (latest < ends[:, None])).any(axis=0)
    if early.any():
        log.notes.append(
            "Where a series has no value in that row, its last one of the period was taken: "
            f"{listing(names[early], 10)}."
        )
    return np.where(latest >= 0, np.take_along_axis(array, latest, axis=0), np.nan)


def _compounded(
    array: FloatArray, starts: Positions, ends: Positions, names: Index, log: Log
) -> FloatArray:
    known = ~np.isnan(array)
    unit = _unit_of_simple_returns(array[known], names)
    steps = np.where(known, array, 0)
    if unit:
        whole = (np.multiply.reduceat(1 + steps / unit, starts) - 1) * unit
        how = f"compounded as simple returns{' in percent' * (unit == 100)}"
    else:
        whole, how = np.add.reduceat(steps, starts), "added up"
    log.notes.append(f"Where one row stands for several, the returns in them were {how}.")
    whole[~np.logical_or.reduceat(known, starts)] = np.nan
    return np.where((starts == ends)[:, None], array[ends], whole)


def _unit_of_simple_returns(returns: FloatArray, names: Index) -> int | None:
    """Return 1 or 100. Where the sizes do not show it, a sum is nearly right in any unit."""
    if not returns.any() or all("log" in str(name).lower() for name in names):
        return None
    usual, worst = median(np.abs(returns[returns != 0])), returns.min()
    if usual < 0.05 and worst >= -1:
        return 1
    return 100 if 0.2 < usual < 10 and worst >= -100 else None
