"""One table from a document of any format."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from powmap._readers import limits
from powmap._readers.cells import Cell, tidy_name
from powmap._readers.fields import are_fields
from powmap._readers.grid import Grid, text_grid
from powmap._readers.keys import column_kind
from powmap._readers.layout import NoTableError, find_layout
from powmap._readers.regular import regular_table
from powmap._readers.table import Options, Table
from powmap._readers.text import read_text
from powmap._readers.words import Log, listing

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_tables(content: bytes, options: Options, log: Log) -> list[Table]:
    """Return the document's table, or those of a workbook with a sheet per ticker."""
    if content.startswith(_WORKBOOK):
        return _workbook_tables(content, options.sheet, log)
    if options.sheet is not None:
        raise ValueError("this is not a workbook, so --sheet does not apply.")
    if content.startswith(b"PAR1") and b"\0" in content[:4096]:
        return [_frame_table(_parquet(content))]
    if content.startswith(b"\x93NUMPY"):
        return [_frame_table(_npy(content))]
    text, separator = read_text(content, options.encoding, log)
    table = regular_table(text, separator, options.decimal, log)
    return [table or find_layout(_unfolded(text_grid(text, separator)), log).table]


def read_grids(content: bytes, encoding: str | None, log: Log) -> list[Grid]:
    """Return the cells of a text file, or of each sheet of a workbook."""
    if content.startswith(_WORKBOOK):
        return [grid for _, grid, _ in _sheets(content, None)]
    return [text_grid(*read_text(content, encoding, log, numeric=False))]


def _unfolded(grid: Grid) -> Grid:
    """Split lines that a spreadsheet, expecting another separator, kept whole in one cell."""
    if grid.lengths.max(initial=0) != 1:
        return grid
    lines = grid.column(0, np.arange(len(grid.lengths))).to_pylist()
    if not any(re.search(r"[,;\t].*[,;\t]", line) for line in lines[:100]):
        return grid
    return text_grid(*read_text("\n".join(lines).encode(), "utf-8", Log()))


@contextmanager
def _parsing(form: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each engine has its own family of errors
        raise ValueError(f"cannot be read as {form} ({error}). Save it again.") from None


def _workbook_tables(content: bytes, wanted: str | None, log: Log) -> list[Table]:
    """Take the first sheet that has a table. A cover sheet has no more than a few numbers."""
    tables: dict[str, tuple[Table, Log]] = {}
    small: dict[str, tuple[Table, Log]] = {}
    names: list[str] = []
    for name, grid, visible in _sheets(content, wanted):
        found, names = Log(), visible
        try:
            table = find_layout(_unfolded(grid), found).table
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
    if wanted is None and len(names) > 1:
        chosen = f"{'sheets' if len(tables) > 1 else 'sheet'} {listing(tables, 10)}"
        log.notes.append(f"Read the {chosen} of {listing(names, 10)} (see --sheet).")
    log.notes += [note for _, found in tables.values() for note in found.notes]
    log.warnings += [note for _, found in tables.values() for note in found.warnings]
    return [table if len(tables) > 1 else replace(table, title="") for table, _ in tables.values()]


def _is_one_ticker(table: Table) -> bool:
    if table.fields or any(column_kind(column) is Cell.TEXT for column in table.columns):
        return False
    is_pair = len(table.columns) == 2 and column_kind(table.columns[0]) is Cell.DATE
    return is_pair or (are_fields(table.names[1:]) and len(set(table.names)) == len(table.names))


def _sheets(content: bytes, wanted: str | None) -> Iterator[tuple[str, Grid, list[str]]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if content.startswith(b"PK"):
        with _parsing("a workbook"):
            cells = _largest_sheet(content)
        limits.check_cells(cells)
    with _parsing("a workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if wanted is not None and wanted not in book.sheet_names:
        raise ValueError(f"there is no sheet {wanted}. --sheet can be {listing(visible)}.")
    for name in (visible or book.sheet_names) if wanted is None else [wanted]:
        with _parsing("a workbook"):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        # Beside text like "1,5", a true number takes an exponent, which puts its point past doubt.
        mixed = any(isinstance(x, str) and re.search(r"\d,\d", x) for row in rows for x in row)
        yield name, Grid.from_rows([_spell(x, mixed) for x in row] for row in rows), visible


def _largest_sheet(content: bytes) -> int:
    """Count the cells that a sheet spans: the engine allocates them all, filled or not."""
    largest = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in filter(re.compile(r"xl/worksheets/[^/]+$").match, archive.namelist()):
            with archive.open(name) as sheet:
                span = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            if span:
                width = sum((letter - 64) * 26**k for k, letter in enumerate(span[1][::-1]))
                largest = max(largest, width * int(span[2]))
    return largest


def _spell(value: object, exponent: bool) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        return f"{value:.17e}" if exponent else repr(value)
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _parquet(content: bytes) -> pd.DataFrame:
    import pyarrow.parquet as pq

    with _parsing("Parquet"):
        file = pq.ParquetFile(pa.BufferReader(content))
    limits.check_cells(file.metadata.num_rows * file.metadata.num_columns)
    with _parsing("Parquet"):
        frame: pd.DataFrame = file.read().to_pandas()
    return frame


def _npy(content: bytes) -> pd.DataFrame:
    with _parsing("a NumPy array of numbers"):
        array = np.load(io.BytesIO(content), allow_pickle=False)
    is_records = array.ndim == 1 and array.dtype.names
    if not is_records and (array.ndim != 2 or array.dtype.kind not in "biuf"):
        raise ValueError(
            f"the array is {array.dtype} of shape {array.shape}. It must hold real numbers in "
            "two dimensions: a row per observation and a column per series."
        )
    limits.check_cells(array.size)
    if is_records:
        return pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    limits.check_series(array.shape[1])
    return pd.DataFrame(array.astype(float, copy=False), columns=[""] * array.shape[1])


def _frame_table(frame: pd.DataFrame) -> Table:
    if frame.empty:
        raise ValueError("the table is empty.")
    levels = [
        [str(label).strip() for label in frame.columns.get_level_values(k)]
        for k in range(frame.columns.nlevels)
    ]
    fields = next((level for level in levels if are_fields(level)), None) if levels[1:] else None
    parts = zip(*(level for level in levels if level is not fields), strict=True)
    names = [" ".join(filter(None, part)) for part in parts]
    if fields:
        names = [name or field for name, field in zip(names, fields, strict=True)]
    columns = [_arrow(column) for _, column in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name or frame.index.step < 0:
        keys = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
        names = [str(key.name or "") for key in keys] + names
        columns = [_arrow(key.to_series()) for key in keys] + columns
        fields = fields and [""] * len(keys) + fields
    return Table(names, columns, np.arange(1, len(frame) + 1), fields)


def _arrow(column: "pd.Series[Any]") -> pa.Array:
    if column.dtype.kind in "iuf":
        return pa.array(column.to_numpy(dtype=float, na_value=np.nan))
    codes, labels = pd.factorize(column)
    spelled = pa.array([*(_spell(label, False) for label in labels), ""], pa.string())
    return pc.utf8_trim_whitespace(spelled).take(np.where(codes < 0, len(labels), codes))
