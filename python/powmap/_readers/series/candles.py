"""Know open, high, low and close without their headings, from how they bound each other."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._dates import dates_of_numbers
from powmap._panel import median, series_kind
from powmap._readers.cells.cell_types import Cell
from powmap._readers.names import plain
from powmap._readers.options import Options
from powmap._readers.series.row_labels import Keys
from powmap._readers.table.columns import column_kind, whole_numbers
from powmap._readers.table.fields import are_fields
from powmap._readers.table.numbers import read_numbers
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, listing

_WIDEST = 16  # columns; more than that is a panel
_FEWEST_ROWS = 3


class Candle(NamedTuple):
    high: int
    low: int
    inner: dict[int, NDArray[np.float64]]  # the open and the close, in the file's order


def find_candle(table: RawTable, alone: bool, options: Options) -> Candle | None:
    """Return the first four neighbouring columns of which two enclose the others closely."""
    headed = any(table.names)
    # Among several files, one without a header can be nothing else, however short it is.
    fewest = _FEWEST_ROWS if alone or headed else 1
    if not 5 <= len(table.columns) <= _WIDEST or len(table.lines) < fewest:
        return None
    if headed and (alone or options.field or table.fields or are_fields(table.names)):
        return None
    numeric = [k for k, column in enumerate(table.columns) if column_kind(column) is Cell.NUMBER]
    try:
        numbers = read_numbers(table, numeric, options.decimal, Log())
    except ValueError:
        return None
    for start in range(1, len(table.columns) - 3):
        if all(k in numbers for k in range(start, start + 4)):
            candle = _as_candle({k: numbers[k] for k in range(start, start + 4)}, fewest)
            # Four series may happen to lie in this order, but then the inner two seldom cross.
            if candle and (not (alone or headed) or _is_beyond_chance(candle)):
                return candle
    return None


def with_headings(table: RawTable) -> RawTable:
    """Number the columns of a table without a header, and head its first Unix times Date."""
    names = [table.heading(k) for k in range(len(table.names))]
    if Cell.DATE not in map(column_kind, table.columns):
        for k, column in enumerate(table.columns):
            numbers = whole_numbers(column)
            if (
                numbers is not None
                and numbers.min() > 1e7
                and dates_of_numbers(numbers, "dmy", Log(), named=False, labels=True)
            ):
                names[k] = "Date"
                break
    return replace(table, names=names)


def candle_field(table: RawTable, candle: Candle, keys: Keys, wanted: str | None, log: Log) -> str:
    """Return the heading of the close, or of the `wanted` field. An open follows the last close."""
    (opening, a), (closing, b) = candle.inner.items()
    tickers = np.zeros(len(a)) if keys.tickers is None else keys.tickers.codes
    order = np.lexsort((np.arange(len(a)) if keys.index is None else keys.index, tickers))
    a, b = a[order], b[order]
    margin = 0.7 if len(a) >= 10 else 0.01  # in a few rows, only equal prices are evidence
    if _apart(b[1:], a[:-1]) < margin * _apart(a[1:], b[:-1]):
        opening, closing = closing, opening
    roles = {"open": opening, "high": candle.high, "low": candle.low, "close": closing}
    said = listing(f"{table.heading(k)} is the {role}" for role, k in roles.items())
    taken = "" if wanted else " Took the close (--field chooses another)."
    log.notes.append(f"By how the prices bound each other, {said}.{taken}")
    role = roles.get(plain(wanted or "close"))
    return str(wanted) if role is None else table.heading(role)


def _as_candle(columns: dict[int, NDArray[np.float64]], fewest: int) -> Candle | None:
    prices = np.array(list(columns.values()))
    prices = prices[:, (prices > 0).all(axis=0) & np.isfinite(prices).all(axis=0)]
    if prices.shape[1] < fewest:
        return None
    low, *inner, high = np.argsort(np.log(prices).mean(axis=1)).tolist()
    inside = ((prices[low] <= prices[inner]) & (prices[inner] <= prices[high])).mean(axis=1)
    # Some vendors' opens are the last close, which may lie outside the day's range.
    if (
        inside.max() < 0.95
        or inside.min() < 0.6
        or not 1 < np.median(prices[high] / prices[low]) < 1.5
    ):
        return None
    first = min(columns)
    return Candle(first + high, first + low, {first + k: columns[first + k] for k in sorted(inner)})


def _is_beyond_chance(candle: Candle) -> bool:
    """Two random walks cross about √T times in T rows, an open and a close T/2 times.

    An open that starts from the last close is proof too. Signals about fixed levels cross as
    often, but they do not drift.
    """
    a, b = candle.inner.values()
    if series_kind(a) != "prices":
        return False
    if min(_apart(a[1:], b[:-1]), _apart(b[1:], a[:-1])) < 0.4 * _apart(a, b):
        return True
    sides = np.sign((a - b)[(a > b) | (a < b)])
    crossings = np.count_nonzero(np.diff(sides))
    return bool(crossings > max(0.3 * len(sides), 2.5 * np.sqrt(len(sides))))


def _apart(a: NDArray[np.float64], b: NDArray[np.float64]) -> float:
    distances = np.abs(a - b)[np.isfinite(a - b)]
    return median(distances) if distances.size else np.inf
