"""How the series were observed: the weights of the rows, and the gaps. Copies share both."""

import numpy as np
from numpy.typing import DTypeLike, NDArray

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._gate import enough_rows
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count


class Sampling:
    """Whatever the weights and the gaps decide, worked out once.

    Series that have the same rows have the same pattern. Complete series all have pattern 0.
    """

    def __init__(
        self, pattern: NDArray[np.intp], rows_of: NDArray[np.bool_], halflife: float | None = None
    ) -> None:
        n_obs = rows_of.shape[1]
        ages = np.arange(n_obs)[::-1]
        weights = np.ones(n_obs) if halflife is None else 0.5 ** (ages / halflife)
        self.halflife = halflife
        self.weights: FloatArray = weights / weights.sum()
        self.pattern, self.rows_of = pattern, rows_of
        shared, squares = (self._shared(self.weights**n) for n in (1, 2))
        self.shares: FloatArray = shared.diagonal()[self.pattern]  # of the weight, by series
        # For each pair of patterns, the number of equally weighted rows that would be as noisy.
        self.shared_rows: FloatArray = shared**2 / np.maximum(squares, np.finfo(float).tiny)
        self.effective_rows: FloatArray = self.shared_rows.diagonal()[self.pattern]
        self.too_short = self.shared_rows < enough_rows(int(self.effective_rows.max())) - 1e-6
        shared[self.too_short] = 0
        self.core = _core.Sampling(self.weights, self.rows_of, shared, self.pattern)

    def standardise(self, series: FloatArray, dtype: DTypeLike) -> FloatArray:
        """Give each series a mean of 0 and a variance of 1 over its own rows."""
        with progress_bar("standardising") as report:
            return _core.standardise(
                series, self.weights, np.dtype(dtype), thread_count(None), report
            )

    def _shared(self, weights: FloatArray) -> FloatArray:
        """For each pair of patterns, add up `weights` over the rows that both have."""
        root = self.rows_of * np.sqrt(weights)
        return np.asarray(root @ root.T)


def no_gaps(n_obs: int, n_series: int) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    return np.zeros(n_series, np.intp), np.ones((1, n_obs), bool)


def find_patterns(series: FloatArray) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return the pattern of each series, and which rows each pattern has."""
    if not (absent := np.isnan(series)).any():
        return no_gaps(*series.shape)
    by_series, known = np.ascontiguousarray(~absent.T), dict[bytes, int]()
    pattern = np.array([known.setdefault(rows.tobytes(), len(known)) for rows in by_series])
    return pattern, by_series[np.unique(pattern, return_index=True)[1]]
