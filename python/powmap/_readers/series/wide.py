"""A table with a column per series."""

from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from powmap._dates import is_daily
from powmap._gate import check_unique
from powmap._panel import by_blocks
from powmap._readers.cells.cell_types import Cell
from powmap._readers.options import Options
from powmap._readers.series.repeats import in_order
from powmap._readers.series.row_labels import Keys
from powmap._readers.series.sheet import Sheet
from powmap._readers.table.columns import column_kind
from powmap._readers.table.fields import choose_field, split_names
from powmap._readers.table.numbers import read_numbers
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log

_TWICE = "Pass --header-rows if several rows name the series, or --drop with a column's number"


def wide_series(
    table: RawTable, keys: Keys, positions: list[int], alone: bool, options: Options, log: Log
) -> Sheet:
    names, field = _names(table, positions, alone, options, log)
    numbers = read_numbers(table, list(names), options.decimal, log)
    # A vendor heads every failed request alike, as #ERROR.
    filled = [k for k, column in numbers.items() if column_kind(pa.array(column)) is not Cell.EMPTY]
    taken = {names[k] for k in filled}
    check_unique([names[k] for k in names if names[k] in taken], "in the header", _TWICE)
    log.dropped |= {name: "text, not numbers" for k, name in names.items() if k not in numbers}
    if not numbers:
        raise ValueError("no column holds numbers.")
    values = dated_frame({names[k]: column for k, column in numbers.items()}, table, keys, log)
    return Sheet(values, list(names), field)


def dated_frame(
    series: dict[str, NDArray[np.float64]], table: RawTable, keys: Keys, log: Log
) -> pd.DataFrame:
    times = keys.intraday
    if times and all(is_daily(times.local[~np.isnan(x)]) for x in series.values()):
        keys.join_by_day(times, log)  # each market has rows of its own
    index = pd.RangeIndex(1, len(table.lines) + 1) if keys.index is None else keys.index
    matrix = _stacked(list(series.values()), table.matrix)
    values = pd.DataFrame(matrix.T, index, list(series), copy=False)
    return in_order(_without_clocks(values, log), table, log)


def _stacked(
    columns: list[NDArray[np.float64]], ready: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """Return a row for each column, with no copy if they are the rows of `ready` already."""
    if ready is not None and [x.ctypes.data for x in columns] == [x.ctypes.data for x in ready]:
        return ready
    matrix = np.empty((len(columns), len(columns[0])))
    by_blocks(lambda block: np.stack(columns[block], out=matrix[block]), matrix.T.shape)
    return matrix


def check_named(table: RawTable, positions: list[int]) -> None:
    for k in positions:
        if not table.names[k] and column_kind(table.columns[k]) not in (Cell.TEXT, Cell.EMPTY):
            row = next(
                (n for n, cell in enumerate(table.columns[k]) if cell.as_py() not in ("", None)), 0
            )
            raise ValueError(
                f"column {k + 1} has a value in {table.where(row)} but no name. Name the "
                f"column, pass --drop {k + 1} or --header-rows, or put quotation marks around "
                "numbers that hold the separator."
            )


def _names(
    table: RawTable, positions: list[int], alone: bool, options: Options, log: Log
) -> tuple[dict[int, str], str]:
    """Return the name of each column to read, and the field that they hold."""
    names = [table.names[k] for k in positions]
    if not any(names):
        if not alone:
            raise ValueError("the columns have no names. Add a header, such as Date,Open,Close.")
        log.notes.append("The columns have no names, so the series are numbered from 1.")
        if len(names) > max(100, 4 * len(table.lines)) and not options.transpose:
            log.warnings.append(
                f"The table was read as {len(names)} series of {len(table.lines)} rows. If it has "
                "a row per series, pass --transpose."
            )
        return {k: str(number) for number, k in enumerate(positions, 1)}, ""
    if table.fields:
        fields = [table.fields[k] for k in positions]
        field = choose_field(fields, options.field, log)
    elif split := split_names(names):
        field = choose_field(list(filter(None, split[1])), options.field, log)
        names, fields = split[0], [own or field for own in split[1]]
    elif options.field:
        raise ValueError("the table has one column per series, so --field does not apply.")
    else:
        return {k: table.heading(k) for k in positions}, ""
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
    """Leave out columns that number the rows or spell their dates again, as 202401 or the month."""
    dates, array = values.index, values.to_numpy()
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 10:
        return values
    months, ticks = 100 * dates.year + dates.month, np.diff(dates.to_numpy()).astype(float)

    @cache
    def parts() -> list[NDArray[np.int32]]:
        units = ("year", "quarter", "month", "day", "day_of_year", "day_of_week", "hour", "minute")
        return [getattr(dates, unit).to_numpy() for unit in units]

    def is_clock(x: NDArray[np.float64]) -> bool:
        if 0 <= x.min() < 10_000:
            if x.min() < x.max() and any((x == part).all() for part in parts()):
                return True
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
