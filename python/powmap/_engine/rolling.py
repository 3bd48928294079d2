"""Mapped spectra over sliding windows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray, integer, positive
from powmap._engine.arguments import optional_positive
from powmap._gate import Table, enough_rows, refuse_unusable, settle, view_series
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.notebook import result_html
from powmap._text.words import listing

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False, repr=False)
class RollingSpectra:
    """The result of `rolling_spectra`.

    Attributes
    ----------
    eigenvalues : array, windows × K
        Ascending within each window. A window that holds n < K series has n eigenvalues, after
        K − n NaN, so the last column is always the largest.
    ends : Index or array
        The label, or for an array the position, of each window's last row.
    window, step, q, halflife
        The settings.
    included : array of bool, windows × K
        Which series each window holds.
    rows_per_series : Series or array
        How many rows each series has in the whole table.
    notes : tuple of str
        What was left out or put in order.
    """

    eigenvalues: FloatArray
    ends: Any
    window: int
    step: int
    q: float
    halflife: float | None = None
    included: Any = None
    rows_per_series: Any = None
    notes: tuple[str, ...] = ()

    @property
    def n_series(self) -> NDArray[np.intp]:
        """The number of series in each window."""
        counts: NDArray[np.intp] = np.count_nonzero(~np.isnan(self.eigenvalues), axis=1)
        return counts

    def __repr__(self) -> str:
        sizes = " to ".join(map(str, sorted({self.n_series.min(), self.n_series.max()})))
        return (
            f"RollingSpectra({len(self.eigenvalues)} windows of {self.window} rows, "
            f"{sizes} series, step={self.step}, q={self.q:g})"
        )

    def _repr_html_(self) -> str:
        facts = {name: getattr(self, name) for name in ("window", "step", "q", "halflife")}
        windows = {"end": self.ends, "series": self.n_series, "largest": self.eigenvalues[:, -1]}
        return result_html("RollingSpectra", facts, {"Windows": windows}, self.notes)


def rolling_spectra(
    returns: Any,
    window: int = 250,
    step: int = 5,
    q: float = 1.5,
    *,
    halflife: float | None = None,
    min_rows: int | None = None,
    threads: int | None = None,
) -> RollingSpectra:
    """Return the spectrum of the mapped Pearson matrix of each sliding window.

    With gaps, the correlations are pairwise, and each window holds the series that have enough
    rows in it. So a stock that was listed late joins when it can.

    Parameters
    ----------
    returns : array or table
        A row per observation, oldest first unless the rows have dates. NaN is a gap. Rows that are
        wholly empty are left out.
    window : int
        Rows in a window. There may be fewer than there are series.
    step : int
        Window i starts at row i·step. Rows after the last whole window are not used.
    q : float
        The power.
    halflife : float, optional
        Weights the rows of each window, as in `correlation`.
    min_rows : int, optional
        The rows that a series must have in a window, and share with each other series there; of a
        pair that shares fewer, the shorter is left out. By default 10, or half a shorter window.
    threads : int, optional
        By default, every processor that the process may use.

    Raises
    ------
    ValueError
        If a series has an infinity or too few rows in all, or is constant throughout a window.
    """
    table = settle(view_series(returns, "returns"))
    window, step, q = integer("window", window, 2), integer("step", step, 1), positive("q", q)
    halflife = optional_positive("halflife", halflife)
    least = enough_rows(window) if min_rows is None else integer("min_rows", min_rows, 2, window)
    shared = least if table.has_gaps else None
    if shared and len(table.values) >= window:
        refuse_unusable(table)
    try:
        with progress_bar("windows") as report:
            spectra, included = _core.rolling_spectra(
                table.values, window, step, q, halflife, shared, thread_count(threads), report
            )
    except ValueError as error:
        raise table.explain(error) from None
    ends = table.row_labels[window - 1 :: step]
    rows, notes = table.label(table.rows_per_series), table.notes + _absences(table, included)
    return RollingSpectra(spectra, ends, window, step, q, halflife, included, rows, notes)


def _absences(table: Table, included: Mask) -> tuple[str, ...]:
    absent = np.flatnonzero(~included.all(axis=0))
    if not absent.size:
        return ()
    names = table.take_series(absent).names
    return (
        f"{(~included.all(axis=1)).sum()} of {len(included)} windows leave out series that have "
        f"too few rows there, and have NaN for as many eigenvalues: {listing(names, 20)}.",
    )
