"""The lines of a book that have a size: their names, their signs, and whether they are cash."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._readers.cells.cell_types import CURRENCY, Cell, classify
from powmap._readers.holdings import vocabulary as words
from powmap._readers.holdings.layout import Book, Row
from powmap._readers.holdings.vocabulary import says
from powmap._text.words import Log, listing, quoted


class Line(NamedTuple):
    number: int
    cells: list[str]
    place: int
    name: str  # of the series, if there is one
    size: float
    is_series: bool
    is_cash: bool
    section: int  # titles and headers begin a new one


def read_lines(book: Book, columns: list[int], log: Log) -> tuple[list[Line], str]:
    """Return the lines that have a size, and the percent or currency sign of the sizes."""
    rows, sections, passed = [], [], list[Row]()
    for row in book.rows:
        has_size = all(re.search(r"\d", row.cells[k]) for k in columns)
        if has_size or _series(book, row):
            rows.append(row)
            sections.append(len(passed))
        else:
            passed.append(row)
    _name_passed(book, passed, log)
    cells = [[cell * (k in columns) for k, cell in enumerate(row.cells)] for row in rows]
    numbers = book.numbers(cells, [row.line for row in rows], log)
    sizes = np.prod([numbers[k] for k in columns], axis=0)
    unit = _unit([row for row in rows if _series(book, row)], columns[-1])
    in_percent = np.array(["%" in row.cells[columns[0]] for row in rows])
    if np.abs(sizes[~in_percent]).sum() > 10 and not unit:  # a total of 100% under 40 and 60
        sizes[in_percent] *= 100
    sizes = np.where([is_short(book, row.cells) for row in rows], -np.abs(sizes), sizes)
    cash = _cash(book, rows, log)
    lines = zip(rows, sizes.tolist(), cash, sections, strict=True)
    return [
        Line(*row, _name(book, row), size, bool(_series(book, row)), is_cash, section)
        for row, size, is_cash, section in lines
    ], unit


def is_short(book: Book, cells: list[str]) -> bool:
    sides = [cells[k].casefold() for k in book.headed(words.SIDE)]
    return "short" in map(str.casefold, cells) or "s" in sides or "sell" in sides


def sizes_of(lines: Sequence[Line]) -> FloatArray:
    return np.array([line.size for line in lines], float)


def by_name(lines: list[Line]) -> dict[str, list[Line]]:
    groups: dict[str, list[Line]] = {}
    for line in lines:
        groups.setdefault(line.name, []).append(line)
    return groups


def mention(lines: Sequence[Line]) -> str:
    return listing((f"{line.name or 'no name'} (line {line.number})" for line in lines), 10)


def _series(book: Book, row: Row) -> str | None:
    name = row.cells[book.names]
    return None if says(words.TOTAL, name) and name not in book.spellings else book.series(name)


def _name(book: Book, row: Row) -> str:
    name = row.cells[book.names]
    if classify(name) in (Cell.TEXT, Cell.NUMBER) or book.series(name):
        return _series(book, row) or name
    labels = (cell for cell in row.cells if says(f"^{words.SUM}|{words.CASH}", cell))
    return next(labels, name if name.isalpha() else "")  # NA is a ticker, a dash or a date is none


def _cash(book: Book, rows: list[Row], log: Log) -> list[bool]:
    called = np.array([[says(words.CASH, cell) for cell in row.cells] for row in rows])
    is_series = np.array([bool(_series(book, row)) for row in rows])
    # A column that calls shares cash tells the type of the account, unless it is one of classes.
    telling = ~called[is_series].any(axis=0)
    telling[book.headed(words.ASSET_CLASS, words.ACCOUNT)] = True
    cash = called[:, telling].any(axis=1) | (called[:, book.names] & ~is_series)
    if both := [rows[k].cells[book.names] for k in np.flatnonzero(cash & is_series)]:
        log.warnings.append(
            f"The weights call {listing(both, 10)} cash, so the series of that name was not used."
        )
    return [bool(is_cash) for is_cash in cash]


def _name_passed(book: Book, rows: list[Row], log: Log) -> None:
    """Titles and footnotes get a note. A line with other numbers may be a holding."""
    titles, doubtful = list[str](), list[str]()
    for line, cells, _ in rows:
        if label := cells[book.names] or next(filter(None, cells), ""):
            is_total = any(says(words.SUBTOTAL, cell) for cell in cells)
            has_numbers = Cell.NUMBER in (classify(cell) for cell in cells if cell != label)
            mentions = doubtful if has_numbers and not is_total else titles
            mentions.append(f"{quoted(label)} (line {line})")
    if titles:
        log.notes.append(f"Passed over lines without a weight: {listing(titles, 10)}.")
    if doubtful:
        log.warnings.append(
            f"Left out {listing(doubtful, 10)}: there is no weight. Give one if it is held."
        )


def _unit(held: list[Row], column: int) -> str:
    first: dict[str, Row] = {}
    for row in held:
        if re.search("[1-9]", cell := row.cells[column]):
            sign = re.search(f"%|{CURRENCY}", cell)
            first.setdefault(sign[0] if sign else "", row)
    if "%" not in first:  # statements put the currency only on the first line
        first.pop("", None)
    if len(first) > 1:
        cases = (f"{quoted(row.cells[column])} in line {row.line}" for row in first.values())
        raise ValueError(f"the weights differ in their unit: {listing(cases, 4)}. Use one for all.")
    return next(iter(first), "")
