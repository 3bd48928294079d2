"""What `market_states` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._text.notebook import result_html
from powmap._text.words import count, row_label


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarketStates:
    """The states of N windows. `to_dict` gives them as ``powmap states --json`` does.

    Attributes
    ----------
    labels : ndarray
        Each window's state. States are numbered from 0 by rising mean correlation.
    starts, ends : Index or array
        The label, or for an array the position, of each window's first and last row.
    matrices : ndarray, or a list of labelled matrices if the series have names
        For each state, the mean of its windows' unmapped matrices. NaN marks a pair that none of
        them has.
    transitions : ndarray
        Entry (a, b) is the share of the windows in state a whose next window is in state b. The
        row is NaN for a state that no window follows.
    distances : ndarray, N × N
    mean_correlations : ndarray
        Each window's mean unmapped correlation.
    coordinates : ndarray, N × 2
        A map of the windows that keeps their distances as well as a plane can.
    window, step, q
        The settings.
    series : list
        The labels of the series; for an array, their positions.
    sectors : dict
        The series of each sector, if sectors were given.
    rows_per_series : dict
    included : ndarray of bool, N × K
        Whether a series has enough rows, and varies, in a window.
    source, dropped, notes, warnings
        As in `Analysis`.
    """

    labels: NDArray[np.intp]
    starts: Any
    ends: Any
    matrices: Any
    transitions: FloatArray
    distances: FloatArray
    mean_correlations: FloatArray
    coordinates: FloatArray
    window: int
    step: int
    q: float
    source: str | None
    series: list[Any]
    sectors: dict[str, list[Any]]
    rows_per_series: dict[Any, int]
    included: NDArray[np.bool_]
    dropped: dict[str, str]
    notes: list[str]
    warnings: list[str]

    @property
    def n_states(self) -> int:
        """The number of states."""
        return len(self.transitions)

    @property
    def periods(self) -> pd.DataFrame:
        """Each run of one `state`: the ends of its `first` and `last` window, and its `windows`."""
        firsts = np.flatnonzero(np.diff(self.labels, prepend=-1))
        lengths = np.diff(firsts, append=len(self.labels))
        return pd.DataFrame(
            {
                "state": self.labels[firsts],
                "first": list(self.ends[firsts]),
                "last": list(self.ends[firsts + lengths - 1]),
                "windows": lengths,
            }
        )

    @property
    def summary(self) -> pd.DataFrame:
        """For each state, its `mean_correlation` and its numbers of `windows` and `periods`."""
        windows = np.bincount(self.labels)
        return pd.DataFrame(
            {
                "mean_correlation": np.bincount(self.labels, self.mean_correlations) / windows,
                "windows": windows,
                "periods": np.bincount(self.periods["state"]),
            }
        ).rename_axis("state")

    def to_dict(self) -> dict[str, Any]:
        """Return all but the matrices and the distances, for strict JSON. Labels become text."""
        periods = self.periods
        periods[["first", "last"]] = periods[["first", "last"]].map(row_label)
        return {
            "source": self.source,
            "window": self.window,
            "step": self.step,
            "q": self.q,
            "n_states": self.n_states,
            "states": self.summary.reset_index().to_dict("records"),
            "periods": periods.to_dict("records"),
            "transitions": [
                [None if np.isnan(share) else share for share in row]
                for row in self.transitions.tolist()
            ],
            "labels": self.labels.tolist(),
            "starts": list(map(row_label, self.starts)),
            "ends": list(map(row_label, self.ends)),
            "mean_correlations": self.mean_correlations.tolist(),
            "coordinates": self.coordinates.tolist(),
            "series_per_window": self.included.sum(axis=1).tolist(),
            "series": list(map(str, self.series)),
            "rows_per_series": {str(name): rows for name, rows in self.rows_per_series.items()},
            "dropped": self.dropped,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return (
            f"MarketStates({count(self.n_states, 'state')}, {len(self.labels)} windows of "
            f"{self.window} rows, {len(self.series)} series, step={self.step}, q={self.q:g}, "
            f"{count(len(self.notes), 'note')})"
        )

    def _repr_html_(self) -> str:
        facts = {
            "series": len(self.series),
            "windows": len(self.labels),
            "rows in a window": self.window,
            "step": self.step,
            "q": self.q,
        }
        tables = {"States": self.summary, "Transitions": self.transitions, "Periods": self.periods}
        return result_html("Market states", facts, tables, self.notes)
