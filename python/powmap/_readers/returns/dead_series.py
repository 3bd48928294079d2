"""End a series where it died, since some vendors repeat its last value for ever."""

import re
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._panel import median
from powmap._text.words import Log, listing, when

_MARKED_DEAD = re.compile(r"(?i)\S[\s(\[-]+(dead|delist(ed)?|susp(ended)?|expired|merged)\b")
_LONG_RUN, _RECENT = 10, 60  # rows


def end_dead_series(values: pd.DataFrame, kind: str, log: Log) -> pd.DataFrame:
    """Turn the padding at the end of a series into a gap."""
    array = values.to_numpy()
    lengths: dict[int, int] = {}
    usual_move = cache(lambda: float(np.median([_usual_move(x, kind) for x in array.T])))
    last, columns = np.full(array.shape[1], len(array) - 1), np.arange(array.shape[1])
    ended = np.isnan(array[-1])
    last[ended] -= np.isnan(array[::-1, ended]).argmin(axis=0)
    before = array[last - 1, columns]
    for k in np.flatnonzero((before == array[last, columns]) | np.isnan(before)).tolist():
        name, series = values.columns[k], array[:, k]
        if (length := _before_padding(series)) is None:
            continue
        if (
            _MARKED_DEAD.search(name)
            or (
                _stops_dead(series, length, kind)
                # A currency that is about to be pegged has hardly moved before.
                and _usual_move(series[:length], kind) > usual_move() / 4
            )
        ):
            lengths[k] = length
    if not lengths:
        return values
    array = array.copy()
    for k, length in lengths.items():
        array[length:, k] = np.nan
    ends = (f"{values.columns[k]} ({when(values.index, n - 1)})" for k, n in lengths.items())
    log.notes.append(
        f"Ended {len(lengths)} series that only repeat one value after their last move, as dead "
        f"series do. The repeats are gaps: {listing(ends)}."
    )
    return pd.DataFrame(array, values.index, values.columns, copy=False)


def _before_padding(series: NDArray[np.float64]) -> int | None:
    """Return how many rows come before the last value starts to repeat, if it does."""
    rows = np.flatnonzero(~np.isnan(series))
    if len(rows) < 3 or (last := series[rows[-1]]) != series[rows[-2]]:
        return None
    moves = np.flatnonzero(series[rows] != last)
    # The first of the repeated prices is a true one, unless it is 0.
    return int(rows[moves[-1] + bool(last)]) + 1 if moves.size else None


def _stops_dead(series: NDArray[np.float64], length: int, kind: str) -> bool:
    """A rate that is set now and then, or a stock that seldom trades, may rest long by chance."""
    alive, padding = (x[~np.isnan(x)] for x in (series[:length], series[length:]))
    is_padded = (
        series[-1] == 0 if kind == "returns" else kind == "prices" and not np.isnan(series[-1])
    )
    if not is_padded or min(len(alive), len(padding)) < _LONG_RUN:
        return False
    resting = np.mean(np.diff(alive[-_RECENT:]) == 0)
    return bool(resting < 0.5 and resting ** len(padding) < 1e-6)


def _usual_move(series: NDArray[np.float64], kind: str) -> float:
    known = series[np.isfinite(series)]
    moves = np.abs(np.diff(np.log(known[known > 0])) if kind == "prices" else known)
    return median(moves[moves > 0]) if moves.any() else 0.0
