"""The cells of a document, whether it is text or a workbook."""

import re

import numpy as np

from powmap._readers.cells.grid import Grid, text_grid
from powmap._readers.cells.separators import read_text
from powmap._readers.cells.workbooks import WORKBOOK, sheet_grids
from powmap._text.words import Log


def read_grids(content: bytes, encoding: str | None, log: Log) -> list[Grid]:
    """Return the cells of a text file, or of each sheet of a workbook."""
    if content.startswith(WORKBOOK):
        return [grid for _, grid, _ in sheet_grids(content, None)]
    return [text_grid(*read_text(content, encoding, log, numeric=False))]


def unfolded(grid: Grid) -> Grid:
    """Split lines that a spreadsheet, expecting another separator, kept whole in one cell."""
    if grid.lengths.max(initial=0) != 1:
        return grid
    lines = grid.column(0, np.arange(len(grid.lengths))).to_pylist()
    if not any(re.search(r"[,;\t].*[,;\t]", line) for line in lines[:100]):
        return grid
    return text_grid(*read_text("\n".join(lines).encode(), "utf-8", Log()))
