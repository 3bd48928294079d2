"""Find the numbers that a workbook shows as dates.

A workbook stores a date as a number of days with a date format. A price column that was given
such a format by mistake therefore arrives as dates around 1900.
"""

import datetime
import io
import re
import zipfile
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from powmap._dates import DATE_NAMES
from powmap._readers.names import plain

_Temporal = datetime.date | datetime.time | datetime.timedelta
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_EARLY = 10_000  # days, which is 1927


def numbers_shown_as_dates(rows: list[list[Any]]) -> list[int]:
    """Return the columns with a date format whose values do not behave like dates."""
    found, has_dates = [], False
    for k, column in enumerate(zip(*rows, strict=True)):
        if not any(issubclass(kind, _Temporal) for kind in set(map(type, column))):
            continue
        days = np.array([_days(cell) for cell in column if isinstance(cell, _Temporal)])
        if len(days) < max(3, sum(isinstance(cell, float) for cell in column) / 3):
            continue  # dates above or below a column of numbers
        name = plain(heading(rows, k))
        if name in DATE_NAMES or re.search("^(date|time)|(date|time)$", name):
            has_dates = True
        elif _are_dates(days, first=not has_dates):
            has_dates |= bool(days.max() >= 1)
        elif _were_typed_as_numbers(column, days):
            raise ValueError(
                f"the column {heading(rows, k)} holds numbers that the spreadsheet took for dates, "
                "as it takes 5.03 for 5 March. Import them again with the right decimal mark."
            )
        else:
            found.append(k)
    return found


def heading(rows: list[list[Any]], k: int) -> str:
    """Return the last text above a column's first date."""
    above = takewhile(lambda cell: not isinstance(cell, _Temporal), (row[k] for row in rows))
    return [str(k + 1), *(cell for cell in above if cell and isinstance(cell, str))][-1]


def without_formats(content: bytes) -> bytes | None:
    """Return an xlsx or xlsb file without its styles, so that every number is read as stored."""
    if not content.startswith(b"PK"):
        return None
    bare = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as book, zipfile.ZipFile(bare, "w") as copy:
        names = [name for name in book.namelist() if not name.startswith("xl/styles.")]
        if len(names) == len(book.namelist()):
            return None
        for name in names:
            copy.writestr(name, book.read(name))
    return bare.getvalue()


def _days(cell: _Temporal) -> float:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_DAY_ZERO, cell)
    elif isinstance(cell, datetime.date) and not isinstance(cell, datetime.datetime):
        cell = datetime.datetime.combine(cell, datetime.time())
    span = cell if isinstance(cell, datetime.timedelta) else cell - _DAY_ZERO
    return span / datetime.timedelta(days=1)


def _were_typed_as_numbers(column: tuple[Any, ...], days: NDArray[np.float64]) -> bool:
    """5.03 becomes 5 March and 5.47 becomes May 1947, while 5.13 stays as it is."""
    if days.min() < _EARLY or (days % 1).any():
        return False
    firsts = sum(getattr(cell, "day", 0) == 1 for cell in column)
    spared = sum(bool(re.fullmatch(r"\d\d?[.,]\d+", str(cell))) for cell in column)
    return 2 * firsts > len(days) or spared > 1


def _are_dates(days: NDArray[np.float64], first: bool) -> bool:
    """Dates run one way, or repeat, or are the table's only ones. Prices wander."""
    is_early, is_whole = np.median(days) < _EARLY, not (days % 1).any()
    if is_early and not is_whole and days.max() >= 1:
        return False
    steps = np.sign(np.diff(days))
    if abs(steps.sum()) >= 0.6 * np.count_nonzero(steps):
        return True
    return not is_early and (first or 2 * len(np.unique(days)) <= len(days))
