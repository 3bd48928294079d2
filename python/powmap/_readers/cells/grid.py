"""Text as rows of trimmed cells, before anything is known of where the table is."""

import csv
import io
from collections.abc import Iterable, Iterator
from copy import copy
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from powmap._readers import limits
from powmap._readers.cells.cell_types import PADDING, ascii_digits

_BATCH_BYTES = 1 << 20
_WIDE = r"[^\P{Nd}0-9]|[！-～]"


class Grid:
    """Rows of any length, held as one Arrow array of cells."""

    def __init__(self, batches: Iterable[pa.ListArray], separator: str = "") -> None:
        cells, lengths = [], []
        for batch in batches:
            cells.append(trimmed(batch.flatten()))
            lengths.append(batch.value_lengths().to_numpy())
        self.separator = separator
        self.lengths = np.concatenate([np.zeros(0, np.int32), *lengths])
        self._starts = np.cumsum(self.lengths) - self.lengths
        self._cells = pa.concat_arrays([*cells, pa.array([""])])  # the last pads short rows
        self._filled = pc.binary_length(self._cells).to_numpy() > 0
        has_text = np.logical_or.reduceat(self._filled, self._starts) & (self.lengths > 0)
        self.filled_rows = np.flatnonzero(has_text)

    @classmethod
    def from_rows(cls, rows: Iterable[list[str]]) -> "Grid":
        return cls(_batches(rows))

    def row(self, number: int | np.integer, most: int | None = None) -> list[str]:
        """Return a row, cut short after `most` cells that are not empty."""
        start, length = self._starts[number], self.lengths[number]
        if most is not None and length > most:
            filled = np.flatnonzero(self._filled[start : start + length])
            length = filled[most] if len(filled) > most else length
        cells: list[str] = self._cells.slice(start, length).to_pylist()
        return cells

    def column(self, position: int | NDArray[np.intp], rows: int | NDArray[np.intp]) -> pa.Array:
        """Return one position of several rows, or several positions of one row."""
        return self._cells.take(self._places(position, rows))

    def columns(self, width: int, rows: NDArray[np.intp]) -> tuple[list[pa.Array], list[bool]]:
        """Return the first positions of several rows, and which of them hold anything."""
        columns, used, step = [], [], batch_width(len(rows))
        for first in range(0, width, step):
            places = self._places(np.arange(first, min(first + step, width))[:, None], rows)
            cells = self._cells.take(places.ravel())
            columns += [cells.slice(k, len(rows)) for k in range(0, len(cells), len(rows))]
            used += self._filled[places].any(axis=1).tolist()
        return columns, used

    def transposed(self, rows: NDArray[np.intp], width: int) -> "Grid":
        cells = self._cells.take(self._places(np.arange(width)[:, None], rows).ravel())
        offsets = pa.array(np.arange(width + 1) * len(rows), pa.int32())
        return Grid([pa.ListArray.from_arrays(offsets, cells)], self.separator)

    def with_gaps(self, codes: Iterable[str]) -> "Grid":
        """Return the grid with NA in place of the codes."""
        masked = copy(self)
        masked._cells = pc.if_else(pc.is_in(self._cells, pa.array(codes)), "NA", self._cells)
        return masked

    def _places(
        self, position: int | NDArray[np.intp], rows: int | NDArray[np.intp]
    ) -> NDArray[np.intp]:
        inside = position < self.lengths[rows]
        return np.asarray(np.where(inside, self._starts[rows] + position, len(self._cells) - 1))


def batch_width(n_rows: int) -> int:
    """Return how many columns to hand to Arrow at once. A call costs as much as 1000 cells."""
    return max(1, 100_000 // n_rows)


def trimmed(cells: pa.Array) -> pa.Array:
    """Strip the padding, and spell numbers in ASCII."""
    codes = np.frombuffer(cells.buffers()[2] or b"", np.int8)  # bytes beyond ASCII are negative
    lowest = codes.min(initial=127)
    if lowest <= ord(" "):
        cells = pc.utf8_trim(cells, PADDING)
    if lowest < 0 and pc.any(wide := pc.match_substring_regex(cells, _WIDE)).as_py():
        respelled = [ascii_digits(cell) for cell in cells.filter(wide).to_pylist()]
        cells = pc.replace_with_mask(cells, wide, pa.array(respelled, pa.string()))
    return cells


def text_grid(text: bytes, separator: str) -> Grid:
    """Python splits the lines down to the last quotation mark, and the quicker Arrow the rest."""
    limits.check_cells(text.count(b"\n") + (separator != " ") * text.count(separator.encode()))
    quoted = 0
    if (last := text.rfind(b'"')) >= 0:
        quoted = (separator != " " and text.find(b"\n", last) + 1) or len(text)
    head = _batches(_quoted_rows(text[:quoted], separator))
    return Grid(chain(head, _unquoted_rows(text[quoted:], separator)), separator)


def _batches(rows: Iterable[list[str]]) -> Iterator[pa.ListArray]:
    remaining = iter(rows)
    while batch := list(islice(remaining, 500)):
        yield pa.array(batch, pa.list_(pa.string()))


def _unquoted_rows(text: bytes, separator: str) -> Iterator[pa.ListArray]:
    stream = io.BytesIO(text)
    while block := stream.read(_BATCH_BYTES) + stream.readline():
        lines = pc.split_pattern(pa.array([block.removesuffix(b"\n")], pa.string()), "\n").flatten()
        if separator == " ":
            yield pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
        else:
            yield pc.split_pattern(lines, separator)


def _quoted_rows(text: bytes, separator: str) -> Iterator[list[str]]:
    end = "\ufeff"  # trimmed away as padding; an open quotation mark swallows it
    lines = chain(io.TextIOWrapper(io.BytesIO(text), encoding="utf-8"), [end])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == [end]:
                return
            yield row
            if not row or not row[-1].endswith(end):
                line = reader.line_num + 1
    except csv.Error:
        pass
    raise ValueError(f'line {line} opens a quotation mark (") that is not closed. Remove it.')
