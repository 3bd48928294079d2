"""Warn of what looks wrong in the series. Nothing is changed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from powmap._panel.gaps import Mask, runs
from powmap._panel.kinds import median, unit_of_returns
from powmap._panel.lead_lag import lead_and_lag
from powmap._panel.parallel import by_blocks
from powmap._text.words import listing, when

if TYPE_CHECKING:
    import pandas as pd

_STALE_ROWS = 10
_NEARBY_ROWS = 5
_LARGE_MOVE = 0.28


def suspicions(returns: pd.DataFrame, kind: str) -> list[str]:
    """Return a warning for each kind of flaw, which names every series that has it.

    Splits, stale quotes and closing hours are flaws of markets, so levels are not tested for them.
    """
    by_series, names = returns.to_numpy().T, returns.columns
    jumps, stale = {}, {}
    unit = (kind == "returns" and unit_of_returns(by_series.T)) or 1
    moving, resting = _suspects(by_series, unit) if kind != "levels" else ([], [])
    for k in moving if kind in ("prices", "returns") else ():
        if (row := _jump(by_series[k], by_series, kind, unit)) is not None:
            change = np.expm1(by_series[k, row]) if kind == "prices" else by_series[k, row] / unit
            jumps[f"{names[k]} ({change:+.0%} {when(returns.index, row)})"] = str(names[k])
    for k in resting:
        length, row = _longest_run(by_series[k, 1:] == by_series[k, :-1])
        if length + 1 >= _STALE_ROWS:
            start = when(returns.index, row)
            stale[f"{names[k]} ({length + 1} rows, starting {start})"] = str(names[k])
    found = []
    if jumps:
        found.append(
            f"Jumps the size of an unadjusted split were left as they are in {len(jumps)} series; "
            f"if they are not real moves, they weaken the correlations: {_cases(jumps)}."
        )
    if stale:
        found.append(
            f"Stale stretches of {_STALE_ROWS} or more unchanged rows were left as they are in "
            f"{len(stale)} series: {_cases(stale)}."
        )
    if identical := _identical(by_series):
        groups = "; ".join(" = ".join(map(str, returns.columns[group])) for group in identical)
        found.append(f"Identical series (up to scale) were left as they are: {groups}.")
    return found if kind == "levels" else found + lead_and_lag(returns)


def _cases(cases: dict[str, str]) -> str:
    """Give the details of the first few, and the names of all."""
    return listing([*list(cases)[:8], *list(cases.values())[8:]])


def _suspects(by_series: NDArray[np.float64], unit: int) -> list[list[int]]:
    """Return the series that have a large move, and those that may be stale, from one pass."""

    def screen(block: slice) -> list[Mask]:
        part = by_series[block]
        largest = np.fmax(np.fmax.reduce(part, axis=1), -np.fmin.reduce(part, axis=1))
        return [largest > _LARGE_MOVE * unit, _may_be_stale(part)]

    found = np.concatenate(by_blocks(screen, by_series.T.shape), axis=1)
    return [np.flatnonzero(flags).tolist() for flags in found]


def _may_be_stale(by_series: NDArray[np.float64]) -> Mask:
    """A stale stretch covers two rows of a grid of half its length, and the rows between."""
    step = _STALE_ROWS // 2
    grid = by_series[:, ::step]
    between = by_series[:, step // 2 :: step][:, : grid.shape[1] - 1]
    repeats = (grid[:, :-1] == grid[:, 1:]) & (grid[:, :-1] == between)
    return np.asarray(repeats.any(axis=1))


def _jump(
    series: NDArray[np.float64], panel: NDArray[np.float64], kind: str, unit: int
) -> int | None:
    """Find the largest move that looks like a split of 3:2, or of 2:1 and over in either direction.

    A crash differs in two ways: the market may share it, and the rows around it are wild too.
    """
    moves = np.asarray(np.fmax(np.abs(series), 0)) / unit  # a gap is no move
    rows = np.flatnonzero(moves > _LARGE_MOVE)
    if not rows.size:
        return None
    usual = median(moves[moves > 0])
    if kind == "returns" and usual > 0.05:  # in some other unit, so sizes say nothing
        return None
    rows = rows[moves[rows] > min(15 * usual, 5 * usual + 0.45)]
    for row in rows[np.argsort(-moves[rows])][:20].tolist():
        others = panel[:, row][~np.isnan(panel[:, row])]
        own = (series[row] - (median(others) if len(others) >= 10 else 0)) / unit
        if kind == "prices":
            split_like = abs(own + np.log(1.5)) < 0.04 or abs(own) > np.log(1.85)
        else:  # simple or log returns
            split_like = abs(own) > 0.45
        # Leave out the move itself and one more: a wrong price jumps there and back.
        nearby = np.sort(moves[max(0, row - _NEARBY_ROWS) : row + _NEARBY_ROWS + 1])[:-2]
        wildest = nearby.max(initial=0)
        if split_like and (abs(own) > 8 * wildest or wildest < 3 * usual or abs(own) > 1.3):
            return int(row)
    return None


def _longest_run(flags: NDArray[np.bool_]) -> tuple[int, int]:
    starts, stops = runs(flags).T
    if not starts.size:
        return 0, 0
    longest = np.argmax(stops - starts)
    return int(stops[longest] - starts[longest]), int(starts[longest])


def _identical(by_series: NDArray[np.float64]) -> list[list[int]]:
    """Group the series that are equal once standardised. A few rows show which can be."""
    few = _unit_vectors(by_series[:, :: max(1, by_series.shape[1] // 64)])
    suspects = {k for group in _parallel(few, 1e-6) for k in group}
    chosen = np.array(sorted({*suspects, *np.flatnonzero(~few.any(axis=1))}), int)
    return [chosen[group].tolist() for group in _parallel(_unit_vectors(by_series[chosen]), 1e-10)]


def _unit_vectors(by_series: NDArray[np.float64]) -> NDArray[np.float64]:
    known = ~np.isnan(by_series)
    x = np.where(known, by_series, 0).astype(np.float64, copy=False)
    x /= np.maximum(np.abs(x).max(axis=1, keepdims=True), 1e-300)
    x -= x.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    x *= known
    x /= np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-300)
    return x


def _parallel(vectors: NDArray[np.float64], tolerance: float) -> list[list[int]]:
    """Only neighbours along a random direction can be parallel."""
    direction = np.random.default_rng(0).standard_normal(vectors.shape[1])
    order = np.argsort(np.abs(np.einsum("kt,t->k", vectors, direction)))
    cosines = np.einsum("kt,kt->k", vectors[order[1:]], vectors[order[:-1]])
    stretches = runs(np.abs(cosines) > 1 - tolerance)
    return sorted(sorted(order[start : stop + 1].tolist()) for start, stop in stretches)
