"""Mapped spectra over sliding windows."""

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray, integer, positive
from powmap._engine.arguments import optional_positive
from powmap._engine.matrices import eigenvalues, power_map
from powmap._gate import (
    Table,
    enough_rows,
    refuse_unusable,
    settle,
    shared_rows,
    unusable,
    view_series,
)
from powmap._system.progress import progress_bar
from powmap._system.threads import limit_threads, thread_count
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
    with progress_bar("windows") as report:
        sweep = _Sweep(window, step, q, halflife, least, thread_count(threads), report)
        if table.has_gaps and len(table.values) >= window:
            refuse_unusable(table)
            with limit_threads(threads):
                spectra, included = sweep.with_gaps(table)
        else:
            spectra = sweep.complete(table, report)
            included = np.ones(spectra.shape, bool)
    ends = table.row_labels[window - 1 :: step]
    rows, notes = table.label(table.rows_per_series), table.notes + _absences(table, included)
    return RollingSpectra(spectra, ends, window, step, q, halflife, included, rows, notes)


@dataclass
class _Sweep:
    window: int
    step: int
    q: float
    halflife: float | None
    least: int
    threads: int
    report: progress_bar

    def complete(self, table: Table, report: Any) -> FloatArray:
        try:
            return _core.rolling_spectra(
                table.values, self.window, self.step, self.q, self.halflife, self.threads, report
            )
        except ValueError as error:
            raise table.explain(error) from None

    def with_gaps(self, table: Table) -> tuple[FloatArray, Mask]:
        """Neighbouring windows with the same complete series go to the core together."""
        starts = range(0, len(table.values) - self.window + 1, self.step)
        present = ~np.isnan(table.values)
        counts = np.array([present[start : start + self.window].sum(axis=0) for start in starts])
        included = counts >= self.least
        complete = (included == (counts == self.window)).all(axis=1) & included.any(axis=1)
        _core.require_memory(counts.size * table.values.itemsize)
        spectra = np.full(counts.shape, np.nan, table.values.dtype)
        for _, group in groupby(
            range(len(starts)), lambda i: included[i].tobytes() if complete[i] else i
        ):
            run = list(group)
            first, last = run[0], run[-1]
            rows = slice(starts[first], starts[last] + self.window)
            part = table.take_rows(rows).take_series(included[first])
            if complete[first]:
                found = self.complete(part, partial(self._advance, run, len(starts)))
            else:
                found, kept = self._pairwise(part)
                included[first, np.flatnonzero(included[first])] = kept
            spectra[first : last + 1, table.values.shape[1] - found.shape[-1] :] = found
            self._advance(run, len(starts), 1)
        return spectra, included

    def _advance(self, run: list[int], windows: int, fraction: float) -> None:
        self.report(run[0] + fraction * len(run), windows)

    def _pairwise(self, part: Table) -> tuple[FloatArray, Mask]:
        """Return the spectrum of one window, and the series that have an entry with each other."""
        values, counts = part.values, part.rows_per_series
        kept = np.ones(len(counts), bool)
        if not len(counts):
            return np.empty(0), kept
        matrix, _ = _core.pairwise_correlation(values, True, self.halflife, self.threads, _ignore)
        faults = np.isnan(matrix) | (shared_rows(values) < self.least)
        if faults.diagonal().any():  # a series that is constant with no gap is an error
            stale = [k for k in unusable(values) if counts[k] == self.window]
            if stale:
                self.complete(part.take_series(stale), _ignore)
            kept = ~faults.diagonal()
        suspects = np.flatnonzero(faults.any(axis=0))
        for k in suspects[np.argsort(counts[suspects], kind="stable")]:  # the shortest first
            kept[k] &= not faults[k, kept].any()
        if not kept.all():
            matrix = matrix[np.ix_(kept, kept)]
        if not matrix.size:
            return np.empty(0), kept
        return eigenvalues(power_map(matrix, self.q, out=matrix)), kept


def _ignore(fraction: float) -> None:
    """One window is too quick for a progress bar."""


def _absences(table: Table, included: Mask) -> tuple[str, ...]:
    absent = np.flatnonzero(~included.all(axis=0))
    if not absent.size:
        return ()
    names = table.take_series(absent).names
    return (
        f"{(~included.all(axis=1)).sum()} of {len(included)} windows leave out series that have "
        f"too few rows there, and have NaN for as many eigenvalues: {listing(names, 20)}.",
    )
