"""A table with a row per series. With dates across the top, statistics offices write it so."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from powmap._readers import limits
from powmap._readers.accounting import name_other_columns, name_other_lines
from powmap._readers.cells.cell_types import Cell, classify
from powmap._readers.cells.grid import Grid
from powmap._readers.headings import IDENTIFIERS
from powmap._readers.names import plain, tidy_name
from powmap._readers.options import Options
from powmap._readers.table.columns import column_kind
from powmap._readers.table.date_row import find_date_row
from powmap._readers.table.fields import are_fields
from powmap._readers.table.layout import NoTableError, check_lengths, find_layout, is_title
from powmap._readers.table.numbers import read_numbers
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log


def transposed_table(grid: Grid, log: Log) -> RawTable | None:
    """Return the table with a column per series, or None if the dates do not run across."""
    if (found := find_date_row(grid)) is None:
        return None
    top, stamps = found
    positions = np.array(list(stamps))
    rows = _series_rows(grid, top, positions, log)
    if not rows.size:
        return None
    limits.check_cells(len(rows) * len(stamps))
    header = [*grid.row(top), *[""] * grid.lengths[rows].max()]
    labels = {
        k: grid.column(k, rows).to_pylist()
        for k in range(grid.lengths[rows].max())
        if k not in stamps
    }
    labels = {k: own for k, own in labels.items() if header[k] or any(own)}
    fields = next((k for k, own in labels.items() if len(set(own)) > 1 and are_fields(own)), None)
    naming = _naming_columns(header, labels, fields)
    names = [tidy_name(" ".join(labels[k][n] for k in naming)) for n in range(len(rows))]

    log.notes.append("The dates run across the top, so each row was read as a series.")
    name_other_lines(grid, [top], rows, log)
    others = RawTable([header[k] or f"column {k + 1}" for k in labels], [], rows + 1)
    name_other_columns(others, [n for n, k in enumerate(labels) if k in (*naming, fields)], log)
    is_yearly = all(len(stamp) == 4 for stamp in stamps.values())
    return RawTable(
        ["Year" if is_yearly else "Date", *names],
        [pa.array(stamps.values()), *(grid.column(positions, row) for row in rows.tolist())],
        positions + 1,
        None if fields is None else ["", *labels[fields]],
        grid.separator,
        across=True,
    )


def rows_as_series(grid: Grid, options: Options, log: Log) -> RawTable:
    """Turn the table, without the titles and notes around it, and read it as any other."""
    width = int(grid.lengths.max(initial=0))
    rows = np.array(
        [row for row in grid.filled_rows.tolist() if not is_title(grid, row, width)], np.intp
    )
    if not rows.size:
        raise NoTableError("no rows of numbers were found.")
    limits.check_cells(len(rows) * width)
    if len(rows) > 2 and _is_total(grid, rows.tolist(), np.arange(width)):
        rows = rows[:-1]
    name_other_lines(grid, [], rows, log)
    check_lengths(grid, rows, width, log)
    return replace(find_layout(grid.transposed(rows, width), options, log).table, across=True)


def _series_rows(grid: Grid, top: int, positions: NDArray[np.intp], log: Log) -> NDArray[np.intp]:
    """Return the rows down to the last with a number, without the titles among them."""
    rows, end = [], 0
    for row in grid.filled_rows[grid.filled_rows > top].tolist():
        cells = grid.column(positions, row)
        if cells.equals(grid.column(positions, top)) or column_kind(cells) is Cell.DATE:
            log.warnings.append(
                f"Another table starts at line {row + 1}. Only the first table was read."
            )
            break
        if grid.lengths[row] > positions[0]:
            rows.append(row)
            if column_kind(cells) is Cell.NUMBER:
                end = len(rows)
    if end > 2 and _is_total(grid, rows[:end], positions):
        end -= 1
    body = np.array(rows[:end], dtype=np.intp)
    if end:
        check_lengths(grid, body, positions[-1] + 1, log)
    return body


def _is_total(grid: Grid, rows: list[int], positions: NDArray[np.intp]) -> bool:
    """Tell whether the last row is called a sum or mean of the others, and is one."""
    if not {"total", "totals", "sum", "mean", "average"} & {*map(plain, grid.row(rows[-1], 5))}:
        return False
    last = grid.column(positions[-1], np.array(rows))
    with suppress(ValueError, KeyError):
        table = RawTable([""], [last], np.array(rows), separator=grid.separator)
        *others, total = np.nan_to_num(read_numbers(table, [0], None, Log())[0])
        return bool(np.isclose(total, [np.sum(others), np.mean(others)], rtol=1e-3).any())
    return False


def _naming_columns(
    header: list[str], labels: dict[int, list[str]], fields: int | None
) -> list[int]:
    """Choose the column that tells the series apart, or else all that differ among them."""
    labels = {k: own for k, own in labels.items() if k != fields and any(own)}
    if fields is not None or not labels:
        return list(labels)[:1]
    unique = [k for k, own in labels.items() if all(own) and len(set(own)) == len(own)]
    headed = [k for k in unique if plain(header[k]) in IDENTIFIERS]
    texts = [k for k in unique if classify(labels[k][0]) is not Cell.NUMBER]
    varied = [k for k, own in labels.items() if len(set(own)) > 1]
    wordy = [k for k in varied if column_kind(pa.array(labels[k])) is Cell.TEXT]
    return (headed or texts)[:1] or wordy or unique[:1] or varied or list(labels)[:1]
