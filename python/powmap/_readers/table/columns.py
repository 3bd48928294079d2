"""What a column holds."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from powmap._dates import is_ordered
from powmap._readers.cells.cell_types import Cell, classify
from powmap._readers.table.numbers import plain_numbers


def column_kind(column: pa.Array) -> Cell:
    """Return what most of a column's cells are, gaps apart."""
    if column.type != pa.string():
        return Cell.NUMBER
    kinds = _filled_kinds([column[k * (len(column) - 1) // 6].as_py() for k in range(7)])
    if len(kinds) < 3:
        kinds = _filled_kinds(column.unique()[:20].to_pylist())
    return max(kinds, key=kinds.count, default=Cell.EMPTY)


def _filled_kinds(cells: list[str]) -> list[Cell]:
    return [kind for kind in map(classify, cells) if kind not in (Cell.EMPTY, Cell.GAP)]


def as_text(column: pa.Array) -> pa.Array:
    if column.type == pa.string():
        return column
    encoded = column.dictionary_encode(null_encoding="encode")
    spelled = [
        f"{x:.17g}" if x is not None and x == x else "" for x in encoded.dictionary.to_pylist()
    ]
    return pa.array(spelled, pa.string()).take(encoded.indices)


def whole_numbers(column: pa.Array) -> NDArray[np.float64] | None:
    numbers = plain_numbers(column)
    whole = numbers is not None and np.isfinite(numbers).all() and not (numbers % 1).any()
    return numbers if whole else None


def is_counter(numbers: NDArray[np.float64]) -> bool:
    """Tell whether numbers step evenly, or go one way for long and are whole or like years."""
    steps = np.diff(numbers)
    if len(steps) < 5 or not steps.all() or not is_ordered(numbers):
        return False
    like_years = 1800 < numbers.min() < numbers.max() < 2200 and np.abs(steps).max() <= 1
    is_long = len(steps) > 20 and (like_years or not (numbers % 1).any())
    return is_long or np.allclose(steps, steps[0], 1e-6, 0)


def counts_rows(column: pa.Array) -> bool:
    numbers = whole_numbers(column)
    return numbers is not None and is_counter(numbers)
