"""Daily rows that carry a time of day, and the day that each belongs to."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._dates.readings import Times
from powmap._dates.zones import UTC
from powmap._text.words import Log

_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


def is_daily(local: pd.DatetimeIndex, series: NDArray[Any] | int = 0) -> bool:
    """Tell whether each series has one stamp a day. A stray second one is a repeated date."""
    if are_midnights(local):
        return True
    days = local.normalize()
    stamps = pd.DataFrame({"day": days, "time": local, "series": series})
    return bool(stamps.drop_duplicates().duplicated(["day", "series"]).mean() <= 0.1)


def are_midnights(local: pd.DatetimeIndex) -> bool:
    ticks, day = local.asi8, np.timedelta64(1, "D") // np.timedelta64(1, local.unit)
    return bool((ticks // day * day == ticks).all())


def trading_days(times: Times, log: Log) -> pd.DatetimeIndex:
    """Return the day of each daily row: the local one, whatever the hour of the close.

    Put into UTC, the midnights of a market in the east fall on the evenings before, from Sunday
    to Thursday.
    """
    if are_midnights(times.local):
        return times.local
    local, days = times.local, times.local.normalize()
    is_evening = (local.hour >= 13) & (local.minute % 30 == 0)
    is_converted = (times.clocks == {UTC} and local.equals(times.utc)) or (local.hour < 9).any()
    if not is_converted or not is_evening.any():
        return days
    hours, weekday = local - days, local.day_of_week
    is_eve = is_evening & ~hours.isin(hours[weekday.isin([_FRIDAY, _SATURDAY])])
    steps = np.diff(np.unique(days[is_eve])) / np.timedelta64(1, "D")
    if _SUNDAY not in weekday[is_eve] or steps.sum() < 7 or np.median(steps) > 1:
        return days
    log.notes.append(
        f"Rows stamped from Sunday to Thursday at {local[is_eve][0]:%H:%M} were taken for the "
        "next day's midnight in their own market."
    )
    return days + is_eve.astype(np.int64).astype("timedelta64[D]")
