"""Matrices: any square one, and a ready correlation or covariance matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._gate.kinds import as_table, is_instance
from powmap._gate.table import Table

_ROUNDING = 1e-6


def as_matrix(data: Any, name: str = "matrix") -> Table:
    """Return a matrix or a stack without looking at the numbers, which the core checks."""
    table = as_table(data, name, dated=False)
    if table.values.ndim < 2:
        raise ValueError(
            f"{name} must be square, or a stack of square matrices, "
            f"but its shape is {table.values.shape}."
        )
    return table


def as_loadings(data: Any) -> Table:
    """Return a table with a row per series, turned so that the series are its columns."""
    table = as_table(data, "loadings", dated=False)
    if table.values.ndim != 2:
        raise ValueError(
            "loadings must have a row per series and a column per factor, "
            f"but its shape is {table.values.shape}."
        )
    return Table(table.values.T, table.rows, table.columns)


def as_target(out: Any, result: FloatArray) -> Any:
    """Check that `out` can hold a result like this, and return what to assign it to."""
    frame = is_instance(out, "pandas", "DataFrame")
    if not frame and not (isinstance(out, np.ndarray) and out.flags.writeable):
        raise ValueError("out must be a writable NumPy array or a pandas DataFrame.")
    dtypes = set(out.dtypes) if frame else {out.dtype}
    if out.shape != result.shape or dtypes != {result.dtype}:
        raise ValueError(
            f"out must have the shape {result.shape} and the dtype {result.dtype} of the result, "
            f"but it has {out.shape} and {', '.join(map(str, dtypes))}."
        )
    return out.iloc if frame else out


def matrix_rows(data: Any, n_obs: int | None) -> int | None:
    """Return the number of rows behind `data` if it is meant as a ready matrix, else None."""
    ready = n_obs is None and is_instance(data, "powmap._panel", "ReadyMatrix")
    return data.n_obs if ready else n_obs


def as_ready_matrix(data: Any, name: str = "the matrix") -> tuple[Table, FloatArray]:
    """Return a correlation or covariance matrix in float64, and its correlations."""
    table = as_table(data, name, dated=False)
    table.values = table.values.astype(np.float64, copy=False)
    shape = table.values.shape
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(
            f"n_obs is for a square matrix, but the shape is {shape}. "
            "If these are returns, leave n_obs out."
        )
    if table.columns is None:
        return table, to_correlation(table.values, [f"series {k}" for k in table.names])
    if table.rows is not None and table.rows.is_unique and set(table.rows) == set(table.columns):
        table = table.take_rows(table.rows.get_indexer(table.columns))
    return table, to_correlation(table.values, table.names)


def to_correlation(values: FloatArray, names: Sequence[object]) -> NDArray[np.float64]:
    """Scale a covariance matrix to a unit diagonal, or name an entry that makes it none."""

    def refuse(faults: NDArray[np.bool_], problem: str) -> None:
        if faults.any():
            k, m = np.argwhere(faults)[0]
            entry = f"the entry for {names[int(k)]} and {names[int(m)]} is {values[k, m]:g}"
            raise ValueError(f"{entry}, {problem.format(mirror=values[m, k])}.")

    if len(values) < 2:
        raise ValueError("a matrix needs at least 2 series.")
    refuse(~np.isfinite(values), "but every entry must be a finite number")
    refuse(np.diag(np.diag(values) <= 0), "but a variance must be above 0")
    scale = np.sqrt(np.diag(values))
    scaled = values / scale / scale[:, None]
    refuse(
        np.abs(scaled - scaled.T) > _ROUNDING,
        "but its mirror image is {mirror:g}: the matrix is not symmetric",
    )
    refuse(np.abs(scaled) > 1 + 1e-3, "which means a correlation beyond ±1")
    correlation = np.asarray((scaled + scaled.T) / 2, np.float64)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def refuse_matrix(table: Table, cure: str) -> None:
    """Refuse series that can only be a correlation or covariance matrix."""
    values = table.values
    square = len(values) == values.shape[1] > 2 and (np.diag(values) > 0).all()
    if square and np.allclose(values, values.T, atol=0):
        raise ValueError(
            f"returns is square and symmetric, like a correlation or covariance matrix. {cure}"
        )
