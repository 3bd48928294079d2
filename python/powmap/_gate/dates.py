"""The labels of a table as dates, by the reader that files use too."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from powmap._dates import (
    DATE_NAMES,
    TIME_NAMES,
    AmbiguousDatesError,
    Times,
    dates_of_numbers,
    dates_of_texts,
    heading_word,
    is_date,
    is_ordered,
    looks_like_date,
    spell_dates,
)
from powmap._text.warn import warn_caller
from powmap._text.words import Log, quoted

CURE = "Convert them with pandas.to_datetime and their format."


def word_of(heading: object) -> str:
    return "" if heading is None else heading_word(str(heading))


def is_time_heading(heading: object) -> bool:
    return (word := word_of(heading)) in DATE_NAMES or word in TIME_NAMES


def as_dates(labels: Any, *, may_be_series: bool = False) -> pd.DatetimeIndex | None:
    """Return an Index as a DatetimeIndex, or None if it does not hold dates.

    In a column that `may_be_series`, large numbers that only rise are not taken for Unix times.
    """
    if isinstance(labels, pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if isinstance(labels, pd.MultiIndex):
        levels = (as_dates(level) for level in _levels(labels))
        return next((x for x in levels if x is not None and _orders_rows(x)), None)
    if (isinstance(labels, pd.RangeIndex) and labels.name is None) or not labels.notna().any():
        return None
    known = labels.dropna()
    if isinstance(known[0], datetime.date | np.datetime64):
        with suppress(TypeError, ValueError, OverflowError):  # several zones are read as text
            return pd.DatetimeIndex(labels.to_numpy(object, na_value=None), name=labels.name)
    if (dates := _read(known, may_be_series)) is None:
        return None
    every = np.full(len(labels), "NaT", dates.dtype)
    every[labels.notna()] = dates
    return pd.DatetimeIndex(every, name=labels.name)


def unread(labels: Any) -> str | None:
    """Return an example if labels that `as_dates` did not read look like dates."""
    if isinstance(labels, pd.MultiIndex):
        return next(filter(None, (unread(x) for x in _levels(labels) if as_dates(x) is None)), None)
    if isinstance(labels, pd.RangeIndex) or len(known := labels.dropna()) < 2:
        return None
    if (numbers := _numbers(known)) is not None:  # they matter only if they do not rise
        are_years = 1700 < numbers.min() <= numbers.max() < 2200
        are_days = 20_000 < numbers.min() <= numbers.max() < 60_000
        is_backwards = numbers[0] > numbers[-1] and is_ordered(numbers)
        is_like = are_years or are_days or is_time_heading(labels.name)
        is_mixed = not is_ordered(numbers) or is_backwards
        is_unread = (is_backwards and is_like) or (is_mixed and spell_dates(numbers))
        return quoted(known[0]) if is_unread else None
    sample = [str(label) for label in known[:: max(1, len(known) // 9)]]
    if word_of(labels.name) in DATE_NAMES or np.mean([*map(looks_like_date, sample)]) > 0.5:
        return quoted(next((x for x in map(str, known) if not is_date(x)), known[0]))
    return None


def warn_if_unread(labels: Any) -> None:
    if example := unread(labels):
        warn_caller(
            f"The row labels, such as {example}, look like dates but were not read as dates, so "
            f"the first row was taken to be the oldest. {CURE}"
        )


def _levels(labels: pd.MultiIndex) -> list[Any]:
    return [labels.get_level_values(k) for k in range(labels.nlevels)]


def _orders_rows(dates: pd.DatetimeIndex) -> bool:
    return dates.is_unique or is_ordered(dates.asi8)


def _read(labels: Any, may_be_series: bool) -> Any:
    log, numbers, word = Log(), _numbers(labels), word_of(labels.name)
    if numbers is not None and _are_years(numbers, word):
        return (numbers.astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
    try:
        if numbers is None:
            times = _of_texts(labels, log)
        else:
            tick = 1 if word in ("time", "day") else 60
            is_clock = is_ordered(numbers) or not (numbers % tick).any()
            are_labels = is_clock and not may_be_series
            times = dates_of_numbers(
                numbers, None, log, named=word in DATE_NAMES, labels=are_labels
            )
    except AmbiguousDatesError as error:
        if error.is_oldest_first:  # in every reading, so only the labels are in doubt
            return None
        raise ValueError(f"The rows cannot be put in order: {error.problem} {CURE}") from None
    if times is None or times.local.hasnans:
        return None
    for message in log.warnings:
        warn_caller(message)
    return (times.utc if times.local.normalize().has_duplicates else times.local).to_numpy()


def _numbers(labels: Any) -> Any:
    """Return labels that are finite numbers, also if they are written as text."""
    if labels.dtype.kind in "iuf" or re.fullmatch(r" *\d+(\.\d*)? *", str(labels[0])):
        with suppress(TypeError, ValueError):
            numbers = labels.to_numpy().astype(np.float64)
            return numbers if np.isfinite(numbers).all() else None
    return None


def _are_years(numbers: Any, word: str) -> bool:
    is_named = word == "year" or word in DATE_NAMES
    in_range = is_named and 1700 < numbers.min() <= numbers.max() < 2200
    return in_range and not (numbers % 1).any() and len(np.unique(numbers)) == len(numbers)


def _of_texts(labels: Any, log: Log) -> Times | None:
    def spelled(label: object) -> str:
        return (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).strip()

    if not is_date(spelled(labels[0])):
        return None
    return dates_of_texts(pa.array([spelled(label) for label in labels.tolist()]), None, log)
