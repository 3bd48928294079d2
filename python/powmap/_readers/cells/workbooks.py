"""The sheets of a workbook as grids."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import chain
from typing import Any

from powmap._dates import EXCEL_EPOCH
from powmap._readers.bytes.documents import parsing
from powmap._readers.cells.date_formats import heading, numbers_shown_as_dates, without_formats
from powmap._readers.cells.grid import Grid
from powmap._text.words import listing

WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DATEMODE = rb"(?s)\x22\0\x02\0[\0\x01]\0(?=.{0,40}\x0e\0\x02\0)"
_FROM_1904 = (
    rb"""date1904=["'](1|true)|null-date [^>]*date-value="1904"""  # xlsx, ods
    rb"|^\x22\0\x02\0\x01"  # xls
    rb"|(?s:^\x83\x01\0.{0,400}?\x99\x01[\x0c-\x7f][" + re.escape(bytes(range(1, 256, 2))) + rb"])"
)  # in xlsb, the lowest bit of the record BrtWbProp

MAX_SHEET_CELLS = 100_000_000  # calamine's own limit, on the span of the cells that hold a value


def sheet_grids(content: bytes, wanted: str | None) -> Iterator[tuple[str, Grid, list[str]]]:
    """Yield each visible sheet, or the `wanted` one, with the names of all sheets."""
    from python_calamine import SheetVisibleEnum

    book = _opened(content)
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if wanted is not None and wanted not in book.sheet_names:
        raise ValueError(f"there is no sheet {wanted}. --sheet can be {listing(visible)}.")
    for name in (visible or book.sheet_names) if wanted is None else [wanted]:
        rows, (top, left) = _values(book, name)
        if columns := numbers_shown_as_dates(rows):
            if (bare := without_formats(content)) is None:
                raise ValueError(
                    f"the column {heading(rows, columns[0])} has a date format, but does not hold "
                    "dates. Give it a number format."
                )
            for row, numbers in zip(rows, _values(_opened(bare), name)[0], strict=True):
                for k in columns:
                    row[k] = numbers[k]
        # Beside text like "1,5", a true number takes an exponent, which puts its point past doubt.
        mixed = any(isinstance(x, str) and re.search(r"\d,\d", x) for row in rows for x in row)
        margin = [""] * min(left, 1)
        spelled = (margin + [spell(x, mixed) for x in row] for row in rows)
        yield name, Grid.from_rows(chain([[]] * top, spelled)), book.sheet_names


def day_zero(content: bytes) -> str:
    """Return the epoch of the workbook, which calamine applies only to formatted dates."""
    if content.startswith(b"PK"):
        with parsing("a workbook"), zipfile.ZipFile(io.BytesIO(content)) as book:
            parts = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(book.namelist())
            settings = b"".join(book.open(name).read(1 << 22) for name in parts)
    else:  # the record DATEMODE stands beside PRECISION
        settings = b"".join(re.findall(_DATEMODE, content)[:1])
    return "1904-01-01" if re.search(_FROM_1904, settings) else EXCEL_EPOCH


def _opened(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    with parsing("a workbook"):
        return CalamineWorkbook.from_filelike(io.BytesIO(content))


def _values(book: Any, name: str) -> tuple[list[list[Any]], tuple[int, int]]:
    """Return the rows of the area that holds values, and where it starts."""
    try:
        with parsing("a workbook"):
            sheet = book.get_sheet_by_name(name, load_merged_cells=False)
            return sheet.to_python(), sheet.start or (0, 0)
    except ValueError as error:
        if span := re.search(r"limit exceeded \((\d+) cells", str(error)):
            raise ValueError(
                f"the values in the sheet {name} span {int(span[1]):,} cells, over the limit of "
                f"{MAX_SHEET_CELLS:,}. Look for a stray value far from the table."
            ) from None
        raise


def spell(value: object, exponent: bool) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        return f"{value:.17e}" if exponent else repr(value)
    if isinstance(value, datetime.timedelta) and 0 <= value.total_seconds() < 86400:
        return (datetime.datetime.min + value).time().isoformat()  # a time of day
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)
