"""Find a row of dates that heads a table."""

import re

import numpy as np

from powmap._dates import COUNTER_NAMES, DATE_NAMES
from powmap._readers.cells.cell_types import Cell, classify
from powmap._readers.cells.grid import Grid
from powmap._readers.headings import TICKER_NAMES
from powmap._readers.names import plain
from powmap._readers.table.columns import column_kind

_HEAD_ROWS = 30
_MOST_LABELS = 30  # columns before the dates; V1500 after V1499 is no year
# 1960, "1960 [YR1960]", 196001 or a spreadsheet's day, maybe with the letter that makes it a name
_NUMERIC_DATE = re.compile(
    r"(?i)(?:yr?|fy|[xfv_])?"
    r"((?:1[5-9]|2[01])\d\d(?:(?:0[1-9]|1[012])(?:[0-3]\d)?)?|[2-5]\d{4})(?: \[\w+\])?"
)


def find_date_row(grid: Grid) -> tuple[int, dict[int, str]] | None:
    """Return the row, and its dates by position."""
    for top in grid.filled_rows[:_HEAD_ROWS].tolist():
        sample = grid.row(top, 100)
        if date_headings(sample):
            stamps = date_headings(grid.row(top))
            return (top, stamps) if stamps and _heads_series(grid, top, stamps) else None
        kinds = [classify(cell) for cell in sample if cell]
        if 2 * kinds.count(Cell.NUMBER) > max(5, len(kinds)):
            break
    return None


def date_headings(row: list[str]) -> dict[int, str]:
    """Return the dates by position, if from the first of them on the row is mostly dates."""
    stamps: dict[int, str] = {}
    for k, cell in enumerate(row):
        if number := _NUMERIC_DATE.fullmatch(cell):
            stamps[k] = number[1]
        elif classify(cell) is Cell.DATE:
            stamps[k] = cell
        elif k >= _MOST_LABELS and not stamps:
            break
    filled = sum(map(bool, row[min(stamps, default=0) :]))
    return stamps if len(set(stamps.values())) > max(2, 0.7 * filled) else {}


def _heads_series(grid: Grid, top: int, stamps: dict[int, str]) -> bool:
    """Maturities and numeric tickers look like dates too, but then the rows have the true dates."""
    below, header = grid.filled_rows[grid.filled_rows > top][:200], grid.row(top)
    if not below.size:
        return False
    others = [k for k in range(len(header)) if k not in stamps][:_MOST_LABELS]
    kinds = {k: column_kind(grid.column(k, below)) for k in others}
    kinds = {k: kind for k, kind in kinds.items() if kind is not Cell.EMPTY}
    if any(plain(header[k]) in DATE_NAMES and kinds[k] is not Cell.TEXT for k in kinds):
        return False
    if Cell.DATE in list(kinds.values())[:1]:
        return False
    if not all(stamp.isdigit() for stamp in stamps.values()):
        return column_kind(grid.column(max(stamps), below)) is not Cell.DATE
    steps = np.diff([int(stamp) for stamp in stamps.values()])
    is_even, is_long = len(set(steps)) == 1 and len(steps) > 2, len(steps) > 6
    if Cell.DATE in kinds.values() or abs(np.sign(steps).sum()) < len(steps):
        return False
    if any(kind is Cell.TEXT or plain(header[k]) in TICKER_NAMES for k, kind in kinds.items()):
        return is_even or is_long
    is_counted = any(plain(header[k]) in COUNTER_NAMES for k in kinds)
    return is_even and is_long and not is_counted and len(stamps[min(stamps)]) == 4
