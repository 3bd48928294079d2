"""Choose the series and rows that leave the most data and no gap."""

from collections import Counter

import numpy as np

from powmap._gate import MIN_ROWS
from powmap._panel.gaps import Mask


def largest_block(gaps: Mask) -> Mask:
    """Return the series whose complete rows hold the most cells.

    The exact problem is NP-hard. Series join one at a time, always the one that costs the fewest
    rows, and the best stage wins. The search starts from each of the most promising gap patterns,
    since series from two eras may share no row.
    """
    if not gaps.any():
        return np.ones(gaps.shape[1], bool)
    by_series = np.ascontiguousarray(gaps.T)
    patterns = [np.packbits(series).tobytes() for series in by_series]
    copies, present = Counter(patterns), (~gaps).sum(axis=0)
    worth = {k: copies[p] * present[k] for p, k in {p: k for k, p in enumerate(patterns)}.items()}
    starts = sorted(worth, key=lambda k: -worth[k])[: max(3, 20_000_000 // gaps.size)][:30]
    by_row = np.ascontiguousarray(gaps)
    size, series = max(
        (_grow(by_row, by_series, start) for start in [int(present.argmax()), *starts]),
        key=lambda found: (found[0], found[1].sum()),
    )
    if size == 0:
        raise ValueError(
            f"no two series share {MIN_ROWS} rows of returns. Check that their dates match."
        )
    return series


def _grow(by_row: Mask, by_series: Mask, series: int) -> tuple[int, Mask]:
    rows = np.ones(len(by_row), dtype=bool)
    cost = by_series.sum(axis=1)  # rows that each series would take away
    best = 0, cost == 0
    while True:
        lost = rows & by_series[series]
        rows &= ~lost
        cost -= by_row[lost].sum(axis=0)
        complete, n_rows = cost == 0, int(rows.sum())
        if n_rows < MIN_ROWS or n_rows * len(cost) < best[0]:
            return best
        if complete.sum() > 1 and n_rows * complete.sum() >= best[0]:
            best = n_rows * int(complete.sum()), complete
        if complete.all():
            return best
        series = int(np.where(complete, len(rows) + 1, cost).argmin())
