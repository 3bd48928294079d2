"""From series to the correlations of each window, and the distances between windows."""

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._gate import Table, enough_rows
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import Log, count, listing, row_label

_STALE_ROWS = 10
_MOST_DOUBLES = 2**23  # beyond this many entries, single precision halves the time and the memory


class Windows:
    """The windows in which some pair has a correlation. NaN marks a pair that has none."""

    def __init__(self, table: Table, window: int, step: int, log: Log) -> None:
        silences = _has_silences(table)
        values = table.values if silences else _without_stale(table, log)
        self._values = values = np.ascontiguousarray(values)
        self._window, self._least = window, max(enough_rows(window), window // 2)
        n_rows, n_series = self._values.shape
        starts = np.arange(0, n_rows - window + 1, step)
        if len(starts) * n_series * (n_series - 1) // 2 > _MOST_DOUBLES:
            # A level or an odd unit must not cost digits. Any value of a series is near its level.
            values = values - values[np.isnan(values).argmin(axis=0), np.arange(n_series)]
            values /= np.fmax(np.fmax.reduce(abs(values)), 1e-300)
            self._values = values.astype(np.float32)
        with progress_bar("windows") as report:
            included = _core.usable_series(
                self._values, window, self._least, starts, thread_count(None), report
            )
        silent = self._has_rows(starts) & ~included if silences else np.zeros_like(included)
        filled = (included | silent).sum(axis=1) >= 2
        included, silent = included[filled], silent[filled]
        self.starts, self.included = starts[filled], included | silent
        if filled.sum() < 2:
            raise ValueError(
                f"fewer than 2 windows hold 2 series that vary and have {self._least} of the "
                f"{window} rows. Drop the sparse series, or use a longer window."
            )
        if not filled.all():
            ends = map(row_label, table.row_labels[starts[~filled] + window - 1])
            log.notes.append(
                f"Skipped {count(int((~filled).sum()), 'window')} with fewer than 2 usable series, "
                f"ending {listing(ends, 5)}."
            )
        if np.isnan(self._values).any() or not self.included.all():
            log.notes.append(self._on_gaps(table.names))
        if silent.any():
            log.notes.append(_on_silences(table.names, silent))
        # With the longest series first, a window's known pairs lie together, and the distances can
        # pass over the rest.
        self._order = np.argsort(-self.included.sum(axis=0), kind="stable")
        self._layout = (
            self._values.take(self._order, axis=1),
            window,
            self._least,
            self.starts,
            included.take(self._order, axis=1),
            silent.take(self._order, axis=1),
        )

    def compare(self, q: float) -> tuple[FloatArray, FloatArray]:
        """Return the distances of the mapped matrices, and each window's mean correlation."""
        n_windows, n_series = self.included.shape
        row_bytes = n_series * (n_series - 1) // 2 * self._values.itemsize
        _core.require_memory(n_windows * (1.05 * row_bytes + 40 * n_windows))
        with progress_bar("windows") as report:
            pairs, means = _core.map_windows(*self._layout, q, thread_count(None), report)
        with progress_bar("distances") as report:
            return _core.distances(pairs, thread_count(None), report), means

    def mean_matrices(self, labels: NDArray[np.intp]) -> FloatArray:
        """Return the mean of the unmapped matrices that have each label."""
        with progress_bar("states") as report:
            pairs = _core.average_windows(*self._layout, labels, thread_count(None), report)
        n_series = len(self._order)
        rows, columns = self._order[np.array(np.tril_indices(n_series, -1))]
        matrices = np.empty((len(pairs), n_series, n_series))
        matrices[:, rows, columns] = matrices[:, columns, rows] = pairs
        for label, matrix in enumerate(matrices):
            np.fill_diagonal(matrix, np.where(self.included[labels == label].any(0), 1, np.nan))
        return matrices

    def _has_rows(self, starts: NDArray[np.intp]) -> NDArray[np.bool_]:
        before = np.pad(
            np.cumsum(~np.isnan(self._values), axis=0, dtype=np.int32), ((1, 0), (0, 0))
        )
        return np.asarray(before[starts + self._window] - before[starts] >= self._least)

    def _on_gaps(self, names: list[object]) -> str:
        missed = (~self.included).sum(axis=0)
        order = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed)]
        note = (
            f"A pair counts in a window if it shares {self._least} of the {self._window} rows and "
            "varies in them, and two windows are compared on the pairs that count in both."
        )
        if order.size:
            cases = listing((f"{names[k]} ({missed[k]})" for k in order), 8)
            note += f" Series that miss some of the {len(self.starts)} windows: {cases}."
        return note


def _has_silences(table: Table) -> bool:
    """Tell series at rest, such as counts of spikes, from stale quotes.

    A series rests at its least value, which no return does. Most unchanged rows must be such.
    """
    later = table.values[1:]
    unchanged = later == table.values[:-1]
    resting = unchanged & (later == np.fmin.reduce(table.values))
    return bool(2 * np.count_nonzero(resting) > np.count_nonzero(unchanged))


def _on_silences(names: list[object], silent: NDArray[np.bool_]) -> str:
    times = silent.sum(axis=0)
    order = np.argsort(-times, kind="stable")[: np.count_nonzero(times)]
    return (
        "A series that is silent for a whole window counts as unrelated to the others there, so "
        f"the states also reflect which are active. {len(order)} series are silent in some of the "
        f"{len(silent)} windows: {listing((f'{names[k]} ({times[k]})' for k in order), 8)}."
    )


def _without_stale(table: Table, log: Log) -> FloatArray:
    """Make gaps of the stale stretches. They would pass for a time without correlation."""
    repeats = table.values[1:] == table.values[:-1]
    values = table.values
    names: list[object] = []
    for k in np.flatnonzero(repeats.sum(axis=0) >= _STALE_ROWS - 1):
        runs = np.flatnonzero(np.diff(repeats[:, k], prepend=False, append=False)).reshape(-1, 2)
        if len(runs := runs[runs[:, 1] - runs[:, 0] >= _STALE_ROWS - 1]):
            values = values if names else values.copy()
            names.append(table.names[k])
            for first, last in runs:
                values[first : last + 1, k] = np.nan
    if names:
        log.notes.append(
            f"For the states, stretches of {_STALE_ROWS} or more unchanged rows count as gaps, in "
            f"{len(names)} series: {listing(names, 20)}."
        )
    return values
