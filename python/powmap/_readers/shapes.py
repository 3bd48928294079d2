"""A wide or long table as one frame: a sorted row per date and a column per series."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._readers import limits
from powmap._readers.cells import Cell
from powmap._readers.fields import are_fields, choose_field, split_names
from powmap._readers.keys import Keys, column_kind, find_keys
from powmap._readers.numbers import read_numbers
from powmap._readers.table import Options, Table
from powmap._readers.words import Log, count, listing, row_label, when


@dataclass(frozen=True)
class Sheet:
    """The series of one file."""

    values: pd.DataFrame
    stem: str
    field: str = ""
    keyed: bool = True  # False if the rows have only their order


def read_sheet(table: Table, stem: str, alone: bool, options: Options, log: Log) -> Sheet:
    """Return the series. One without a name of its own is named `stem`, after its file."""
    keys = find_keys(table, options.date_order, log)
    positions = [k for k in range(len(table.names)) if k not in keys.taken]
    if not positions:
        raise ValueError("the table has no column of values.")
    if keys.tickers is not None:
        values, field = _long(table, keys, positions, options, log)
        return Sheet(values, stem, field)
    names, field = _wide_names(table, positions, stem, alone, options, log)
    limits.check_series(len(names))
    numbers = read_numbers(table, list(names), options.decimal, log)
    numeric = {names[k] for k in numbers}  # a vendor heads every failed request #ERROR
    check_unique([name for name in names.values() if name in numeric], "in the header")
    log.dropped |= {name: "text, not numbers" for k, name in names.items() if k not in numbers}
    if not numbers:
        raise ValueError("no column holds numbers.")
    values = pd.DataFrame(
        np.array(list(numbers.values())).T,
        index=pd.RangeIndex(1, len(table.lines) + 1) if keys.index is None else keys.index,
        columns=[names[k] for k in numbers],
        copy=False,
    )
    values = _without_clocks(values, log)
    return Sheet(_in_order(values, table.lines, log), stem, field, keys.index is not None)


def check_unique(names: list[str], place: str) -> None:
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(
            f"{listing(twice, 10)} {'appears' if len(twice) == 1 else 'appear'} more than once "
            f"{place}. Delete or rename the duplicate."
        )


def _wide_names(
    table: Table, positions: list[int], stem: str, alone: bool, options: Options, log: Log
) -> tuple[dict[int, str], str]:
    names = [table.names[k] for k in positions]
    if not any(names) and (alone or len(names) > 1):
        if not alone:
            raise ValueError("the columns have no names. Add a header, such as Date,Open,Close.")
        log.notes.append("The columns have no names, so the series are numbered from 1.")
        return {k: str(number) for number, k in enumerate(positions, 1)}, ""
    for k in positions:
        if not table.names[k] and len(names) > 1 and column_kind(table.columns[k]) is not Cell.TEXT:
            row = next(
                (n for n, cell in enumerate(table.columns[k]) if cell.as_py() not in ("", None)), 0
            )
            raise ValueError(
                f"column {k + 1} has a value in line {table.lines[row]} but no name. Name the "
                "column, or put quotation marks around numbers that hold the separator."
            )
    if table.fields:
        fields = [table.fields[k] for k in positions]
    elif split := split_names(names):
        names, fields = split
        field = choose_field(list(filter(None, fields)), options.field, log)
        return _of_field(positions, names, [own or field for own in fields], field, log), field
    elif are_fields(names) or (options.field and not alone) or not any(names):
        names, fields = [stem] * len(names), names
    elif options.field:
        raise ValueError("the table has one column per series, so --field does not apply.")
    else:
        return {k: table.names[k] or f"column {k + 1}" for k in positions}, ""
    field = choose_field(fields, options.field, log)
    return _of_field(positions, names, fields, field, log), field


def _of_field(
    positions: list[int], names: list[str], fields: list[str], field: str, log: Log
) -> dict[int, str]:
    chosen = {
        k: name for k, name, own in zip(positions, names, fields, strict=True) if own == field
    }
    log.dropped |= dict.fromkeys(sorted(set(names) - set(chosen.values())), f"no {field}")
    return chosen


def _without_clocks(values: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Leave out columns that number the rows or spell their dates again, as 202401 or Unix time."""
    dates, array = values.index, values.to_numpy()
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 10:
        return values
    months, ticks = 100 * dates.year + dates.month, np.diff(dates.to_numpy()).astype(float)

    def is_clock(x: NDArray[np.float64]) -> bool:
        if x.min() < 10_000:
            return bool(x.min() in (0, 1) and (np.diff(np.sort(x)) == 1).all())
        steps = np.diff(x)
        keeps_time = steps[0] and np.allclose(steps * ticks[0], ticks * steps[0])
        return bool(keeps_time or (x == months).all() or (x == 100 * months + dates.day).all())

    whole = np.flatnonzero((np.floor(array[:10]) == array[:10]).all(axis=0)).tolist()
    clocks = [
        values.columns[k] for k in whole if np.isfinite(x := array[:, k]).all() and is_clock(x)
    ]
    log.dropped |= dict.fromkeys(clocks, "row numbers or dates")
    return values.drop(columns=clocks) if clocks else values


def _in_order(values: pd.DataFrame, lines: NDArray[np.intp], log: Log) -> pd.DataFrame:
    if values.index.has_duplicates:
        codes = pd.factorize(values.index)[0]
        repeated, firsts = _repeats(codes)
        array = values.to_numpy()
        differs = _differ(array[repeated], array[firsts])
        if differs.any():
            k, column = np.argwhere(differs)[0]
            raise ValueError(
                f"{row_label(values.index[repeated[k]])} appears twice with different values "
                f"({values.columns[column]}, lines {lines[firsts[k]]} and {lines[repeated[k]]}). "
                "Delete the wrong row."
            )
        log.notes.append(_repeat_note(values.index, repeated))
        values = values[~values.index.duplicated()]
    if not values.index.is_monotonic_increasing:
        how = "newest first" if values.index.is_monotonic_decreasing else "out of order"
        log.notes.append(f"The rows were {how} and have been sorted.")
        values = values.sort_index()
    return values


def _long(
    table: Table, keys: Keys, positions: list[int], options: Options, log: Log
) -> tuple[pd.DataFrame, str]:
    assert keys.index is not None
    assert keys.tickers is not None
    numeric = [k for k in positions if column_kind(table.columns[k]) is Cell.NUMBER]
    numeric = [k for k in numeric if table.names[k]] or numeric
    if not numeric:
        raise ValueError("no column holds numbers.")
    fields = [table.names[k] or f"column {k + 1}" for k in numeric]
    check_unique(fields, "in the header")
    field = choose_field(fields, options.field, log)
    position = numeric[fields.index(field)]
    numbers = read_numbers(table, [position], options.decimal, log).get(position)
    if numbers is None:
        raise ValueError(f"the column {field} holds no numbers. Choose another with --field.")
    rows, dates = pd.factorize(keys.index, sort=True)
    tickers = keys.tickers.categories
    limits.check_series(len(tickers))
    limits.check_cells(len(tickers) * len(dates))
    cells = rows * len(tickers) + keys.tickers.codes
    if np.bincount(cells).max() > 1:
        repeated, firsts = _repeats(cells)
        if (differs := _differ(numbers[repeated], numbers[firsts])).any():
            row, first = repeated[differs.argmax()], firsts[differs.argmax()]
            raise ValueError(
                f"{keys.tickers[row]} appears twice {when(keys.index, row)} with different values "
                f"(lines {table.lines[first]} and {table.lines[row]}). Delete the wrong row."
            )
        log.notes.append(_repeat_note(keys.index, repeated))
    wide = np.full((len(dates), len(tickers)), np.nan)
    wide.ravel()[cells] = numbers
    index = pd.Index(dates, name=keys.index.name)
    return pd.DataFrame(wide, index=index, columns=tickers, copy=False), field


def _repeats(codes: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the rows whose code came before, and where it first did."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    repeated = np.flatnonzero(first[inverse] != np.arange(len(codes)))
    return repeated, first[inverse[repeated]]


def _differ(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray((a != b) & ~(np.isnan(a) & np.isnan(b)))


def _repeat_note(index: pd.Index, repeated: NDArray[np.intp]) -> str:
    return f"Skipped {count(len(repeated), 'repeated row')}, the first {when(index, repeated[0])}."
