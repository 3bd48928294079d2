"""A DataFrame → a `Table`: which column labels the rows, and whether the others are numbers."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from powmap._checks import FloatArray, real_array
from powmap._dates import ROW_NUMBER_NAMES, date_candidates, labels_rows, may_spell_dates
from powmap._gate.dates import CURE, as_dates, is_time_heading, unread, warn_if_unread, word_of
from powmap._gate.table import Table
from powmap._text.warn import warn_caller
from powmap._text.words import listing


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
    words = [word_of(label) for label in frame.columns.tolist()]
    numeric = sorted(set(range(len(words))) - set(others))
    for k in date_candidates(words, others, numeric):
        column, is_headed = frame.iloc[:, k], is_time_heading(words[k])
        if (
            k in others
            or is_headed
            or ((x := _integers(column)) is not None and may_spell_dates(x))
        ):
            may_be_series = not is_headed and words[k] not in ROW_NUMBER_NAMES
            if (dates := as_dates(pd.Index(column), may_be_series=may_be_series)) is not None:
                return k, dates
    return None, None


def _counters(frame: pd.DataFrame) -> list[int]:
    """Only what a library has added is left out. A column that the caller named is theirs."""
    words = [word_of(label) for label in frame.columns.tolist()]
    headed = {k: _integers(frame.iloc[:, k]) for k, x in enumerate(words) if x in ROW_NUMBER_NAMES}
    return [
        k
        for k, numbers in headed.items()
        if numbers is not None and len(set(numbers)) == len(numbers) > 2
        if labels_rows(words[k], numbers)
    ]


def _integers(column: Any) -> Any:
    return column.to_numpy(float) if column.dtype.kind in "iu" and not column.hasnans else None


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
            warn_caller(message)


def _without(frame: pd.DataFrame, positions: list[int]) -> pd.DataFrame:
    return frame.iloc[:, np.delete(np.arange(frame.shape[1]), positions)]


def _values(frame: pd.DataFrame, name: str) -> FloatArray:
    dtypes = set(frame.dtypes.tolist())
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes):
        return real_array(name, frame.to_numpy())
    if any(dtype.kind not in "biuf" for dtype in dtypes):  # decimals, categories, objects
        return real_array(name, frame.astype(object).to_numpy(na_value=np.nan))
    return real_array(name, frame.to_numpy(dtype=np.float64, na_value=np.nan))
