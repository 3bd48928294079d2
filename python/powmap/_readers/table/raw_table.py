"""One rectangular table, whatever format it came from."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


@dataclass(frozen=True)
class RawTable:
    names: list[str]  # "" for a column without a name
    columns: list[pa.Array]  # trimmed text, or float64
    lines: NDArray[np.intp]  # where each row is in the file, from 1
    fields: list[str] | None = None  # under a header of two levels, each column's field
    separator: str = ""
    title: str = ""  # what a series without a name is called, if not after the file
    across: bool = False  # whether the file has it transposed, so that `lines` count columns

    def heading(self, position: int) -> str:
        return self.names[position] or f"column {position + 1}"

    def where(self, *rows: int) -> str:
        """Say where rows are in the file: "line 7", or "lines 7 and 9"."""
        noun = ("column" if self.across else "line") + "s" * (len(rows) > 1)
        return f"{noun} {' and '.join(str(self.lines[row]) for row in rows)}"
