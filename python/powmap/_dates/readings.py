"""Choose among the readings of a column of dates: by their order, then by their spacing."""

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._text.words import Log, quoted

Days = NDArray[np.datetime64]
Readings = dict[str, Days]  # of the distinct labels, as they first appear; NaT where one fails

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Times(NamedTuple):
    local: pd.DatetimeIndex  # on the writer's clock
    utc: pd.DatetimeIndex
    clocks: set[str]  # see `to_utc`


class AmbiguousDatesError(ValueError):
    """The message gives the cure for a file; `problem` is the part before it."""

    def __init__(self, example: str, readings: Readings) -> None:
        ways = " or ".join(_ORDERS[order] for order in readings)
        self.problem = (
            f"the date {quoted(example)} can be read {ways}, and no other date settles it."
        )
        self.is_oldest_first = all((_steps(days) >= 0).all() for days in readings.values())
        super().__init__(
            f"{self.problem} Pass {' or '.join(f'--date-order {x}' for x in readings)}."
        )


def calendar_days(year: NDArray[Any], month: NDArray[Any], day: NDArray[Any]) -> Days:
    """Return NaT where there is no such day."""
    year = _with_century(year, month > 0)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days, np.datetime64("NaT", "D")).astype("datetime64[us]")


def likeliest(readings: Readings) -> Readings:
    """Keep those that read the most labels, of them the ordered ones, and of them the even ones."""
    failures = {name: np.isnat(days).mean() for name, days in readings.items()}
    in_order = [name for name in readings if is_ordered(readings[name]) and failures[name] < 0.1]
    if in_order and "ymd" not in in_order:  # a slip such as 31/02/21 is no day of 1931
        failures["ymd"] = np.float64(np.inf)
    kept = [name for name in readings if failures[name] == min(failures.values())]
    kept = [name for name in kept if is_ordered(readings[name])] or kept
    unevenness = {name: _unevenness(readings[name]) for name in kept}
    kept = [name for name in kept if unevenness[name] <= 4 * min(unevenness.values())]
    if "ymd" in kept[1:] and unevenness["ymd"] >= unevenness[kept[0]]:
        kept.remove("ymd")  # it is rare, so it needs evidence
    return {name: readings[name] for name in kept}


def only_reading(readings: Readings, label: Callable[[int], str], log: Log) -> Days:
    """Return what the orders of day, month and year agree on. `label` spells an example."""
    (order, days), *others = readings.items()
    for _, other in others:
        if (differs := days.view(np.int64) != other.view(np.int64)).any():
            raise AmbiguousDatesError(label(int(differs.argmax())), readings)
    log.notes.append(f"Dates were read {_ORDERS[order]} (--date-order overrides this).")
    return days


def is_ordered(labels: NDArray[Any]) -> bool:
    """Tell whether numbers or dates move, and one way only."""
    steps = _steps(labels)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def _steps(labels: NDArray[Any]) -> NDArray[np.float64]:
    return np.asarray(np.diff(labels[~np.isnan(labels)]), float)


def _unevenness(days: Days) -> float:
    steps = _steps(np.unique(days))
    return float(steps.max() / np.median(steps)) if steps.size else 1.0


def _with_century(year: NDArray[np.int64], known: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Give two-digit years the shortest span that does not start in the future."""
    short = np.unique(year[known & (year < 100)])
    if not short.size:
        return year
    opening = short[np.argmax((short - np.roll(short, 1) - 1) % 100)]
    now = datetime.date.today().year
    return np.where(year < 100, now - (now - opening) % 100 + (year - opening) % 100, year)
