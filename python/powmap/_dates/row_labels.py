"""Which column labels the rows, in a file and in a table alike. A word is a `heading_word`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from powmap._dates.headings import COUNTER_NAMES, DATE_NAMES, ROW_NUMBER_NAMES, TIME_NAMES
from powmap._dates.readings import is_ordered

_FEWEST_ROWS = 6  # for numbers to show what they are without a heading


def date_candidates(
    words: Sequence[str], texts: Sequence[int], numeric: Sequence[int]
) -> list[int]:
    """Return the columns that may hold the dates, the likeliest first.

    Dates and text come before numbers, and a heading such as Date before one such as t. Without
    a heading, numbers must stand near the start or at the end.
    """
    ranked = [
        *(k for k in texts if words[k] in DATE_NAMES),
        *texts,
        *(k for names in (DATE_NAMES, TIME_NAMES) for k in numeric if words[k] in names),
        *(k for k in numeric if k < 3 or k == numeric[-1]),
    ]
    return list(dict.fromkeys(ranked))


def may_spell_dates(numbers: NDArray[np.float64]) -> bool:
    """Tell whether there are enough whole numbers to be known for dates such as 20240131."""
    return (
        not (numbers[:100] % 1).any()
        and len(set(numbers[:: 1 + len(numbers) // 999])) >= _FEWEST_ROWS
    )


def labels_rows(word: str, numbers: NDArray[np.float64]) -> bool:
    """Tell whether a heading such as t or index, which may be a ticker too, heads row labels."""
    if word not in COUNTER_NAMES:
        return False
    if (numbers % 1).any():
        return is_ordered(numbers) and word in {*ROW_NUMBER_NAMES, "time", "year"}
    return is_ordered(numbers) or is_numbering(numbers)


def is_numbering(numbers: NDArray[np.float64]) -> bool:
    """Tell whether the numbers are consecutive, in any order."""
    return bool((np.diff(np.sort(numbers)) == 1).all())


def is_counter(numbers: NDArray[np.float64]) -> bool:
    """Tell whether numbers step evenly, or go one way for long and are whole or like years."""
    steps = np.diff(numbers)
    if len(numbers) < _FEWEST_ROWS or not steps.all() or not is_ordered(numbers):
        return False
    like_years = 1800 < numbers.min() < numbers.max() < 2200 and np.abs(steps).max() <= 1
    is_long = len(steps) > 20 and (like_years or not (numbers % 1).any())
    return bool(is_long or np.allclose(steps, steps[0], 1e-6, 0))
