"""Split a long, regular text with Arrow. What its cells mean is decided as for any other text.

Numbers are converted on the way, where `float` is all that they need. Any step that needs their
spelling gets it back from `RawTable.as_written`.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from powmap._panel import in_threads
from powmap._readers import limits
from powmap._readers.cells.grid import text_grid, trimmed
from powmap._readers.options import Options
from powmap._readers.table.columns import COMMON_GAPS, plain_numbers
from powmap._readers.table.date_row import find_date_row
from powmap._readers.table.layout import Layout, find_layout, marks_data
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log

HEAD_LINES = 120
BLOCK_BYTES = 1 << 22
_BROAD = 32  # columns; in a narrower table, whole numbers are often codes, whose text is needed


def regular_table(text: bytes, separator: str, options: Options, log: Log) -> RawTable | None:
    """Learn the layout from the first lines. Return None unless all later rows keep to it."""
    ends = [0]
    while len(ends) <= HEAD_LINES and (end := text.find(b"\n", ends[-1]) + 1):
        ends.append(end)
    if options.transpose or separator == " " or len(text) < 3 * ends[-1] or len(ends) <= HEAD_LINES:
        return None
    found = Log()
    try:
        grid = text_grid(text[: ends[-1]], separator)
        if options.may_run_across and find_date_row(grid):
            return None
        layout = find_layout(grid, options, found)
    except ValueError:
        return None
    head, first = layout.table, int(layout.table.lines[0]) - 1
    is_unbroken = len(head.lines) == HEAD_LINES - first > HEAD_LINES / 2
    if not is_unbroken or len(grid.lengths) != HEAD_LINES:
        return None
    width = max(int(grid.lengths[-1]), layout.positions[-1] + 1)
    rows = _Rows(text, ends[first], separator, width)
    limits.check_cells(rows.count * len(layout.positions))
    try:
        columns = rows.columns(_plain_columns(layout))
    except pa.ArrowInvalid:
        return None
    unused = [columns[k] for k in set(range(width)) - set(layout.positions)]
    if any(pc.max(pc.binary_length(column)).as_py() for column in unused):
        return None
    if not marks_data(columns[layout.probe], layout.dated).all():
        return None
    log.notes += found.notes
    log.warnings += found.warnings
    return replace(
        head,
        columns=[columns[k] for k in layout.positions],
        lines=first + 1 + np.arange(rows.count),
        spelling=partial(rows.spelling, columns),
        matrix=rows.matrix,
    )


def _plain_columns(layout: Layout) -> list[int]:
    """Choose the columns to convert at once. The choice changes only the speed."""
    table, chosen = layout.table, []
    for k, column in zip(layout.positions, table.columns, strict=True):
        if k != layout.probe and (numbers := plain_numbers(column)) is not None:
            chosen += [k] * bool(len(table.columns) >= _BROAD or (numbers != numbers.round()).any())
    return chosen[table.separator == ";" :]  # there, some text must show the decimal mark


class _Rows:
    """The lines from `start` on, in blocks. A line that is no row raises `ArrowInvalid`."""

    def __init__(self, text: bytes, start: int, separator: str, width: int) -> None:
        cuts, stop = [start], len(text)
        size = BLOCK_BYTES * min(1 + width // 400, 8)  # Arrow has a cost per column and block
        while text[stop - 1] == ord("\n"):
            stop -= 1
        while cuts[-1] < stop:
            cuts.append(text.find(b"\n", cuts[-1] + size, stop) + 1 or stop + 1)
        self._blocks = [memoryview(text)[a : b - 1] for a, b in pairwise(cuts)]
        self._quoted = [text.find(b'"', a, b) >= 0 for a, b in pairwise(cuts)]
        newlines = in_threads(partial(_count, "\n"), self._blocks)
        self._starts = np.cumsum([0, *newlines]) + np.arange(len(cuts))
        self._separator, self._names = separator, [str(k) for k in range(width)]
        self.count = int(self._starts[-1])

    def columns(self, numeric: list[int]) -> dict[int, pa.Array]:
        """Return every column: of the `numeric` ones, those that convert as float64."""
        self.matrix = matrix = np.empty((len(numeric), self.count))
        others = sorted(set(range(len(self._names))) - set(numeric))
        failed: set[int] = set()

        def convert(block: int) -> pa.Table:
            out = matrix[:, self._starts[block] : self._starts[block + 1]]
            try:
                table = self._parse(block, [*numeric, *others], numeric)
                if numeric:
                    out[:] = _as_matrix(table.select(range(len(numeric)))).T
            except pa.ArrowInvalid:
                table = self._parse(block, [*numeric, *others])
                for n, k in enumerate(numeric):
                    if k in failed or (x := plain_numbers(_cells([table[n]]))) is None:
                        failed.add(k)
                    else:
                        out[n] = x
            return table.select(range(len(numeric), len(self._names)))

        parts = in_threads(convert, range(len(self._blocks)))
        columns = {k: pa.array(values) for k, values in zip(numeric, matrix, strict=True)}
        columns |= {k: _cells([part[n] for part in parts]) for n, k in enumerate(others)}
        return columns | self._texts(sorted(failed))

    def spelling(self, columns: dict[int, pa.Array], wanted: list[pa.Array]) -> list[pa.Array]:
        """Return the text of those among the `wanted` columns that were converted."""
        places = {id(x): k for k, x in columns.items() if x.type != pa.string()}
        texts = self._texts([places[id(x)] for x in wanted if id(x) in places])
        return [texts.get(places.get(id(x), -1), x) for x in wanted]

    def _texts(self, positions: list[int]) -> dict[int, pa.Array]:
        blocks = range(len(self._blocks) if positions else 0)
        parts = in_threads(lambda block: self._parse(block, positions), blocks)
        return {k: _cells([part[n] for part in parts]) for n, k in enumerate(positions)}

    def _parse(self, block: int, positions: list[int], numeric: Collection[int] = ()) -> pa.Table:
        content = self._blocks[block]
        types = {str(k): pa.string() for k in positions} | {str(k): pa.float64() for k in numeric}
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)),
            csv.ReadOptions(
                column_names=self._names, block_size=len(content) + 1, use_threads=False
            ),
            csv.ParseOptions(
                delimiter=self._separator,
                quote_char=self._quoted[block] and '"',
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                check_utf8=False, column_types=types, null_values=COMMON_GAPS, include_columns=types
            ),
        )
        is_open = self._quoted[block] and _count('"', content) % 2
        if is_open or len(table) != self._starts[block + 1] - self._starts[block]:
            raise pa.ArrowInvalid("a quotation runs over the end of a line")
        return table


def _count(character: str, block: memoryview) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(character)))


def _as_matrix(table: pa.Table) -> NDArray[np.float64]:
    (batch,) = table.combine_chunks().to_batches()
    return np.asarray(batch.to_tensor(null_to_nan=True, row_major=False).to_numpy())


def _cells(parts: list[pa.ChunkedArray]) -> pa.Array:
    cells = pa.concat_arrays([chunk for part in parts for chunk in part.chunks])
    if (np.frombuffer(cells.buffers()[2] or b"", np.uint8) == ord('"')).any():
        raise pa.ArrowInvalid("Arrow takes a quotation mark after a space for text")
    return trimmed(cells)
