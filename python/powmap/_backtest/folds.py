"""The rows and series that each step of a backtest fits on and holds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray


class Fold(NamedTuple):
    past: slice
    future: slice
    series: NDArray[np.intp]

    def earned(self, values: FloatArray) -> FloatArray:
        """Return the rows held. A gap earns nothing, which `coverage` tells."""
        return np.nan_to_num(values[self.future, self.series])


def make_folds(values: FloatArray, window: int, hold: int) -> list[Fold]:
    needed = window + max(hold, 2)
    if len(values) < needed:
        raise ValueError(
            f"a window of {window} and a hold of {hold} need {needed} rows of returns, but there "
            f"are {len(values)}. Choose a shorter window or hold."
        )
    folds = []
    for now in range(window, len(values) - hold + 1, hold):
        past = slice(now - window, now)
        rounding = 1e-12 * np.abs(values[past]).max(axis=0)
        series = np.flatnonzero(np.ptp(values[past], axis=0) > rounding)  # false for a gap too
        if len(series) > 1:
            folds.append(Fold(past, slice(now, now + hold), series))
    if not folds:
        raise ValueError(
            f"no window of {window} rows has 2 series that vary and have no gap. Choose a shorter "
            "window, or drop the rows with gaps."
        )
    return folds


def coverage(values: FloatArray, folds: list[Fold], window: int, hold: int) -> Iterator[str]:
    sizes = [len(fold.series) for fold in folds]
    if min(sizes) < values.shape[1]:
        yield (
            f"The portfolios hold {min(sizes)} to {max(sizes)} of the {values.shape[1]} series: "
            "those that vary and have no gap in the training window."
        )
    if gaps := sum(np.isnan(values[fold.future, fold.series]).sum() for fold in folds):
        yield (
            f"Gaps in a series while it was held count as a return of 0; there were {gaps}. The "
            "likelihood and the closest pairs leave the series out for that period."
        )
    possible, unused = divmod(len(values) - window, hold)
    if possible > len(folds):
        yield f"Skipped {possible - len(folds)} of {possible} windows with under 2 usable series."
    if unused:
        yield f"Rows at the end that do not fill a holding period are not used: {unused}."
