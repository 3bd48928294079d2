"""One table from a document of any format."""

import re
from dataclasses import replace

from powmap._readers.bytes.documents import PARQUET
from powmap._readers.cells.cell_types import Cell
from powmap._readers.cells.formats import unfolded
from powmap._readers.cells.grid import Grid, text_grid
from powmap._readers.cells.separators import read_text
from powmap._readers.cells.workbooks import WORKBOOK, day_zero, sheet_grids
from powmap._readers.names import tidy_name
from powmap._readers.options import Options
from powmap._readers.table.binary_formats import read_frame, read_parquet
from powmap._readers.table.columns import column_kind
from powmap._readers.table.fields import are_fields
from powmap._readers.table.frames import frame_table
from powmap._readers.table.large_text import regular_table
from powmap._readers.table.layout import NoTableError, find_layout
from powmap._readers.table.raw_table import RawTable
from powmap._readers.table.transposed import rows_as_series, transposed_table
from powmap._readers.table.variables import read_variables, variables_frame
from powmap._text.words import Log, listing


def read_tables(content: bytes, options: Options, log: Log) -> list[RawTable]:
    """Return the document's table, or those of a workbook with a sheet per ticker."""
    if (variables := read_variables(content)) is not None:
        return [
            frame_table(
                variables_frame(variables, options, log), replace(options, transpose=False), log
            )
        ]
    if content.startswith(WORKBOOK):
        return _workbook_tables(content, options, log)
    if options.sheet is not None:
        raise ValueError("this is not a workbook, so --sheet does not apply.")
    if re.match(PARQUET, content):
        columns, matrix = read_parquet(content)
        return [replace(frame_table(columns, options, log), matrix=matrix)]
    if (frame := read_frame(content, options.encoding, log)) is not None:
        return [frame_table(frame, options, log)]
    text, separator = read_text(content, options.encoding, log)
    table = regular_table(text, separator, options, log)
    return [table or _grid_table(text_grid(text, separator), options, log)]


def _grid_table(grid: Grid, options: Options, log: Log) -> RawTable:
    grid = unfolded(grid)
    if options.may_run_across and (table := transposed_table(grid, log)):
        return table
    return (
        rows_as_series(grid, options, log)
        if options.transpose
        else find_layout(grid, options, log).table
    )


def _workbook_tables(content: bytes, options: Options, log: Log) -> list[RawTable]:
    """Take the first sheet that has a table. A cover sheet has no more than a few numbers."""
    tables: dict[str, tuple[RawTable, Log]] = {}
    small: dict[str, tuple[RawTable, Log]] = {}
    names: list[str] = []
    epoch = day_zero(content)
    for name, grid, every in sheet_grids(content, options.sheet):
        found, names = Log(), every
        try:
            table = replace(_grid_table(grid, options, found), day_zero=epoch)
        except NoTableError:
            continue
        except ValueError:
            if tables:  # a summary after the tickers' sheets
                continue
            raise
        if len(table.lines) <= 3 or len(table.columns) == 1:
            small = small or {name: (table, found)}
        elif _is_one_ticker(table):
            tables[name] = replace(table, title=tidy_name(name)), found
        elif not tables:
            tables[name] = table, found
            break
    if not (tables := tables or small):
        raise ValueError("no rows of numbers were found in the workbook.")
    if options.sheet is None and len(names) > 1:
        chosen = f"{'sheets' if len(tables) > 1 else 'sheet'} {listing(tables, 10)}"
        log.notes.append(f"Read the {chosen} of {listing(names)} (see --sheet).")
    log.notes += [note for _, found in tables.values() for note in found.notes]
    log.warnings += [note for _, found in tables.values() for note in found.warnings]
    return [table if len(tables) > 1 else replace(table, title="") for table, _ in tables.values()]


def _is_one_ticker(table: RawTable) -> bool:
    if table.fields or any(column_kind(column) is Cell.TEXT for column in table.columns):
        return False
    is_pair = len(table.columns) == 2 and column_kind(table.columns[0]) is Cell.DATE
    return is_pair or (are_fields(table.names[1:]) and len(set(table.names)) == len(table.names))
