"""The rule that every line and column of a file is either used, or named in `dropped` or a note.

A stage says only what it used. What is left over is found and named here, so a new layout cannot
lose anything in silence.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from powmap._readers.cells.grid import Grid
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, count, listing, quoted


def name_other_lines(grid: Grid, header: Iterable[int], body: NDArray[np.intp], log: Log) -> None:
    """Note the filled rows of the grid that are neither in the header nor in the body."""
    header = list(header)
    others = np.setdiff1d(grid.filled_rows, np.r_[header, body].astype(np.intp), assume_unique=True)
    starts = [min(header, default=body[0]), body[0], body[-1]]
    places = ("above the table", "under the header", "inside the table", "below the table")
    for place, rows in zip(places, np.split(others, np.searchsorted(others, starts)), strict=True):
        if rows.size:
            shown = rows[-1] if rows[0] < body[0] else rows[0]
            text = quoted(" ".join(filter(None, grid.row(shown, 40))))
            log.notes.append(
                f"Skipped {count(len(rows), 'line')} {place} (line {shown + 1}: {text})."
            )


def name_other_columns(table: RawTable, used: Iterable[int], log: Log) -> None:
    """Note the columns that gave neither labels nor values. A field is named once."""
    others = sorted(set(range(len(table.names))) - set(used))
    names = [
        (table.fields and table.fields[k]) or table.heading(k)
        for k in others
        if table.names[k] not in log.dropped
    ]
    if names:
        log.notes.append(f"Columns that were not used: {listing(dict.fromkeys(names))}.")
