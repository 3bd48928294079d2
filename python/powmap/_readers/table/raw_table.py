"""One rectangular table, whatever format it came from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from powmap._dates import EXCEL_EPOCH


@dataclass(frozen=True)
class RawTable:
    names: list[str]  # "" for a column without a name
    columns: list[pa.Array]  # trimmed text, or float64
    lines: NDArray[np.intp]  # where each row is in the file, from 1
    fields: list[str] | None = None  # under a header of two levels, each column's field
    separator: str = ""
    title: str = ""  # what a series without a name is called, if not after the file
    across: bool = False  # whether the file has it transposed, so that `lines` count columns
    spelling: Callable[[list[pa.Array]], list[pa.Array]] | None = None  # see `as_written`
    matrix: NDArray[np.float64] | None = None  # whose rows the float64 columns may be views of
    time: list[int] | None = None  # the columns that give it, if the user has named them
    day_zero: str = EXCEL_EPOCH  # of a spreadsheet's day numbers

    def select(self, positions: list[int]) -> "RawTable":
        names, columns = ([own[k] for k in positions] for own in (self.names, self.columns))
        fields = self.fields and [self.fields[k] for k in positions]
        return replace(self, names=names, columns=columns, fields=fields)

    def as_written(self, positions: Iterable[int]) -> "RawTable":
        """Return the table with these columns as text, if the file has them as text."""
        if self.spelling is None:
            return self
        wanted = {k: self.columns[k] for k in positions}
        texts = dict(zip(wanted, self.spelling(list(wanted.values())), strict=True))
        return replace(self, columns=[texts.get(k, x) for k, x in enumerate(self.columns)])

    def text(self, position: int) -> pa.Array:
        return as_text(self.as_written([position]).columns[position])

    def heading(self, position: int) -> str:
        return self.names[position] or f"column {position + 1}"

    def where(self, *rows: int) -> str:
        """Say where rows are in the file: "line 7", or "lines 7 and 9"."""
        noun = ("column" if self.across else "line") + "s" * (len(rows) > 1)
        return f"{noun} {' and '.join(str(self.lines[row]) for row in rows)}"


def as_text(column: pa.Array) -> pa.Array:
    if column.type == pa.string():
        return column
    encoded = column.dictionary_encode(null_encoding="encode")
    spelled = [
        f"{x:.17g}" if x is not None and x == x else "" for x in encoded.dictionary.to_pylist()
    ]
    return pa.array(spelled, pa.string()).take(encoded.indices)
