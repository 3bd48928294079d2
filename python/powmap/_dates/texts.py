"""Text as dates. The order of day and month is settled for the whole column."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from powmap._dates.readings import Days, Times, calendar_days, is_ordered, likeliest, only_reading
from powmap._dates.spellings import DateParts, date_parts
from powmap._dates.zones import UTC, to_utc
from powmap._text.words import Log

_UNREADABLE = DateParts(0, 0, 0, False, 0, 0, "")


def dates_of_texts(column: pa.Array, order: str | None, log: Log) -> Times:
    """What is not a date becomes NaT."""
    encoded = column.dictionary_encode()  # a long table repeats its dates
    rows = encoded.indices.to_numpy()
    if (times := iso_times(encoded.dictionary)) is not None:
        local = times.local.take(rows)
        return Times(local, local if times.utc is times.local else times.utc[rows], times.clocks)
    texts = encoded.dictionary.to_pylist()
    found = [date_parts(text) or _UNREADABLE for text in texts]
    parts = np.array([own[:-1] for own in found], dtype=float).T
    clock = _days(parts[:4].astype(int), texts, order, log)
    clock += (parts[4] * 1e6).round().astype("timedelta64[us]")
    shifted = pd.DatetimeIndex(clock - parts[5].astype("timedelta64[s]"))
    zones = pd.Categorical([own.zone for own in found])
    return Times(pd.DatetimeIndex(clock)[rows], *to_utc(shifted[rows], zones[rows]))


def iso_times(column: pa.Array) -> Times | None:
    """Read the usual spelling, 2024-01-31 with or without a time and an offset, the quick way."""
    if (local := _cast(column, None)) is not None:
        return Times(local, local, {""})
    if (utc := _cast(column, UTC)) is None:
        return None
    local = _cast(pc.replace_substring_regex(column, r"(Z|[-+]\d\d(:?\d\d)?)$", ""), None)
    return None if local is None else Times(local, utc, {UTC})


def _cast(column: pa.Array, zone: str | None) -> pd.DatetimeIndex | None:
    try:
        column[:1].cast(pa.timestamp("us", zone))  # Arrow goes on to the end after a failure
        times = column.cast(pa.timestamp("us", zone))
    except pa.ArrowInvalid:
        return None
    return pd.DatetimeIndex(times.to_numpy(zero_copy_only=False))


def _days(parts: NDArray[np.int64], texts: list[str], order: str | None, log: Log) -> Days:
    year, month, day, is_open = parts
    if not is_open.any():
        return calendar_days(year, month, day)
    as_written, swapped = calendar_days(year, month, day), calendar_days(year, day, month)
    readings = {
        "dmy": as_written,
        "mdy": np.where(is_open, swapped, as_written),
        "ymd": np.where(is_open, calendar_days(day, month, year), as_written),
    }
    if order is None:
        readings = likeliest(readings)
        days = next(iter(readings.values()))
        is_dotted = "." in texts[is_open.argmax()][:3]  # nobody writes month.day.year
        if (is_dotted and list(readings) == ["dmy", "mdy"]) or np.isnat(days[is_open > 0]).any():
            readings = dict(list(readings.items())[:1])  # the caller names what it cannot read
        days = only_reading(readings, texts.__getitem__, log)
    else:
        days = readings[order]
    # A spreadsheet with the wrong locale converts what it can, and leaves 13/01/2024 as text.
    restored = np.where(is_open, days, swapped)
    if is_ordered(days) or not is_ordered(restored) or np.isnat(restored).any():
        return days
    log.warnings.append(
        "A spreadsheet seems to have swapped day and month in the dates up to the 12th. "
        "They were swapped back, which puts the rows in order."
    )
    return restored
