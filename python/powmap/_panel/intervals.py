"""Choose the rows between which returns are taken, and bring the series to those rows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from powmap._panel.calendars import closed_rows
from powmap._panel.gaps import Mask, Positions, days_of, in_short_gaps, lives, observed, runs
from powmap._panel.kinds import unit_of_returns
from powmap._text.words import Log, count, listing, row_label, when

if TYPE_CHECKING:
    from pandas import DataFrame, Index

    from powmap._checks import FloatArray

PERIODS = ("week", "month")


def shared_days(values: DataFrame, quoted: Mask, kind: str, held: Mask | None, log: Log) -> Mask:
    """Mark the rows that the calendars of all series share, or those of the `held` ones."""
    if kind == "levels" or quoted.all():  # a level stands for itself, and spans no interval
        return np.ones(len(values), bool)
    days = days_of(values.index)
    deciding = quoted if held is None else quoted[:, held]
    # A halt that is taken for a holiday does no harm, but a missing return is just unknown.
    closed, traded = _idle_rows(quoted, deciding, days), deciding.any(axis=1)
    closed[traded] = closed_rows(deciding[traded], days[traded], sure=kind == "returns")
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
    away = names[np.flatnonzero((~deciding[closed] & _alive(deciding)[closed]).any(axis=0))]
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


def _idle_rows(quoted: Mask, deciding: Mask, days: FloatArray) -> Mask:
    """Mark the rows that only series of other markets have."""
    traded = np.asarray(deciding.any(axis=1, keepdims=True))
    idle = in_short_gaps(traded, days)[:, 0]
    # Before the holdings were listed, and after, the series of their market still tell of it.
    same_market = ~quoted[idle].any(axis=0)
    return np.where(_alive(traded)[:, 0], idle, ~quoted[:, same_market].any(axis=1))


def _lack_reopenings(closed: Mask, days: FloatArray) -> bool:
    """Such returns have no gap of one row, and none that is just a weekend."""
    start, stop = runs(closed).T
    weekend = (stop - start == 2) & np.isin(np.floor(days[start]) % 7, (4, 5))
    return not ((stop - start == 1) | weekend).any()


def at_rows(values: DataFrame, rows: Mask, kind: str, every: str | None, log: Log) -> DataFrame:
    """Return the values at `rows`, or at the last of them in each period. Returns compound."""
    ends = _period_ends(values, rows, every) if every else np.flatnonzero(rows)
    if len(ends) == len(values):
        return values
    array = values.to_numpy()[: ends[-1] + 1]
    starts = np.append(0 if every else ends[0], ends[:-1] + 1)
    if every:
        first, last = row_label(values.index[ends[0]]), row_label(values.index[ends[-1]])
        log.notes.append(
            f"Took the last row of each {every}: {len(ends)} of {len(values)} rows, from {first} "
            f"to {last}. The first and last {every} may be incomplete."
            + (f" Each series starts at the end of its first {every}." * (kind != "returns"))
        )
        gaps = np.isnan(array) & rows[: len(array), None]
        lacking = np.logical_or.reduceat(gaps, starts) if kind == "returns" else gaps[ends]
        lacking &= np.logical_or.reduceat(~np.isnan(array), starts)
        if names := listing(values.columns[np.flatnonzero(lacking.any(axis=0))], 10):
            log.notes.append(
                f"Where a series lacks part of a {every}, the rest stands for the whole: {names}."
            )
    if kind == "returns":
        taken = _compounded(array, starts, ends, values.columns, log)
    else:
        taken = _latest(array, starts) if every else array[ends]
    return type(values)(taken, values.index[ends], values.columns, copy=False)


def _period_ends(values: DataFrame, rows: Mask, every: str) -> Positions:
    """Return the last of `rows` in each week or month."""
    if values.index.dtype.kind != "M":
        raise ValueError(f"--every {every} needs dates, but the rows have none. Add a date column.")
    if every == "month":
        periods = values.index.to_numpy().astype("datetime64[M]").astype(int)
    else:
        days = np.floor(days_of(values.index))
        saturdays, sundays = ((days[rows] % 7 == day).sum() for day in (5, 6))
        periods = (days + (sundays > 2 * saturdays)) // 7  # where Sunday opens the week
    starts = np.flatnonzero(np.diff(periods, prepend=-np.inf))
    ends = np.maximum.reduceat(np.where(rows, np.arange(len(rows)), -1), starts)
    if (ends < 0).any():  # monthly series may each have the month, but on different days
        quoted = np.logical_or.reduceat(values.notna().to_numpy(), starts)
        around = np.pad(quoted, ((1, 1), (0, 0)))
        had_by_all = (quoted >= (around[:-2] | around[2:])).all(axis=1)
        ends = np.where((ends < 0) & had_by_all, np.append(starts[1:], len(rows)) - 1, ends)
    return np.asarray(ends[ends >= 0])


def staggered(values: DataFrame) -> list[str]:
    """Warn of weekly or monthly series whose dates differ by a few days."""
    spacing = np.diff(days_of(values.index))
    if (usual := np.quantile(spacing, 0.75)) < 5:
        return []
    close, quoted = np.flatnonzero(spacing <= 4), observed(values)
    if len(close) < 2 or (quoted[close] & quoted[close + 1]).any():
        return []
    every = "week" if usual < 20 else "month"
    return [f"The series are dated on different days of the {every}. Pass --every {every}."]


def _latest(array: FloatArray, starts: Positions) -> FloatArray:
    rows = np.where(np.isnan(array), -1, np.arange(len(array), dtype=np.int32)[:, None])
    latest = np.maximum.reduceat(rows, starts)
    return np.where(latest >= 0, np.take_along_axis(array, latest, axis=0), np.nan)


def _compounded(
    array: FloatArray, starts: Positions, ends: Positions, names: Index, log: Log
) -> FloatArray:
    known = ~np.isnan(array)
    steps, unit = np.where(known, array, 0), unit_of_returns(array)
    # Where the sizes do not show the unit, a sum is nearly right in any.
    if unit and steps.min() >= -unit and not all("log" in str(name).lower() for name in names):
        whole = (np.multiply.reduceat(1 + steps / unit, starts) - 1) * unit
        how = f"compounded as simple returns{' in percent' * (unit == 100)}"
    else:
        whole, how = np.add.reduceat(steps, starts), "added up"
    log.notes.append(f"Where one row stands for several, the returns in them were {how}.")
    whole[~np.logical_or.reduceat(known, starts)] = np.nan
    return np.where((starts == ends)[:, None], array[ends], whole)
