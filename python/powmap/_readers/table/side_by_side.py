"""Series side by side, each with dates of its own, as Bloomberg and Google Sheets write them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from powmap._dates import DATE_NAMES
from powmap._readers.accounting import name_other_columns
from powmap._readers.cells.cell_types import Cell
from powmap._readers.names import plain
from powmap._readers.table.columns import column_kind
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log

_WIDEST = 30


def find_blocks(columns: list[pa.Array], names: list[str] | None = None) -> list[range]:
    """Return the columns of each block: dates, then as many values as the others have."""
    kinds: list[Cell] = []
    starts: list[int] = []
    for k, column in enumerate(columns):
        if k == _WIDEST and len(starts) < 2:
            return []
        kinds.append(column_kind(column))
        if kinds[k] is Cell.DATE or (names and plain(names[k]).rstrip("0123456789") in DATE_NAMES):
            starts.append(k)
    blocks = [range(a, b) for a, b in pairwise([*starts, len(columns)])]
    widths = {sum(kinds[k] is Cell.NUMBER for k in block[1:]) for block in blocks}
    is_even = len(widths - {0}) == 1 and all(len(block) > 1 for block in blocks)
    has_others = not starts or set(kinds[: starts[0]]) - {Cell.EMPTY} or Cell.TEXT in kinds
    return blocks if len(blocks) > 1 and is_even and not has_others else []


def side_by_side(table: RawTable, log: Log) -> list[RawTable]:
    """Return a table for each block that has rows, or else the table itself."""
    parts, blocks = [], find_blocks(table.columns, table.names) if table.time is None else []
    table = table.as_written(k for block in blocks for k in block)
    for block in blocks:
        lengths = [pc.binary_length(table.text(k)).to_numpy() for k in block]
        rows = np.flatnonzero(np.any(lengths, axis=0))
        name = table.names[block[1]]  # a ticker such as NAV, unless it heads every block
        own = table.select(list(block))
        parts.append(
            replace(
                own,
                names=["Date", *own.names[1:]],
                columns=[column.take(rows) for column in own.columns],
                lines=table.lines[rows],
                title=name if table.names.count(name) == 1 else f"column {block[1] + 1}",
            )
        )
    if not any(len(part.lines) for part in parts):
        return [table]
    log.dropped |= {part.title: "no data" for part in parts if not len(part.lines)}
    name_other_columns(table, range(blocks[0].start, len(table.names)), log)
    return [part for part in parts if len(part.lines)]
