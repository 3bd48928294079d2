"""Trends and cycles: take them out, or say that they carry much of the variance."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._checks import FloatArray, integer
from powmap._gate import Table
from powmap._noise.surrogates import spaced_series
from powmap._panel import Panel, warn
from powmap._text.words import Log

Cycle = int | Literal["year", "week", "day"]

_DAYS = {"year": 365.25, "week": 7.0, "day": 1.0}
_MUCH = 0.2  # of the variance of the mean series
_LEAST_CYCLES = 3  # before a slow swing is called a cycle
_FEW_HOLES = 0.1  # of the steps between dates
_MOST_SERIES = 32  # that are searched


def checked_cycle(cycle: Cycle | None) -> Cycle | None:
    if isinstance(cycle, str) and cycle not in _DAYS:
        raise ValueError(
            f"remove_cycle must be a number of rows, 'year', 'week' or 'day', but it is {cycle!r}."
        )
    return cycle if cycle is None or isinstance(cycle, str) else integer("remove_cycle", cycle, 2)


def adjusted(table: Table, trend: bool, cycle: Cycle | None) -> Table:
    """Return the residuals of each series from a straight line and its mean in each phase."""
    if not trend and cycle is None:
        return table
    phases = np.zeros(len(table.values), np.intp) if cycle is None else _phases(table, cycle)
    if 2 * (phases.max() + 1) > len(phases):
        raise ValueError(
            f"{len(phases)} rows do not cover that cycle twice, so its means would be the series "
            "themselves. Give a shorter --remove-cycle, or leave it out."
        )
    return replace(table, values=_residuals(table.values, phases, _times(table) if trend else None))


def left_share(table: Table, cycle: Cycle | None) -> float:
    """Return the share of the rows' degrees of freedom that the means of a cycle leave."""
    return 1.0 if cycle is None else float(1 - _phases(table, cycle).max() / len(table.values))


def warn_of_trend_and_cycle(table: Table, log: Log) -> None:
    x = spaced_series(table.values, _MOST_SERIES)
    x = x / np.nanmax(np.abs(x), axis=0)
    x = (x - np.nanmean(x, axis=0)) / np.nanstd(x, axis=0)
    rest = _residuals(x, np.zeros(len(x), np.intp), _times(table))
    left = np.nanmean(rest**2)
    if 1 - left >= _MUCH:
        warn(
            f"Straight lines carry {1 - left:.0%} of the variance, and any two series with a trend "
            "correlate. To take them out, pass --remove-trend (remove_trend=True).",
            log,
        )
    if left < _MUCH or (period := _sharpest_period(rest, _positions(table))) is None:
        return
    shares = {
        cycle: left * _share_of(rest, _phases(table, cycle)) for cycle in _cycles(table, period)
    }
    if (best := max(shares.values(), default=0)) >= _MUCH:
        cycle = next(cycle for cycle, share in shares.items() if share >= 0.8 * best)
        name = f" (a {cycle})" * isinstance(cycle, str)
        if isinstance(cycle, int) and cycle > 1.5 * period:
            name = f", {round(cycle / period)} of which fill {cycle} rows,"
        warn(
            f"A cycle of {period:.3g} rows{name} carries {shares[cycle]:.0%} of the variance, and "
            f"any two series that follow it correlate. To take it out, pass --remove-cycle {cycle} "
            f"(remove_cycle={cycle!r}).",
            log,
        )


def _residuals(x: FloatArray, phases: NDArray[np.intp], times: FloatArray | None) -> FloatArray:
    """Least squares, by Frisch and Waugh: the phases' means come out of the times too."""

    def centred(values: FloatArray) -> FloatArray:
        return np.asarray(values - pd.DataFrame(values).groupby(phases).mean().to_numpy()[phases])

    rest = centred(x.astype(float, copy=False))
    if times is not None:
        line = np.nan_to_num(centred(np.where(np.isnan(x), np.nan, times[:, None])))
        rest -= line * (np.nansum(line * rest, axis=0) / ((line**2).sum(axis=0) + 1e-300))
    return rest


def _positions(table: Table) -> NDArray[np.intp]:
    """Count the rows as the input had them, so that one that was left out shifts no phase."""
    rows, panel = table.row_labels, table.origin
    steps = np.diff(rows) if rows.dtype.kind == "i" else np.ones(len(rows) - 1)
    if isinstance(panel, Panel) and not panel.every and panel.values.index.is_unique:
        steps = np.diff(panel.values.index.get_indexer(rows))
    if table.dates is not None:
        days = np.diff(_times(table))
        by_date = np.rint(days / np.median(days))
        if np.mean(by_date != steps) < _FEW_HOLES:  # weekends are no holes
            steps = by_date
    if not (steps.min() == np.median(steps) == 1 and steps.sum() < 10 * len(rows)):
        return np.arange(len(rows))
    return np.append(0, np.cumsum(steps)).astype(np.intp)


def _times(table: Table) -> FloatArray:
    """In days, or else in rows."""
    if table.dates is None:
        return _positions(table).astype(float)
    return np.asarray((table.dates - table.dates[0]) / pd.Timedelta(days=1), float)


def _phases(table: Table, cycle: Cycle) -> NDArray[np.intp]:
    """Number each row's place in the cycle from 0, with no number unused."""
    if not isinstance(cycle, str):
        return np.unique(_positions(table) % cycle, return_inverse=True)[1]
    if table.dates is None:
        raise ValueError(
            f"a cycle of a {cycle} needs dates, and these rows have none. Give --remove-cycle a "
            "number of rows."
        )
    dates, step = table.dates.tz_localize(None), float(np.median(np.diff(_times(table))))
    if step > 0.55 * _DAYS[cycle]:
        raise ValueError(
            f"the rows are {step:.3g} days apart, too far to show a cycle of a {cycle}. Give "
            "--remove-cycle a longer one, or leave it out."
        )
    if cycle == "year":
        day = np.asarray(dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year > 59)))
        phases = dates.month if step > 25 else np.minimum(day, 364 - step // 2) // max(step, 1)
    else:
        hours = np.asarray((dates - dates.normalize()) / pd.Timedelta(days=1)) * (step < 0.6)
        days = hours + np.asarray(dates.day_of_week) * (cycle == "week")
        slot = min(step, 1)
        phases = np.floor(days / slot + 0.25) % np.ceil(_DAYS[cycle] / slot - 1e-6)
    return np.asarray(np.unique(phases, return_inverse=True)[1])


def _sharpest_period(x: FloatArray, positions: NDArray[np.intp]) -> float | None:
    """Return the period of the mean periodogram's peak, if that stands out from its neighbours."""
    length = int(positions[-1]) + 1
    spaced = np.zeros((x.shape[1], length), np.float32)
    spaced[:, positions] = np.nan_to_num(x.T)
    fine = max(2, min(8, 2**15 // length))  # frequencies to each of Fourier's
    power = np.square(np.abs(np.fft.rfft(spaced, fine * length))).sum(axis=0)
    if len(power) <= (first := fine * _LEAST_CYCLES - fine // 2):
        return None
    peak = first + int(power[first:].argmax())
    slower = np.median(power[max(peak - 8 * fine, fine) : peak - fine])
    return float(fine * length / peak) if power[peak] > 5 * slower else None


def _cycles(table: Table, period: float) -> list[Cycle]:
    """List what `remove_cycle` could take for a period: the calendar's cycles, then whole rows."""
    cycles: list[Cycle] = []
    if table.dates is not None:
        days = _times(table)[-1] / _positions(table)[-1] * period
        names: tuple[Cycle, ...] = ("day", "week", "year")
        step = np.median(np.diff(_times(table)))
        cycles += [
            name
            for name in names
            if min(abs(days * n / _DAYS[str(name)] - 1) for n in (1, 2, 3)) < 0.1
            and step <= 0.55 * _DAYS[str(name)]
        ]
    lengths = sorted({round(n * period) + near for n in range(1, 7) for near in (0, -1, 1)})
    return cycles + [n for n in lengths if 2 <= n <= len(table.values) / (_LEAST_CYCLES - 1)]


def _share_of(x: FloatArray, phases: NDArray[np.intp]) -> float:
    """Return the adjusted R² of the phases' means."""
    spare = max(len(x) - int(phases.max()) - 1, 1)
    return float(
        1 - np.nanmean(_residuals(x, phases, None) ** 2) / np.nanmean(x**2) * len(x) / spare
    )
