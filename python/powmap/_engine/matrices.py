"""Series → correlation → power map → spectrum."""

from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

import powmap._core as _core
from powmap._checks import FloatArray, flag, positive
from powmap._engine.arguments import contiguous, is_column_major, optional_positive
from powmap._engine.pairs import correlate
from powmap._gate import as_matrix, as_target, view_series
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

if TYPE_CHECKING:
    from pandas import DataFrame


@overload
def correlation(
    series: "DataFrame",
    *,
    normalize: bool = ...,
    halflife: float | None = ...,
    threads: int | None = ...,
) -> "DataFrame": ...
@overload
def correlation(
    series: ArrayLike,
    *,
    normalize: bool = ...,
    halflife: float | None = ...,
    threads: int | None = ...,
) -> FloatArray: ...
def correlation(
    series: Any,
    *,
    normalize: bool = True,
    halflife: float | None = None,
    threads: int | None = None,
) -> Any:
    """Return the K × K correlation matrix of T × K series, or of each table in a stack.

    NaN is a gap. Each entry then comes from the rows that its two series share, as in
    `DataFrame.corr`, and the matrix need not be positive semidefinite; `clean` gives one that is.

    Parameters
    ----------
    series : array or table
        Of shape (..., T, K), a row per observation. Rows with dates are put in order, and rows
        that are wholly empty are left out. float32 stays float32; other numbers become float64.
    normalize : bool
        Pearson's matrix if true. If false, the mean product XᵀX/T, neither centred nor rescaled.
    halflife : float, optional
        Gives row t the weight 2^(−(T − 1 − t)/halflife), so the last row counts most.
    threads : int, optional
        By default, every processor that the process may use.

    Raises
    ------
    ValueError
        If a series has an infinity or too few rows or, for Pearson's matrix, is constant.

    Warns
    -----
    UserWarning
        If two series share too few rows. Their entry is NaN if they share fewer than 2 (none, for
        the mean product), or if one of them is constant there.
    """
    table = view_series(series, "series", stacks=True)
    normalize, halflife = flag("normalize", normalize), optional_positive("halflife", halflife)
    return table.label_matrix(correlate(table, normalize, halflife, thread_count(threads)))


@overload
def power_map(
    matrix: "DataFrame", q: float, *, out: "DataFrame | None" = ..., threads: int | None = ...
) -> "DataFrame": ...
@overload
def power_map(
    matrix: ArrayLike, q: float, *, out: FloatArray | None = ..., threads: int | None = ...
) -> FloatArray: ...
def power_map(matrix: Any, q: float, *, out: Any = None, threads: int | None = None) -> Any:
    """Return sign(C)·|C|^q, entry by entry.

    The result need not be positive semidefinite; `clean` gives a matrix that is.

    Parameters
    ----------
    matrix : array or table
        A symmetric matrix, or a stack of them.
    q : float
        The power, above 0.
    out : array or DataFrame, optional
        Receives the result and is returned; `out=matrix` maps in place. Bad input leaves it as
        it was; Ctrl-C may leave it partly written.
    threads : int, optional
        By default, every processor that the process may use.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).

    Examples
    --------
    >>> pm.power_map([[1, -0.25], [-0.25, 1]], 1.5)
    array([[ 1.   , -0.125],
           [-0.125,  1.   ]])
    """
    table, q = as_matrix(matrix), positive("q", q)
    turned = is_column_major(table.values)
    array = contiguous(table.values.T if turned else table.values)
    target = None if out is None else as_target(out, array)
    direct = _direct(target, array, turned)
    try:
        with progress_bar("power map") as report:
            mapped = _core.power_map(array, q, direct, thread_count(threads), report)
    except ValueError as error:
        raise table.explain(error) from None
    mapped = mapped.T if turned else mapped
    if target is None:
        return table.label_like(mapped)
    if direct is None:
        target[:, :] = mapped
    return out


def eigenvalues(matrix: ArrayLike, threads: int | None = None) -> FloatArray:
    """Return the eigenvalues of a symmetric matrix, or of each in a stack, ascending.

    They are within 1e-13·‖A‖₂ of LAPACK's in float64 and 1e-5·‖A‖₂ in float32. Neither the
    number of threads nor a matrix's place in the stack changes a bit of them.

    Parameters
    ----------
    matrix : array or table
        Of shape (..., K, K). float32 stays float32; other numbers become float64. An asymmetry
        of up to 1e-10 of the largest entry (1e-5 in float32) is taken for rounding and averaged.
    threads : int, optional
        By default, every processor that the process may use.
    """
    table = as_matrix(matrix)
    array = contiguous(table.values.T if is_column_major(table.values) else table.values)
    try:
        with progress_bar("eigenvalues") as report:
            return _core.eigenvalues(array, thread_count(threads), report)
    except ValueError as error:
        raise table.explain(error) from None


def _direct(target: Any, array: FloatArray, turned: bool) -> FloatArray | None:
    """Return `target` if the core can write straight to it while it reads `array`."""
    if not isinstance(target, np.ndarray):
        return None
    view: FloatArray = target.T if turned else target
    safe = view.ctypes.data == array.ctypes.data or not np.may_share_memory(view, array)
    return view if safe and view.flags.c_contiguous and view.flags.aligned else None
