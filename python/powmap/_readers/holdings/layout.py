"""Find the table in a file of holdings: its header, its rows and its column of names."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._readers.cells.cell_types import Cell, classify
from powmap._readers.cells.grid import Grid
from powmap._readers.holdings.vocabulary import SIZES, says
from powmap._readers.names import plain, tidy_name
from powmap._readers.table.numbers import read_numbers
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, count, listing

_BEFORE_NUMBER = r"[\s:=]+(?=[-+−($€£]*[\d.][\d.,% )]*$)"


class Row(NamedTuple):
    line: int
    cells: list[str]
    place: int = 0  # in the book; where that runs across, all rows have one line


@dataclass(frozen=True)
class Book:
    header: list[str]
    rows: list[Row]
    names: int  # the column
    spellings: dict[str, str]
    separator: str
    decimal: str | None

    def series(self, cell: str) -> str | None:
        return _find_series(cell, self.spellings)

    def title(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def headed(self, pattern: str, unless: str = "$^") -> list[int]:
        """Return the columns, other than that of the names, whose heading fits."""
        headings = ((k, text) for k, text in enumerate(self.header) if text and k != self.names)
        return [k for k, text in headings if says(pattern, text) and not says(unless, text)]

    def numbers(self, rows: list[list[str]], lines: list[int], log: Log) -> list[FloatArray]:
        """Read columns of cells with one decimal mark. Those that are all empty hold NaN."""
        columns = [pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)]
        titles = [title or "the weight" for title in self.header]
        table = RawTable(titles, columns, np.array(lines), None, self.separator)
        filled = [k for k in range(len(columns)) if any(cells[k] for cells in rows)]
        found = read_numbers(table, filled, self.decimal, log, sentinels=False)
        return [found.get(k, np.full(len(rows), np.nan)) for k in range(len(columns))]


def find_book(grids: list[Grid], series: list[str], decimal: str | None, log: Log) -> Book:
    """Take the sheet that names most series."""
    spellings = _spellings_of(series)
    sheets = [_rows_of(grid) for grid in grids]
    known = [int(_known_cells(rows, spellings).sum()) for rows in sheets]
    best = known.index(max(known))
    if others := sum(map(bool, known[:best] + known[best + 1 :])):
        log.warnings.append(
            f"The weights are those of sheet {best + 1}, but series are also named in "
            f"{count(others, 'other sheet')}. If those hold more of the book, put all in one sheet."
        )
    header, rows, names = _locate(sheets[best], spellings)
    rows = _under_one_header(header, rows, names, log)
    rows = [row._replace(place=k) for k, row in enumerate(rows)]
    return Book(header, rows, names, spellings, grids[best].separator, decimal)


def _spellings_of(series: list[str]) -> dict[str, str]:
    """Map each name, and its letters and digits if those are unique, to it: brk-b is BRK.B."""
    uses = Counter(map(plain, series))
    loose = {plain(name): name for name in series if uses[plain(name)] == 1 and plain(name)}
    return loose | {name: name for name in series}


def _find_series(cell: str, spellings: dict[str, str]) -> str | None:
    if cell in spellings or classify(cell) == Cell.NUMBER:  # 0.1 is not the series 01
        return spellings.get(cell)
    return spellings.get(plain(cell))


def _rows_of(grid: Grid) -> list[Row]:
    rows = [Row(k + 1, list(map(tidy_name, grid.row(k)))) for k in grid.filled_rows.tolist()]
    rows = [row for row in rows if not row.cells[0].startswith("# ")]
    if all(len(row.cells) == 1 for row in rows):  # typed by hand, as "ACME 5 %" or "ACME: 5%"
        rows = [
            Row(line, re.split(_BEFORE_NUMBER, cells[0], maxsplit=1)) for line, cells, _ in rows
        ]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells, _ in rows]


def _known_cells(rows: list[Row], spellings: dict[str, str]) -> NDArray[Any]:
    return np.array([[_find_series(c, spellings) is not None for c in row.cells] for row in rows])


def _locate(rows: list[Row], spellings: dict[str, str]) -> tuple[list[str], list[Row], int]:
    """Return the header, the rows under it, and the column of names."""
    known = _known_cells(rows, spellings)
    if not known.any():
        cells = [cell for row in rows[:4] for cell in row.cells if classify(cell) == Cell.TEXT]
        raise ValueError(
            f"none of its names is among the series. It begins with {listing(cells, 6) or 'none'}"
            f", and the series are {listing(dict.fromkeys(spellings.values()), 4)}."
        )
    if known.sum(axis=1).max() > known.sum(axis=0).max():  # the names run across
        rows = rows[known.sum(axis=1).argmax() :]
        columns = zip(*(row.cells for row in rows), strict=True)
        rows = [Row(rows[-1].line, list(cells)) for cells in columns]
        known = _known_cells(rows, spellings)
    names = int(known.sum(axis=0).argmax())
    numbers = np.array([[classify(cell) == Cell.NUMBER for cell in row.cells] for row in rows])
    numbers[:, names] = False
    entries = np.asarray(numbers.any(axis=1))
    if not (sure := np.flatnonzero(known[:, names] & entries)).size:
        raise ValueError("it has names but no numbers. Put a weight or an amount beside each name.")
    # Holdings without returns may come first, and so may titles. The header is between them.
    for k in reversed(range(sure[0])):
        headings = list(compress(rows[k].cells, numbers[sure[0]]))
        if not entries[k] and _are_headings(headings, beside_series=known[k, names]):
            if k and not entries[k - 1] and _are_units(rows[k].cells, rows[k - 1].cells, names):
                return _with_units(rows[k - 1].cells, rows[k].cells), rows[k + 1 :], names
            return _from_the_first_table(rows, k, names, entries & known.any(axis=1))
    return [""] * known.shape[1], rows, names


def _are_units(cells: list[str], above: list[str], names: int) -> bool:
    """A row of units has none for the names, and lies under a full header."""
    has_heading = all(upper or not lower for upper, lower in zip(above, cells, strict=True))
    return has_heading and bool(plain(above[names])) and not plain(cells[names])


def _with_units(header: list[str], units: list[str]) -> list[str]:
    return [f"{text} {unit}".rstrip(" -–") for text, unit in zip(header, units, strict=True)]


def _from_the_first_table(
    rows: list[Row], header: int, names: int, held: NDArray[Any]
) -> tuple[list[str], list[Row], int]:
    """A table further up may have its names in another column."""
    heading = rows[header].cells[names]
    for k in range(header):
        if heading and heading in rows[k].cells and held[k + 1 : header].any():
            return rows[k].cells, rows[k + 1 :], rows[k].cells.index(heading)
    return rows[header].cells, rows[header + 1 :], names


def _are_headings(cells: list[str], *, beside_series: bool) -> bool:
    if beside_series:  # a holding with a faulty weight, unless a series is called NAME, say
        return any(says("|".join(SIZES), cell) for cell in cells)
    return any(classify(cell) in (Cell.TEXT, Cell.DATE) for cell in cells)


def _under_one_header(header: list[str], rows: list[Row], names: int, log: Log) -> list[Row]:
    """Bring the columns of stacked tables into the order of the first. Their headers go blank."""
    order: list[int | None] | None = list(range(len(header)))
    aligned = []
    for line, cells, _ in rows:
        headings = [cell for cell in cells if cell]
        if header[names] in headings and Cell.NUMBER not in map(classify, headings):
            order = [_place(k, header, cells) for k in range(len(header))]
            if 2 * sum(heading in header for heading in headings) < len(headings):
                order = None
                log.warnings.append(
                    f"Left out the table in line {line} of the weights, which has other headings: "
                    f"{listing(headings, 4)}."
                )
            aligned.append(Row(line, [""] * len(header)))
        elif order is not None:
            aligned.append(Row(line, ["" if k is None else cells[k] for k in order]))
    return aligned


def _place(column: int, first: list[str], later: list[str]) -> int | None:
    if first[column] and first[column] != later[column] and first[column] in later:
        return later.index(first[column])
    is_taken = later[column] not in ("", first[column]) and later[column] in first
    return None if is_taken else column
