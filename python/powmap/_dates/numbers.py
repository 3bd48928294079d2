"""Numbers as dates: the digits of a date run together, or a count from some epoch."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._dates.readings import Days, Readings, Times, calendar_days, likeliest, only_reading
from powmap._dates.zones import UTC
from powmap._text.words import Log

MATLAB_DAYS = (650_000, 800_000)
EXCEL_EPOCH = "1899-12-30"
_DAY = 86_400


def dates_of_numbers(
    numbers: NDArray[np.float64],
    order: str | None,
    log: Log,
    *,
    named: bool,
    labels: bool,
    day_zero: str = EXCEL_EPOCH,
) -> Times | None:
    """Return None if the numbers, which are finite, are no dates.

    Digits that hold a whole year, as 20240131 does, speak for themselves. Unix times count if the
    numbers are known to be `labels`, and the rest only if they are `named` like Date. Then a
    reading that fails on a few is returned too, with NaT there.
    """
    rows, numbers = pd.factorize(numbers)
    low, high = numbers.min(), numbers.max()
    readings = _digits(numbers, order, named)
    if not _complete(readings) and (named or labels):
        for per_second in (1, 1e3, 1e6, 1e9):
            if 1e8 < high / per_second < 5e9 and low / per_second > -5e9:
                times = pd.DatetimeIndex(counted(numbers, "1970", 1 / per_second)[rows])
                return Times(times, times, {UTC})
    for epoch, (first, last) in ((day_zero, (10_000, 80_000)), ("-0001-12-31", MATLAB_DAYS)):
        if named and first < low <= high < last:
            readings["count"] = counted(np.round(numbers * _DAY), epoch, 1)
    if (days := _choose(readings, numbers, named, log)) is None:
        return None
    times = pd.DatetimeIndex(days[rows])
    return Times(times, times, {""})


def spell_dates(numbers: NDArray[np.float64]) -> bool:
    """Tell whether numbers would be dates such as 310124, were they named like Date."""
    return len(numbers) > 4 and bool(_complete(_digits(numbers, None, short_years=True)))


def counted(numbers: NDArray[Any], epoch: str, seconds: float) -> Days:
    """Return the times that lie so many steps of `seconds` after the epoch."""
    steps: Any = np.round(numbers * (1e6 * seconds)).astype("timedelta64[us]")
    return np.asarray(np.datetime64(epoch, "us") + steps)


def _choose(readings: Readings, numbers: NDArray[np.float64], named: bool, log: Log) -> Days | None:
    if not (complete := _complete(readings)):
        best = min(readings.values(), key=lambda days: np.isnat(days).sum(), default=None)
        return best if named and best is not None and np.isnat(best).mean() < 0.5 else None
    if "whole" in complete:
        return complete["whole"]
    readings = likeliest(complete)
    if (count := readings.pop("count", None)) is not None:
        # Days in a row, such as 42005 and 42006, also spell years in a row: 4/20/05 and 4/20/06.
        readings = {name: days for name, days in readings.items() if np.ptp(days) < np.ptp(count)}
    return only_reading(readings, lambda k: f"{numbers[k]:.0f}", log) if readings else count


def _complete(readings: Readings) -> Readings:
    return {name: days for name, days in readings.items() if not np.isnat(days).any()}


def _digits(numbers: NDArray[np.float64], order: str | None, short_years: bool) -> Readings:
    if (numbers % 1).any() or numbers.min() < 100 or not 10_000 < numbers.max() < 1e14:
        return {}
    whole, readings = numbers.astype(np.int64), {}
    size = 10_000 if whole.max() > 1e6 else 100  # of the year
    a, b, c = whole // (100 * size), whole // size % 100, whole % size
    if size == 100 and short_years:
        readings = {"dmy": calendar_days(c, b, a), "mdy": calendar_days(c, a, b)}
        readings["ymd"] = calendar_days(a, b, c)
    elif 1800 < c.min() <= c.max() < 2200:
        readings = {"dmy": calendar_days(c, b, a), "mdy": calendar_days(c, a, b)}
    if order in readings:
        readings = {order: readings[order]}
    for n_parts in range(1, 6):  # from 202401 to 20240131160000
        if 1800 <= whole.min() // 100**n_parts <= whole.max() // 100**n_parts < 2200:
            readings["whole"] = _year_first(whole, n_parts)
    return readings


def _year_first(whole: NDArray[np.int64], n_parts: int) -> Days:
    digits = whole * 100 ** (5 - n_parts) + (n_parts == 1) * 100**3
    month, day, hour, minute, second = (digits // 100**k % 100 for k in range(4, -1, -1))
    month[(hour > 23) | (minute > 59) | (second > 59)] = 0
    seconds = (3600 * hour + 60 * minute + second).astype("timedelta64[s]")
    return np.asarray(calendar_days(digits // 100**5, month, day) + seconds)
