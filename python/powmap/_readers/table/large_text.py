"""A quick way through large text tables whose rows are all like the first ones."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import csv

from powmap._readers.cells.grid import text_grid, trimmed
from powmap._readers.table.date_row import find_date_row
from powmap._readers.table.layout import find_layout, marks_data
from powmap._readers.table.numbers import COMMON_GAPS, plain_numbers
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log

HEAD_LINES = 120
_KEY_COLUMNS = 8  # these stay text, since a ticker such as 005930 is no number


def regular_table(text: bytes, separator: str, decimal: str | None, log: Log) -> RawTable | None:
    """Learn the layout from the first lines and let Arrow parse the rest, or return None."""
    ends = [0]
    while len(ends) <= HEAD_LINES and (end := text.find(b"\n", ends[-1]) + 1):
        ends.append(end)
    if separator == " " or len(text) < 3 * ends[-1] or len(ends) <= HEAD_LINES:
        return None
    found = Log()
    try:
        grid = text_grid(text[: ends[-1]], separator)
        if find_date_row(grid):
            return None
        layout = find_layout(grid, found)
    except ValueError:
        return None
    head, first = layout.table, int(layout.table.lines[0]) - 1
    is_unbroken = len(head.lines) == HEAD_LINES - first > HEAD_LINES / 2
    if not is_unbroken or len(grid.lengths) != HEAD_LINES or text.find(b'"', ends[first]) >= 0:
        return None

    types = dict.fromkeys(range(max(grid.lengths[-1], layout.positions[-1] + 1)), pa.null())
    types |= dict.fromkeys(layout.positions, pa.string())
    values = head.columns[_KEY_COLUMNS:]
    has_points = separator != ";" and decimal != "comma" and layout.probe < _KEY_COLUMNS
    if has_points and values and plain_numbers(pa.concat_arrays(values)) is not None:
        types |= dict.fromkeys(layout.positions[_KEY_COLUMNS:], pa.float64())
    names = {str(position): kind for position, kind in types.items()}
    try:
        body = csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)[ends[first] :]),
            csv.ReadOptions(column_names=list(names), block_size=1 << 22, use_threads=False),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=names, null_values=COMMON_GAPS),
        )
    except pa.ArrowInvalid:
        return None
    columns = {k: body[k].combine_chunks() for k in layout.positions}
    columns |= {k: trimmed(x) for k, x in columns.items() if x.type == pa.string()}
    if not marks_data(columns[layout.probe], layout.dated).all():
        return None
    log.notes += found.notes
    log.warnings += found.warnings
    return replace(head, columns=list(columns.values()), lines=first + 1 + np.arange(len(body)))
