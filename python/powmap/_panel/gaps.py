"""The gaps between two values of one series, and which of them are short."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from powmap._panel.parallel import by_blocks

if TYPE_CHECKING:
    from pandas import DataFrame, Index

    from powmap._checks import FloatArray

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

_SHORT_DAYS = 35  # from one month's end to the next
_SHORT_ROWS = 2  # however far apart the rows are


def days_of(index: Index) -> FloatArray:
    """Return each row's time in days. Rows without dates are taken to be a day apart."""
    if index.dtype.kind != "M":
        return np.arange(len(index), dtype=np.float64)
    wall_clock = index.tz_localize(None).to_numpy()  # type: ignore[attr-defined]
    days: FloatArray = (wall_clock - np.datetime64("1970-01-05")) / np.timedelta64(1, "D")
    return days  # counted from a Monday


def observed(values: DataFrame) -> Mask:
    """Mark the cells that have a value."""
    array = values.to_numpy()
    mask = np.empty_like(array, bool)
    by_blocks(lambda k: np.equal(array[:, k], array[:, k], out=mask[:, k]), array.shape)
    return mask


def lives(quoted: Mask) -> tuple[Positions, Positions]:
    """Return the first and the last row in which each series has a value."""
    return quoted.argmax(axis=0), len(quoted) - 1 - quoted[::-1].argmax(axis=0)


def short_gaps(quoted: Mask, days: FloatArray) -> tuple[Positions, Positions, Positions]:
    """Return the series of each short gap, the row before it and the row after it."""
    holed = np.flatnonzero(~quoted.all(axis=0))
    first, last = lives(quoted[:, holed])
    holed = holed[quoted[:, holed].sum(axis=0) <= last - first]
    series, rows = np.nonzero(quoted.T[holed])
    gap = np.flatnonzero((np.diff(rows) > 1) & (np.diff(series) == 0))
    before, after = rows[gap], rows[gap + 1]
    short = (after - before <= _SHORT_ROWS + 1) | (days[after] - days[before] <= _SHORT_DAYS)
    return holed[series[gap[short]]], before[short], after[short]


def in_short_gaps(quoted: Mask, days: FloatArray) -> Mask:
    """Mark the cells that lie in a short gap."""
    series, before, after = short_gaps(quoted, days)
    edges = np.zeros(quoted.shape, bool)
    edges[before + 1, series] = edges[after, series] = True
    return np.logical_xor.accumulate(edges) if len(series) else edges


def runs(flags: Mask) -> Positions:
    """Return the start and the stop of each run of True, as the rows of an array."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
