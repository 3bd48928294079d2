"""A DataFrame → a `Table`: which column labels the rows, and whether the others are numbers."""

import numbers
import warnings
from typing import Any

import numpy as np
import pandas as pd

from powmap._checks import FloatArray, real_array
from powmap._gate.dates import CURE, as_dates, is_time_heading, unread, warn_if_unread
from powmap._gate.table import Table
from powmap._text.words import listing

# What pandas, polars and Arrow call the row numbers that they turn into a column.
_COUNTER_HEADINGS = ("", "index", "level_0", "unnamed: 0", "row_nr", "__index_level_0__")


def from_frame(frame: pd.DataFrame, name: str, dated: bool) -> Table:
    dtypes = frame.dtypes.tolist()
    others = [
        k
        for k, dtype in enumerate(dtypes)
        if dtype.kind not in "biuf" and not holds_numbers(frame.iloc[:, k])
    ]
    dates = as_dates(frame.index) if dated else None
    key = None
    if not dated:  # the rows' names stand first, or beside a square of numbers
        key = others[0] if others and (others[0] == 0 or len(dtypes) == len(frame) + 1) else None
    elif dates is None:
        key, dates = _date_column(frame, others)
    if wrong := [k for k in others if k != key]:
        cure = "Drop it, or make it the index"
        if dates is not None and dates.has_duplicates:
            cure = "If it names the series, pivot the table so that each series is a column"
        elif dated and dates is None and (example := unread(pd.Index(frame.iloc[:, wrong[0]]))):
            cure = f"Its labels, such as {example}, were not read as dates. {CURE[:-1]}"
        raise ValueError(
            f"{name}: column {frame.columns[wrong[0]]} holds {dtypes[wrong[0]]}, not real numbers. "
            f"{cure}."
        )
    rows = frame.index
    if key is not None:
        rows = pd.Index(frame.iloc[:, key]) if dates is None else dates
        frame = _without(frame, [key])
    notes: tuple[str, ...] = ()
    if dated:
        if counters := _counters(frame):
            notes = (f"Left out what only numbers the rows: {listing(frame.columns[counters])}.",)
            frame = _without(frame, counters)
        if dates is None:
            warn_if_unread(rows)
        _warn_of_calendar_columns(frame)
    return Table(_values(frame, name), frame.columns, rows, dates=dates, notes=notes)


def holds_numbers(column: Any) -> bool:
    return column.dtype.kind not in "mM" and all(
        isinstance(value, numbers.Number | np.bool_) and not isinstance(value, complex)
        for value in column.dropna()
    )


def _date_column(frame: pd.DataFrame, others: list[int]) -> tuple[int | None, Any]:
    """Under any other heading, only the first column may hold dates that are whole numbers."""
    headed = [k for k, label in enumerate(frame.columns.tolist()) if is_time_heading(label)]
    first = [0] if frame.size and len(frame) > 5 and frame.dtypes.iloc[0].kind in "iu" else []
    for k in [*others, *headed, *first]:
        may_be_series = k not in headed and str(frame.columns[k]).lower() not in _COUNTER_HEADINGS
        if (dates := as_dates(pd.Index(frame.iloc[:, k]), may_be_series=may_be_series)) is not None:
            return k, dates
    return None, None


def _counters(frame: pd.DataFrame) -> list[int]:
    """A market's index is called so too, but it neither runs one way nor counts."""
    found = []
    for k, label in enumerate(frame.columns.tolist()):
        if not isinstance(label, str) or label.lower() not in _COUNTER_HEADINGS:
            continue
        column = frame.iloc[:, k]
        if column.dtype.kind in "iu" and len(column) > 2 and column.is_unique:
            in_order = column.is_monotonic_increasing or column.is_monotonic_decreasing
            if in_order or column.max() - column.min() == len(column) - 1:
                found.append(k)
    return found


def _warn_of_calendar_columns(frame: pd.DataFrame) -> None:
    for k, label in enumerate(frame.columns.tolist()):
        if not is_time_heading(label):
            continue
        column = frame.iloc[:, k].dropna()
        runs = column.is_monotonic_increasing or column.is_monotonic_decreasing
        if (column.dtype.kind in "iu" and len(label) > 2) or (runs and column.nunique() > 9):
            message = (
                f"Column {label} holds numbers that were not read as dates, so it was used as a "
                "series. If it labels the rows, turn it into dates or drop it."
            )
            warnings.warn(message, stacklevel=6)


def _without(frame: pd.DataFrame, positions: list[int]) -> pd.DataFrame:
    return frame.iloc[:, np.delete(np.arange(frame.shape[1]), positions)]


def _values(frame: pd.DataFrame, name: str) -> FloatArray:
    dtypes = set(frame.dtypes.tolist())
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes):
        return real_array(name, frame.to_numpy())
    if any(dtype.kind not in "biuf" for dtype in dtypes):  # decimals, categories, objects
        return real_array(name, frame.astype(object).to_numpy(na_value=np.nan))
    return real_array(name, frame.to_numpy(dtype=np.float64, na_value=np.nan))
