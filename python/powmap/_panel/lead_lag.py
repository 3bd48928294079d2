"""Notice returns that follow others a row later, as in markets that close hours apart."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._panel.gaps import Mask, Positions, days_of
from powmap._text.words import listing

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_ROWS = 60
_CLEAR = 0.2  # the least correlation with the row before
_ANCHORS = 8  # series that every other is compared with

Floats = NDArray[np.float32]


class _Lead(NamedTuple):
    leaders: Positions
    followers: Positions
    correlation: float


def lead_and_lag(returns: DataFrame) -> list[str]:
    """Return a warning that names the series that lead and those that follow, if any do."""
    returns = returns.iloc[-min(2000, max(500, 2_500_000 // returns.shape[1])) :]
    if len(returns) < _FEWEST_ROWS or np.median(np.diff(days_of(returns.index))) > 4:
        return []
    z, known = _standardised(returns.to_numpy())
    if (lead := _between_markets(z) or _between_series(z, known)) is None:
        return []
    followers, leaders = (
        listing(returns.columns[side[:4]]) + " and others" * (len(side) > 4)
        for side in (lead.followers, lead.leaders)
    )
    return [
        f"The returns of {followers} follow those of {leaders} a row later (correlation "
        f"{lead.correlation:.2f}), as when markets close hours apart. That weakens the "
        "correlations between them: take weekly returns (--every week)."
    ]


def _standardised(returns: NDArray[np.float64]) -> tuple[Floats, Mask]:
    """Cap the wild rows, since one crash and its echo make no pattern. A gap becomes 0."""
    known = ~np.isnan(returns)
    rows = np.maximum(known.sum(axis=0), 1).astype(np.float32)
    largest = np.fmax(np.fmax.reduce(returns), -np.fmin.reduce(returns))
    z = np.zeros_like(returns, np.float32)
    np.divide(returns, np.fmax(largest, 1e-300), out=z, where=known, casting="same_kind")
    for _ in range(2):
        z -= z.sum(axis=0) / rows
        z *= known
        z /= np.maximum(np.sqrt(np.einsum("tk,tk->k", z, z) / rows), 1e-30)
        np.clip(z, -2.5, 2.5, out=z)
    return z, known


def _times(rows: Floats, z: Floats) -> Floats:
    """Multiply without BLAS, whose threads would spin on and slow the core's."""
    product: Floats = np.einsum("...t,tk->...k", rows, z)
    return product


def _lateness(z: Floats) -> Floats:
    """Return how much more each series follows the mean of all than leads it."""
    mean = np.pad(z.mean(axis=1), 1)
    return _times(mean[:-2] - mean[2:], z)


def _between_markets(z: Floats) -> _Lead | None:
    """Part the series into early and late in each half of the rows, and test that in the other."""

    def is_late(z: Floats) -> Mask:
        lateness = _lateness(z)
        return np.asarray(lateness > (lateness.min() + lateness.max()) / 2)

    halves = np.array_split(z, 2)
    markets = [
        [
            np.einsum("tk,k->t", half, np.float32(side) / max(int(side.sum()), 1))
            for side in (~late, late)
        ]
        for half, late in zip(halves, map(is_late, halves[::-1]), strict=True)
    ]
    early, late = np.concatenate(markets, axis=1)
    size = max(float(np.sqrt((early**2).sum() * (late**2).sum())), 1e-30)
    ahead, back = (early[:-1] * late[1:]).sum() / size, (early[1:] * late[:-1]).sum() / size
    # Slow signals foretell each other both ways, so only what goes one way counts.
    if ahead - max(back, 0) < max(_CLEAR, 4.25 / np.sqrt(np.count_nonzero(early * late) or 1)):
        return None
    order = np.argsort(lateness := _lateness(z), kind="stable")
    place = (lateness[order] - lateness.min()) / np.ptp(lateness)
    return _Lead(order[place < 1 / 3], order[place > 2 / 3][::-1], float(ahead))


def _between_series(z: Floats, known: Mask) -> _Lead | None:
    """Compare every series with the earliest and the latest, to find what a mean would drown."""
    order = np.argsort(_lateness(z))
    anchors = np.union1d(order[: _ANCHORS // 2], order[-_ANCHORS // 2 :])
    some, counts = np.ascontiguousarray(z.T[anchors]), known.sum(axis=0)
    # At least the rows that a pair shares, so the correlations err toward 0.
    rows = np.maximum(np.minimum(counts[anchors, None], counts), 1)
    lagged = np.stack([_times(some[:, :-1], z[1:]), _times(some[:, 1:], z[:-1])]) / rows
    along = lagged * np.where(_times(some, z) < 0, -1, 1)  # fear rises when shares fall
    one_way = along - np.maximum(along[::-1], 0)
    chance = np.sqrt(2 * np.log(1e4 * one_way.size) / rows)  # passed once in 10⁴ panels at most
    one_way *= one_way > np.maximum(_CLEAR, chance)
    if not one_way.any():
        return None
    way, anchor, other = best = np.unravel_index(one_way.argmax(), one_way.shape)
    pair = anchors[[anchor]], np.array([other])
    return _Lead(pair[way], pair[1 - way], float(lagged[best]))
