"""Rows that are out of order or come twice."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, count, row_label, when

SPLIT_TIME = (
    "If other columns tell the times apart, name them all with --time; --time alone takes the rows "
    "in file order. Otherwise, correct one of the two."
)


def in_order(values: pd.DataFrame, table: RawTable, log: Log) -> pd.DataFrame:
    if values.index.has_duplicates:
        values = _merged(values, table, log)
    if not values.index.is_monotonic_increasing:
        how = "newest first" if values.index.is_monotonic_decreasing else "out of order"
        log.notes.append(f"The rows were {how} and have been sorted.")
        values = values.sort_index()
    return values


def _merged(values: pd.DataFrame, table: RawTable, log: Log) -> pd.DataFrame:
    """Make one row of those that share a date, unless a series has two values there."""
    codes, array = pd.factorize(values.index)[0], values.to_numpy()
    merged = values.groupby(level=0, sort=False).first()
    kept = merged.to_numpy()[codes]
    if (clash := (array != kept) & ~np.isnan(array)).any():
        row, column = np.argwhere(clash)[0].tolist()
        first = np.argmax((codes == codes[row]) & (array[:, column] == kept[row, column]))
        raise ValueError(
            f"{row_label(values.index[row])} appears twice with different values "
            f"({values.columns[column]}, {table.where(int(first), row)}). {SPLIT_TIME}"
        )
    repeated, firsts = find_repeats(codes)
    adds = differ(array[repeated], array[firsts]).any(axis=1)
    if adds.any():
        day = when(values.index, repeated[adds][0])
        log.notes.append(f"Joined rows that hold different series for one date, the first {day}.")
    if not adds.all():
        log.notes.append(repeat_note(values.index, repeated[~adds]))
    return merged


def find_repeats(codes: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the rows whose code came before, and where it first did."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    repeated = np.flatnonzero(first[inverse] != np.arange(len(codes)))
    return repeated, first[inverse[repeated]]


def differ(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray((a != b) & ~(np.isnan(a) & np.isnan(b)))


def repeat_note(index: pd.Index, repeated: NDArray[np.intp]) -> str:
    return f"Skipped {count(len(repeated), 'repeated row')}, the first {when(index, repeated[0])}."
