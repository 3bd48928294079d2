"""A table as a ready correlation or covariance matrix."""

import numpy as np
import pandas as pd
import pyarrow as pa

from powmap._gate import check_unique, to_correlation
from powmap._readers.accounting import name_other_columns
from powmap._readers.cells.cell_types import Cell
from powmap._readers.names import tidy_name
from powmap._readers.table.columns import column_kind
from powmap._readers.table.numbers import read_numbers
from powmap._readers.table.raw_table import RawTable, as_text
from powmap._text.words import Log, listing


def looks_like_matrix(table: RawTable, decimal: str | None) -> bool:
    size = len(table.lines)
    if len(table.columns) - size not in (0, 1) or column_kind(table.columns[0]) is Cell.DATE:
        return False
    try:
        values = _square(table, decimal, Log()).to_numpy()
    except ValueError:
        return False
    mirrored = np.isclose(values, values.T, rtol=1e-3) | np.isnan(values + values.T)
    return bool(size > 1 and mirrored.mean() > 0.8 and not (np.diag(values) < 0).any())


def read_matrix(table: RawTable, decimal: str | None, log: Log) -> pd.DataFrame:
    frame = _square(table, decimal, log)
    values = frame.to_numpy(copy=True)
    upper = np.triu_indices(len(values), 1)
    if np.isnan(values[upper]).all() != np.isnan(values.T[upper]).all():
        values = np.where(np.isnan(values), values.T, values)
        log.notes.append("The file holds one triangle of the matrix, which was mirrored.")
    alone = np.isnan(values).sum(axis=0) >= max(2, len(values) - 1)
    dead = (np.diag(values) == 0) | alone
    log.dropped |= dict.fromkeys(frame.columns[dead], "constant")
    names = frame.columns[~dead]
    values = values[np.ix_(~dead, ~dead)]
    to_correlation(values, list(names))
    return pd.DataFrame((values + values.T) / 2, index=names, columns=names)


def _square(table: RawTable, decimal: str | None, log: Log) -> pd.DataFrame:
    table, size = table.as_written([0]), len(table.lines)
    kinds = [column_kind(column) for column in table.columns]
    texts = [k for k, kind in enumerate(kinds) if kind is Cell.TEXT]
    if any(table.names) and (not table.names[0] or _labels(table.columns[0]) == table.names[1:]):
        texts = [0, *texts]  # names that look like numbers
    rows = _labels(table.columns[texts[0]]) if texts else []
    columns = {k: name for k, name in enumerate(table.names) if k not in texts}
    for k, name in list(columns.items()):
        # The row of a constant series may hold only its name, and then is not part of the table.
        if len(columns) > size and kinds[k] is Cell.EMPTY and name not in rows:
            log.dropped[columns.pop(k)] = "constant"
    if len(columns) != size:
        raise ValueError(
            f"--n-obs is for a square matrix, but the table has {size} rows and "
            f"{len(columns)} columns of values. If these are series, leave --n-obs out."
        )
    names = list(columns.values())
    if not any(names):
        names = rows or [str(number + 1) for number in range(len(columns))]
    check_unique(names, "in the header")
    numbers = read_numbers(table, list(columns), decimal, log)
    if wordy := [name for k, name in zip(columns, names, strict=True) if k not in numbers]:
        raise ValueError(f"the matrix holds text, not numbers, for {listing(wordy, 10)}.")
    name_other_columns(table, [*texts[:1], *columns], log)
    frame = pd.DataFrame(np.array(list(numbers.values())).T, columns=names)
    if set(rows) == set(names):  # the rows may be in another order
        frame = frame.iloc[pd.Index(rows).get_indexer(pd.Index(names))]
    elif rows and not all(label.isdigit() for label in rows):
        odd = next(label for label in [*rows, *names] if (label in rows) != (label in names))
        log.warnings.append(f"Row and column names differ ({odd}); they were matched by position.")
    return frame.set_axis(names)


def _labels(column: pa.Array) -> list[str]:
    return [tidy_name(label) for label in as_text(column).to_pylist()]
