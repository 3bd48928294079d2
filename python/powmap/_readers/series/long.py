"""A table with a row per date and ticker."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._readers import limits
from powmap._readers.cells.cell_types import Cell
from powmap._readers.headings import RETURNS, SEGMENT_NAMES
from powmap._readers.names import plain
from powmap._readers.options import Options
from powmap._readers.series.field_values import read_field
from powmap._readers.series.repeats import SPLIT_TIME, differ, find_repeats, repeat_note
from powmap._readers.series.row_labels import Keys
from powmap._readers.series.sheet import LongRows, Sheet
from powmap._readers.table.columns import column_kind
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, when


def long_series(
    table: RawTable, keys: Keys, positions: list[int], options: Options, log: Log
) -> Sheet:
    assert keys.index is not None
    assert keys.tickers is not None
    kinds = {k: column_kind(table.columns[k]) for k in positions}
    # A column of returns may be mostly codes, and must not be passed over for that.
    numeric = [
        k
        for k, kind in kinds.items()
        if kind is Cell.NUMBER or (kind is Cell.TEXT and plain(table.names[k]) in RETURNS)
    ]
    numeric = [k for k in numeric if table.names[k]] or numeric
    if not numeric:
        raise ValueError("no column holds numbers.")
    used, numbers = read_field(table, numeric, options, log)
    position = used[0]
    headed = [k for word in SEGMENT_NAMES for k in positions if plain(table.names[k]) == word]
    tags = [*headed, *(k for k in positions if kinds[k] is Cell.TEXT)]
    rows = LongRows(
        keys.index,
        keys.tickers,
        numbers,
        {table.heading(k): table.text(k) for k in tags if k != position},
    )
    cells, dates = _cells(rows)
    if np.bincount(cells).max() > 1:
        repeated, firsts = find_repeats(cells)
        if (differs := differ(numbers[repeated], numbers[firsts])).any():
            row, first = repeated[differs.argmax()], firsts[differs.argmax()]
            clash = (
                f"{keys.tickers[row]} appears twice {when(keys.index, row)} with different values "
                f"({table.where(first, row)}). {SPLIT_TIME}"
            )
            rows = replace(rows, segment=_segment(rows, cells, clash), clash=clash)
        if not differs.all():
            log.notes.append(repeat_note(keys.index, repeated[~differs]))
    used += [k for k in tags if table.heading(k) == rows.segment]
    return Sheet(_spread(rows, cells, dates), used, table.heading(position), rows)


def pivoted(rows: LongRows, kept: NDArray[np.bool_]) -> pd.DataFrame:
    cells, dates = _cells(rows)
    return _spread(replace(rows, numbers=rows.numbers[kept]), cells[kept], dates)


def _cells(rows: LongRows) -> tuple[NDArray[np.intp], pd.Index]:
    """Return each row's place in the wide table, series by series, and that table's dates."""
    days, dates = pd.factorize(rows.index, sort=True)
    width = len(rows.tickers.categories)
    limits.check_cells(width * len(dates))
    return rows.tickers.codes.astype(np.intp) * len(dates) + days, pd.Index(
        dates, name=rows.index.name
    )


def _spread(rows: LongRows, cells: NDArray[np.intp], dates: pd.Index) -> pd.DataFrame:
    wide = np.full((len(rows.tickers.categories), len(dates)), np.nan)
    wide.ravel()[cells] = rows.numbers
    return pd.DataFrame(wide.T, index=dates, columns=rows.tickers.categories, copy=False)


def _segment(rows: LongRows, cells: NDArray[np.intp], clash: str) -> str:
    """Return the column that tells apart all rows which share a ticker and a date."""
    shared = np.flatnonzero(np.bincount(cells)[cells] > 1)
    variety = {name: len(column.unique()) for name, column in rows.tags.items()}
    for name in sorted(variety, key=lambda name: (plain(name) not in SEGMENT_NAMES, variety[name])):
        tags = rows.tags[name].take(shared).to_pylist()
        frame = pd.DataFrame({"cell": cells[shared], "tag": tags, "value": rows.numbers[shared]})
        if not frame.drop_duplicates().duplicated(["cell", "tag"]).any():
            return name
    raise ValueError(clash)
