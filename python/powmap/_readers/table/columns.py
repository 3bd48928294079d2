"""What a column holds."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from powmap._dates import is_counter
from powmap._readers.cells.cell_types import Cell, classify

COMMON_GAPS = ["", "NA", "N/A", "#N/A", "null", ".", "NaN", "nan", "NULL"]
_GAPS = pa.array(COMMON_GAPS)


def column_kind(column: pa.Array) -> Cell:
    """Return what most of a column's cells are, gaps apart."""
    if column.type != pa.string():
        return Cell.NUMBER if _has_number(column[:1]) or _has_number(column) else Cell.EMPTY
    kinds = _filled_kinds([column[k * (len(column) - 1) // 6].as_py() for k in range(7)])
    if len(kinds) < 3:
        kinds = _filled_kinds(column.unique()[:20].to_pylist())
    return max(kinds, key=kinds.count, default=Cell.EMPTY)


def _has_number(column: pa.Array) -> bool:
    return not np.isnan(column.to_numpy(zero_copy_only=False)).all()


def _filled_kinds(cells: list[str]) -> list[Cell]:
    return [kind for kind in map(classify, cells) if kind not in (Cell.EMPTY, Cell.GAP)]


def plain_numbers(column: pa.Array) -> NDArray[np.float64] | None:
    """Return a column that needs no more than `float`, or None."""
    with suppress(pa.ArrowInvalid):
        if column.type == pa.string():
            column = with_nulls(column, pc.is_in(column, _GAPS))
        return as_floats(column)
    return None


def with_nulls(column: pa.Array, gaps: pa.Array | NDArray[np.bool_]) -> pa.Array:
    return pc.if_else(gaps, None, column)


def as_floats(column: pa.Array) -> NDArray[np.float64]:
    floats = column if column.type == pa.float64() else column.cast(pa.float64())
    return np.asarray(floats.to_numpy(zero_copy_only=False))


def whole_numbers(column: pa.Array) -> NDArray[np.float64] | None:
    numbers = plain_numbers(column)
    whole = numbers is not None and np.isfinite(numbers).all() and not (numbers % 1).any()
    return numbers if whole else None


def counts_rows(column: pa.Array) -> bool:
    numbers = whole_numbers(column)
    return numbers is not None and is_counter(numbers)
