"""A time whose parts stand in several columns, such as year, month, day and hour.

A part is known by its heading, or else by completing a regular calendar.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from powmap._dates import calendar_days, date_parts, is_ordered
from powmap._readers.cells.cell_types import Cell
from powmap._readers.headings import PERMANENT_CODES, PRICES, RETURNS, TICKER_NAMES
from powmap._readers.names import plain
from powmap._readers.table.columns import column_kind, plain_numbers, whole_numbers
from powmap._readers.table.raw_table import RawTable

Stamps = NDArray[np.datetime64]
Numbers = NDArray[np.float64]

_HEADINGS = {
    "year": "year yr yy yyyy jahr année annee año ano anno 年",
    "month": "month mo mon mm mth monat mois mes mese 月",
    "day of year": "doy dayofyear yday jday julianday",
    "week": "week wk epiweek woche",
    "quarter": "quarter qtr",
    "day": "day dy dd da tag jour dia día giorno 日",
    "hour": "hour hours hr hh stunde heure hora ora 时 時 time hhmm hrmn zeit uhrzeit",
    "minute": "minute min mi mn mm 分",
    "second": "second sec ss 秒",
}
_EVERY_HEADING = set(" ".join(_HEADINGS.values()).split())
_FINER = {
    "year": ("month", "day of year", "week", "quarter"),
    "month": ("day",),
    "day": ("hour",),
    "day of year": ("hour",),
    "hour": ("minute",),
    "minute": ("second",),
}
# The least and the greatest value, and the seconds in a step.
_RANGES = {
    "month": (1, 12, 0), "quarter": (1, 4, 0), "week": (1, 53, 604_800), "day": (1, 31, 86_400),
    "day of year": (1, 366, 86_400), "minute": (0, 59, 60), "second": (0, 60, 1),
}  # fmt: skip
_LONG_TABLE = {*TICKER_NAMES, *PERMANENT_CODES, *PRICES, *RETURNS}
_LEADING = 10  # columns; further to the right, a part needs its heading
_FEWEST_ROWS = 10  # for a calendar to show


class Calendar(NamedTuple):
    stamps: Stamps  # NaT where a month has no such day
    taken: list[int]


def from_years(table: RawTable) -> Calendar | None:
    """Return the time that starts with a column of years, if a finer part follows."""
    for k, is_headed in _candidates(table, "year", []):
        if (years := whole_numbers(table.columns[k])) is None:
            continue
        is_short = is_headed and 0 <= years.min() <= years.max() < 100
        if is_short or 1000 < years.min() <= years.max() < 2260:
            ones = np.ones(len(years), int)
            start = Calendar(calendar_days(years.astype(int), ones, ones), [k])
            if (found := with_finer_parts(start, "year", table)) is not start:
                return found
    return None


def with_finer_parts(start: Calendar, unit: str, table: RawTable) -> Calendar:
    """Add the columns that divide `unit` further. Return `start` itself if there are none."""
    parts = [
        (k, finer, is_headed)
        for finer in _FINER.get(unit, ())
        for k, is_headed in _candidates(table, finer, start.taken)
        if is_headed or finer not in ("week", "quarter")
    ]
    for k, finer, is_headed in sorted(parts, key=lambda part: not part[2]):
        is_needed = pd.Index(start.stamps).has_duplicates
        is_trusted = table.time is not None or (is_headed and _fits(table, k, finer, is_needed))
        if not (is_trusted or is_needed):
            continue
        if (stamps := _plus(start.stamps, finer, table.columns[k], is_trusted)) is None:
            continue
        if not (is_trusted or is_ordered(stamps) or (stamps == stamps[0]).all()):
            continue
        own = Calendar(stamps, [*start.taken, k])
        found = with_finer_parts(own, finer, table)
        if is_trusted or _is_regular(found.stamps, start.stamps if found is own else stamps):
            return found
    return start


def _fits(table: RawTable, position: int, unit: str, is_needed: bool) -> bool:
    """Hr, Min and Time may also head a heart rate, a minimum and a duration."""
    word, numbers = plain(table.names[position]), plain_numbers(table.columns[position])
    if unit not in ("hour", "minute", "second") or numbers is None or not np.ptp(numbers):
        return True
    if len(word) > 3:
        return is_needed or word != "time"
    return bool(is_needed and (unit != "hour" or numbers.max() <= 24))


def _candidates(table: RawTable, unit: str, taken: list[int]) -> Iterator[tuple[int, bool]]:
    """Yield the columns that may hold the unit, and whether their heading says so."""
    words = [plain(name) for name in table.names]
    if table.time is not None:  # the table holds just those columns, from the year down
        if (k := len(taken)) < len(words):
            starts_date = unit == "year" and len(words) > 2 and words[k] not in _EVERY_HEADING
            yield k, starts_date or words[k] in _HEADINGS[unit].split()
        return
    free, own = [k for k in range(len(words)) if k not in taken], _HEADINGS[unit].split()
    yield from ((k, True) for k in free if words[k] in own)
    # In a long table, the codes 1 to 12 beside a year are no months.
    if len(table.lines) >= _FEWEST_ROWS and len(words) > 3 and _LONG_TABLE.isdisjoint(words[1:]):
        others = _EVERY_HEADING - {"day"}  # which may count through the year
        yield from ((k, False) for k in free if k < _LEADING and words[k] not in others)


def _plus(stamps: Stamps, unit: str, column: pa.Array, is_trusted: bool) -> Stamps | None:
    """Return None if the column cannot hold the unit."""
    numbers = _month_numbers(column) if unit == "month" else plain_numbers(column)
    if numbers is None or not np.isfinite(numbers).all():
        return None
    if unit == "hour":
        seconds = _seconds_of_day(numbers)
        return None if seconds is None else _later(stamps, seconds)
    first, last, step = _RANGES[unit]
    if numbers.min() < first or numbers.max() > last or (unit != "second" and (numbers % 1).any()):
        return None
    if not step:
        months = ((numbers - 1) * (12 // last)).astype(int).astype("timedelta64[M]")
        return np.asarray(stamps.astype("datetime64[M]") + months, "datetime64[us]")
    later = _later(stamps, (numbers - first) * step)
    period = {"day": "datetime64[M]", "day of year": "datetime64[Y]"}.get(unit)
    if period and (overflows := later.astype(period) != stamps.astype(period)).any():
        return np.where(overflows, np.datetime64("NaT", "us"), later) if is_trusted else None
    return later


def _later(stamps: Stamps, seconds: Numbers) -> Stamps:
    return np.asarray(stamps + np.round(1e6 * seconds).astype("timedelta64[us]"))


def _month_numbers(column: pa.Array) -> Numbers | None:
    if column_kind(column) is not Cell.TEXT or len(column.unique()) > 12:
        return plain_numbers(column)
    names = column.dictionary_encode()
    dates = [date_parts(f"1 {name} 2000") for name in names.dictionary.to_pylist()]
    months = np.array([date.month if date else np.nan for date in dates], float)
    return np.asarray(months[names.indices.to_numpy()])


def _seconds_of_day(numbers: Numbers) -> Numbers | None:
    """Read 9.5, 9.30, 930, 93000, 570 or 34200 as half past nine, whichever steps most evenly."""
    rows, clock = pd.factorize(numbers, sort=True)
    highest, is_whole = clock[-1], not (clock % 1).any()
    readings = []
    if highest <= 24:
        readings = [clock * 86_400] * bool(0 < highest < 1) + [clock * 3600]
    if is_whole == (highest > 24):
        digits = np.round(clock * (10_000 if highest <= 24 else 100 if highest <= 2400 else 1))
        minutes, seconds = digits // 100 % 100, digits % 100
        if max(minutes.max(), seconds.max()) < 60:
            readings.append(digits // 10_000 * 3600 + minutes * 60 + seconds)
        elif is_whole:
            readings.append(clock * (60 if highest <= 1440 else 1))
    readings = [x for x in readings if x[0] >= 0 and x[-1] <= 86_400]
    best = min(readings, key=lambda x: len(np.unique(np.diff(x.round()))), default=None)
    return None if best is None else np.asarray(best.round(3)[rows])


def _is_regular(stamps: Stamps, coarser: Stamps) -> bool:
    """Most steps are alike, also where the coarser part turns over. Those of codes are not."""
    steps = np.abs(np.diff(stamps).astype(float))
    if not is_ordered(stamps) or not steps.all():
        return False
    usual = np.abs(steps / np.median(steps) - 1) < 0.12  # months differ in length
    turns = coarser[1:] != coarser[:-1]
    return bool(usual.mean() > 0.6 and (not turns.any() or usual[turns].mean() > 0.4))
