"""Eigenvalues with their vectors."""

from typing import Any, NamedTuple

import powmap._core as _core
from powmap._checks import integer
from powmap._engine.arguments import contiguous, is_column_major
from powmap._gate import as_matrix
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count


class Eigensystem(NamedTuple):
    eigenvalues: Any
    eigenvectors: Any


def eigh(matrix: Any, top: int | None = None, threads: int | None = None) -> Eigensystem:
    """Return the eigenvalues and eigenvectors of a symmetric matrix, or of each in a stack.

    No entry of AV − VΛ exceeds 1e-13·‖A‖₂, and none of VᵀV − I exceeds 1e-12; in float32, 2e-5
    and 1e-4. Neither the number of threads nor a matrix's place in the stack changes a bit.

    Parameters
    ----------
    matrix : array or table
        Of shape (..., K, K), as for `eigenvalues`. float32 stays float32.
    top : int, optional
        Only this many of the largest eigenvalues. The fewer, the quicker, most of all if they
        stand apart from the rest. A repeated eigenvalue comes with all its copies.
    threads : int, optional
        By default, every processor that the process may use.

    Returns
    -------
    eigenvalues : ndarray
        Of shape (..., top), ascending.
    eigenvectors : ndarray or table
        Of shape (..., K, top): a unit vector in each column, and a table's names on the rows. In
        each vector, the entry of largest magnitude is positive; among equals, the first.

    Examples
    --------
    >>> values, vectors = pm.eigh([[1, 0.5], [0.5, 1]], top=1)
    >>> values.round(3), vectors[:, 0].round(3)
    (array([1.5]), array([0.707, 0.707]))
    """
    table = as_matrix(matrix)
    top = None if top is None else integer("top", top, 1)
    array = contiguous(table.values.T if is_column_major(table.values) else table.values)
    try:
        with progress_bar("eigenvectors") as report:
            values, vectors = _core.eigh(array, top, thread_count(threads), report)
    except ValueError as error:
        raise table.explain(error) from None
    return Eigensystem(values, table.label(vectors))
