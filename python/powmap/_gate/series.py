"""Series: their order, their empty rows, and which of them can be used."""

from dataclasses import replace
from typing import Any

import numpy as np

from powmap._checks import FloatArray
from powmap._gate.kinds import as_table
from powmap._gate.table import Table
from powmap._text.warn import warn_caller
from powmap._text.words import count, listing

MIN_ROWS = 3  # two rows give a correlation of ±1, whatever they hold
_AMPLE_ROWS = 10


def enough_rows(n_rows: int) -> int:
    """Return how many of a table's rows a series must have. A complete one always has enough."""
    return min(n_rows, max(MIN_ROWS, min(_AMPLE_ROWS, n_rows // 2)))


def as_series(data: Any, name: str = "returns", *, check: bool = True) -> Table:
    """Return T × K series in float64, oldest row first, with no empty row and no infinity.

    With `check`, a series that is `unusable` is an error.
    """
    table = view_series(data, name)
    table.values = table.values.astype(np.float64, copy=False)
    table = settle(table)
    if check:
        refuse_unusable(table)
    return table


def view_series(data: Any, name: str, *, stacks: bool = False) -> Table:
    """Return series, oldest row first, without looking at the numbers. float32 is kept."""
    table = as_table(data, name, dated=True, stacks=stacks)
    if table.values.ndim != 2 and not (stacks and table.values.ndim > 2):
        raise ValueError(
            f"{name} must have a row per observation and a column per series, "
            f"but its shape is {table.values.shape}."
        )
    return table if table.dates is None else _oldest_first(table)


def settle(table: Table) -> Table:
    """Refuse infinities, and leave out the rows in which no series has a value."""
    finite = np.isfinite(table.values)
    if finite.all():
        return table
    if (infinite := np.isinf(table.values)).any():
        row, series = np.argwhere(infinite)[0]
        raise table.explain(
            f"There is an infinity in series {series} at row {row}. "
            "Correct it, or make it NaN for a gap."
        )
    filled = np.asarray(finite.any(axis=-1))
    if not filled.any():
        raise ValueError("There are no numbers in the table: every entry is a gap.")
    if filled.all():
        return table
    note = f"Left out {count(int((~filled).sum()), 'row')} in which no series has a value."
    end = None if table.dates is None else table.dates[len(filled) - filled[::-1].argmax() :]
    return replace(table.take_rows(filled), notes=(*table.notes, note), empty_end=end)


def unusable(values: FloatArray) -> dict[int, str]:
    """Return why each series that has no correlation has none, by position."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    short = counts < max(enough_rows(len(values)), 1)
    low = np.fmin.reduce(values, axis=0, initial=np.inf)
    high = np.fmax.reduce(values, axis=0, initial=-np.inf)
    with np.errstate(over="ignore"):  # a spread of two units in the last place is rounding
        constant = high - low <= 2 * np.finfo(values.dtype).eps * np.maximum(-low, high)
    return {
        k: "too few rows" if short[k] else "constant"
        for k in np.flatnonzero(short | constant).tolist()
    }


def shared_rows(values: FloatArray) -> FloatArray:
    """Return how many rows each pair of series shares."""
    present = ~np.isnan(values)
    counts = present.sum(axis=0, dtype=np.float64)
    shared: FloatArray = np.minimum.outer(counts, counts)  # right if one of the two is complete
    holed = np.flatnonzero(counts < len(values))
    mask = present[:, holed].astype(np.float64)
    shared[np.ix_(holed, holed)] = mask.T @ mask
    return shared


def refuse_unusable(table: Table, *, allow_constant: bool = False) -> None:
    n_rows = len(table.values)
    if n_rows < 2 and not allow_constant:
        raise ValueError(f"The number of observations (rows) must be at least 2, but is {n_rows}.")
    reasons, names = unusable(table.values), table.names
    if short := [k for k, reason in reasons.items() if reason != "constant"]:
        counts = table.rows_per_series
        cases = listing((f"series {names[k]} has {counts[k]}" for k in short), 20)
        raise ValueError(
            f"Too few rows: a series needs {enough_rows(n_rows)} of the {n_rows}, but {cases}. "
            f"Drop {'it' if len(short) == 1 else 'them'}."
        )
    if reasons and not allow_constant:
        cases = listing((f"series {names[k]}" for k in reasons), 20)
        fault = "it is constant. Drop it" if len(reasons) == 1 else "they are constant. Drop them"
        raise ValueError(f"There is no correlation for {cases}: {fault}.")


def _oldest_first(table: Table) -> Table:
    dates = table.dates
    if dates.is_monotonic_increasing:
        return table
    if dates.hasnans:
        if not dates.dropna().is_monotonic_increasing:
            message = (
                "The dates are not in order, and some rows have none, so the rows were used as "
                "they stand. Drop the rows without a date to have them sorted."
            )
            warn_caller(message)
        return table
    # Rows of one date keep their order, which is backwards in a table that runs backwards.
    backwards = dates.is_monotonic_decreasing
    order = slice(None, None, -1) if backwards else dates.argsort(kind="stable")
    note = "The rows were sorted by date, oldest first."
    return replace(table.take_rows(order), notes=(*table.notes, note))
