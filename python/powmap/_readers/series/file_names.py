"""What a file's name adds to its table: the day of a list of tickers, or a part of one series."""

import re
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from powmap._dates import DATE_NAMES, is_date
from powmap._readers.cells.cell_types import Cell
from powmap._readers.names import plain
from powmap._readers.series.sheet import Sheet
from powmap._readers.table.columns import column_kind
from powmap._readers.table.fields import are_fields
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, listing

_DATE = r"((?:19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?([0-3]\d)"
_NAMED_MONTH = r"(\d\d?)[-_ ]?([A-Za-z]{3})[-_ ]?(\d{4})"
_OPEN_DATE = r"(\d\d)[-_.]?(\d\d)[-_.]?(\d{4}|\d\d)"
# What follows the ticker, as in ACME_2021 or BTCUSDT-1d-2021-01
_PERIOD = r"(?<=.)([-_](\d+[a-z]{1,2}|[MHD]\d+))?[-_ ](19|20)\d\d([-_]?\d\d){0,2}$"


def with_date_from_name(table: RawTable, stem: str, order: str | None, log: Log) -> RawTable:
    """Add the date to an exchange's daily list of tickers that has it only in its file's name."""
    if not _is_undated_list(table) or (date := _date_in(stem, order)) is None:
        return table
    log.notes.append("The date was taken from the file's name.")
    dates = pa.repeat(date, len(table.lines))
    return replace(table, names=[*table.names, "Date"], columns=[*table.columns, dates])


def _is_undated_list(table: RawTable) -> bool:
    if table.fields or not are_fields(table.names) or DATE_NAMES & {*map(plain, table.names)}:
        return False
    kinds = [column_kind(column) for column in table.columns]
    return Cell.DATE not in kinds and any(
        kind is Cell.TEXT and 2 * len(column.unique()) > len(column)
        for kind, column in zip(kinds, table.columns, strict=True)
    )


def _date_in(stem: str, order: str | None) -> str | None:
    def found(pattern: str) -> str:
        match = re.search(rf"(?<!\d){pattern}(?!\d)", stem)
        return "-".join(match.groups()) if match else ""

    for date in (found(_DATE), found(_NAMED_MONTH)):
        if is_date(date):
            return date
    if found(_OPEN_DATE) and order is None:
        raise ValueError(
            "the date is only in the file's name, which does not show the order of day, month and "
            "year. Pass --date-order dmy, mdy or ymd."
        )
    return found(_OPEN_DATE) or None


def with_parts_named_alike(sheets: list[Sheet], log: Log) -> list[Sheet]:
    """Give ACME_2020 and ACME_2021 one name, if they have no date in common."""
    parts: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        if list(sheet.values) == [sheet.stem]:
            parts.setdefault(re.sub(_PERIOD, "", sheet.stem), []).append(sheet)
    parts = {name: own for name, own in parts.items() if _follow_each_other(own)}
    guesses = {
        name: {part.field for part in own if part.field.startswith("column ")}
        for name, own in parts.items()
    }
    for name, closes in guesses.items():
        if len(closes) > 1:
            raise ValueError(
                f"the files of {name} have no header, and differ in which looks like the close: "
                f"{listing(sorted(closes))}. Choose one, as with --field '{min(closes)}'."
            )
    if split := [name for name, own in parts.items() if len({part.stem for part in own}) > 1]:
        log.notes.append(f"Files whose names differ only in a date were joined: {listing(split)}.")
    elif not any(guesses.values()):
        return sheets
    names = {sheet.stem: name for name, own in parts.items() for sheet in own}
    return [replace(sheet, values=sheet.values.rename(columns=names)) for sheet in sheets]


def _follow_each_other(parts: list[Sheet]) -> bool:
    return len(parts) == 1 or pd.concat([part.values for part in parts]).index.is_unique
