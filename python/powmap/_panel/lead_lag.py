"""Notice returns that follow others a row later, as in markets that close hours apart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from powmap._panel.gaps import days_of
from powmap._words import listing

if TYPE_CHECKING:
    from pandas import DataFrame

_RECENT_ROWS, _FEWEST_ROWS = 2000, 60
_ANCHORS = 24  # series that all others are compared with
_CLEAR = 0.2  # the least correlation with the row before
_CHANCE = 1e-4  # of a false alarm among independent rows

Floats = NDArray[np.float32]


def lead_and_lag(returns: DataFrame) -> list[str]:
    """Return a warning that names the series that lead and those that follow, if any do."""
    returns = returns.iloc[-_RECENT_ROWS:]
    if len(returns) < _FEWEST_ROWS or np.median(np.diff(days_of(returns.index))) > 4:
        return []
    z, known = _standardised(returns.to_numpy())
    anchors = _anchors(z)
    n_pairs = 2 * len(anchors) * z.shape[1]
    some, seen = z[:, anchors].T, known[:, anchors].T
    shared = np.maximum(seen @ known, 1)
    leads, follows = some[:, :-1] @ z[1:] / shared, some[:, 1:] @ z[:-1] / shared
    sense = np.where(some @ z < 0, -1, 1)
    leads, follows = leads * sense, follows * sense
    # Slow signals foretell each other both ways, so only what goes one way counts.
    one_way = np.maximum(leads, follows) - np.maximum(np.minimum(leads, follows), 0)
    bound = np.maximum(_CLEAR, np.sqrt(2 * np.log(n_pairs / _CHANCE) / shared) - 0.6 / shared**0.5)
    clear = one_way > bound
    if not clear.any():
        return []
    anchor, other = np.unravel_index(np.argmax(one_way * clear), clear.shape)
    first, second = anchors[anchor], other
    if follows[anchor, other] > leads[anchor, other]:
        first, second = second, first
    leaders = _like(first, np.abs(z[1:, second] @ z[:-1]))
    followers = _like(second, np.abs(z[:-1, first] @ z[1:]))
    names = returns.columns
    followers = [k for k in followers if k == second or k not in leaders]
    leaders = [k for k in leaders if k != second]
    return [
        f"The returns of {listing(names[followers], 4)} follow those of "
        f"{listing(names[leaders], 4)} a row later (correlation "
        f"{(np.maximum(leads, follows) * sense)[anchor, other]:.2f} for the first of each), as "
        "when markets close hours apart. That weakens their correlations: pass --every week."
    ]


def _standardised(returns: NDArray[np.float64]) -> tuple[Floats, Floats]:
    """Standardise, and cap the wild rows: one crash and its echo make no pattern."""
    known = ~np.isnan(returns)
    rows = np.maximum(known.sum(axis=0), 1)
    x = np.where(known, returns, 0)
    x /= np.maximum(np.abs(x).max(axis=0), 1e-300)
    z = x.astype(np.float32)
    for capped in (False, True):
        z -= (z.sum(axis=0) / rows).astype(np.float32)
        z *= known
        size = np.sqrt((z * z).sum(axis=0) / rows) if capped else np.abs(z).sum(axis=0) / rows
        z /= np.maximum(size, 1e-30).astype(np.float32)
        np.clip(z, -2.5, 2.5, out=z)
    return z, known.astype(np.float32)


def _anchors(z: Floats) -> NDArray[np.intp]:
    """Choose the series that most lead or follow the mean of all, and some from all over."""
    if z.shape[1] <= _ANCHORS:
        return np.arange(z.shape[1])
    mean, third = z.mean(axis=1), _ANCHORS // 3
    order = np.argsort(mean[:-1] @ z[1:] - mean[1:] @ z[:-1])
    return np.unique(
        [*order[:third], *order[-third:], *np.linspace(0, len(order) - 1, third, dtype=int)]
    )


def _like(series: int, strength: Floats) -> list[int]:
    """Return `series`, and then those whose strength is near its own."""
    order = np.argsort(-strength, kind="stable")
    return [series, *(k for k in order if k != series and strength[k] > 0.6 * strength[series])]
