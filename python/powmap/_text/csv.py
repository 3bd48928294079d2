"""CSV in which text stays text: no spreadsheet runs a label as a formula."""

import re
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

# A spreadsheet splits by its own locale's separator, and then our quotes protect nothing. So a
# cell may begin after any separator within a label.
_CELL_START = r"(?:^|(?<=[,;|\t\r\n]))"
_FORMULA = r"""(?=[\s"']*[-=+@－＝＋＠])"""


def as_cell(label: object) -> str:
    """Put an apostrophe wherever a spreadsheet could see a formula begin."""
    return re.sub(_CELL_START + _FORMULA, "'", str(label))


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return re.sub(f"{_CELL_START}'{_FORMULA}", "", cell) if "'" in cell else cell


def write_csv(table: "DataFrame", file: IO[bytes], *, index: bool = True) -> None:
    """Write UTF-8, with `as_cell` applied to labels, to the axes' names and to cells of text."""
    safe = table.rename(index=_guarded, columns=_guarded)
    safe = safe.rename_axis(
        index=[_guarded(name) for name in table.index.names],
        columns=[_guarded(name) for name in table.columns.names],
    )
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind in "OSU":
            safe.isetitem(position, safe.iloc[:, position].map(_guarded).array)
    safe.to_csv(file, index=index, lineterminator="\n")


def _guarded(value: Any) -> Any:
    return as_cell(value) if isinstance(value, str) else value
