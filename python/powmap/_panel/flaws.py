"""Warn of what looks wrong in the series. Nothing is changed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from powmap._panel.gaps import runs
from powmap._panel.lead_lag import lead_and_lag
from powmap._panel.looks import median
from powmap._words import listing, when

if TYPE_CHECKING:
    import pandas as pd

_STALE_ROWS = 10
_NEARBY_ROWS = 5


def suspicions(returns: pd.DataFrame, kind: str) -> list[str]:
    """Return a warning for each kind of flaw, which names every series that has it."""
    jumps, stale = {}, {}
    by_series = np.ascontiguousarray(returns.to_numpy().T)
    unit = _unit(by_series) if kind == "returns" else 1
    for name, series in zip(returns.columns, by_series, strict=True):
        if (
            kind in ("prices", "returns")
            and (row := _jump(series, by_series, kind, unit)) is not None
        ):
            change = np.expm1(series[row]) if kind == "prices" else series[row] / unit
            jumps[f"{name} ({change:+.0%} {when(returns.index, row)})"] = str(name)
        length, row = _longest_run(series[1:] == series[:-1])
        if length + 1 >= _STALE_ROWS:
            stale[f"{name} ({length + 1} rows, starting {when(returns.index, row)})"] = str(name)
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
    if twins := _twins(by_series):
        groups = "; ".join(" = ".join(map(str, returns.columns[group])) for group in twins)
        found.append(f"Identical series (up to scale) were left as they are: {groups}.")
    return found if kind == "levels" else found + lead_and_lag(returns)


def _cases(cases: dict[str, str]) -> str:
    """Give the details of the first few, and the names of all."""
    return listing([*list(cases)[:8], *list(cases.values())[8:]])


def _unit(by_series: NDArray[np.float64]) -> int:
    """Return 100 for returns that look like percent."""
    moves = np.abs(by_series[:, -200:])
    return 100 if (moves > 0.2).sum() > (moves > 0).sum() / 2 else 1


def _jump(
    series: NDArray[np.float64], panel: NDArray[np.float64], kind: str, unit: int
) -> int | None:
    """Find the largest move that looks like a split of 3:2, or of 2:1 and over in either direction.

    A crash differs in two ways: the market may share it, and the rows around it are wild too.
    """
    moves = np.fmax(np.abs(series), 0) / unit  # a gap is no move
    rows = np.flatnonzero(moves > 0.28)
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


def _twins(by_series: NDArray[np.float64]) -> list[list[int]]:
    """Group equal standardised series. Only neighbours along a random direction can be equal."""

    def unit(k: int) -> NDArray[np.float64]:
        series, known = by_series[k], ~np.isnan(by_series[k])
        series = series / np.abs(series[known]).max()
        centred = np.where(known, series - series[known].mean(), 0)
        return np.asarray(centred / np.sqrt((centred * centred).sum()))

    direction = np.random.default_rng(0).standard_normal(by_series.shape[1])
    # Not `@`: for long series it would wake BLAS's threads a thousand times.
    places = np.abs([(direction * unit(k)).sum() for k in range(len(by_series))])
    groups: list[list[int]] = []
    for k in np.argsort(places).tolist():
        last = groups[-1][-1] if groups else None
        if (
            last is not None
            and places[k] - places[last] < 1e-4
            and abs(unit(last) @ unit(k)) > 1 - 1e-10
        ):
            groups[-1].append(k)
        else:
            groups.append([k])
    return sorted(sorted(group) for group in groups if len(group) > 1)
