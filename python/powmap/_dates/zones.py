"""Turn times on a named clock into UTC."""

import zoneinfo
from collections.abc import Container
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._text.words import Log

UTC = "UTC"
# Names that mean one offset, in hours. IST, CST, AST and the like mean several.
_OFFSETS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "sast": 2, "msk": 3, "trt": 3, "pkt": 5, "ict": 7, "wib": 7,
    "hkt": 8, "sgt": 8, "myt": 8, "awst": 8, "jst": 9, "kst": 9, "acst": 9.5, "acdt": 10.5,
    "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "brt": -3, "est": -5, "edt": -4, "cdt": -5,
    "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10,
}  # fmt: skip
_REGIONS = {
    "cet": "Europe/Brussels",
    "met": "Europe/Brussels",
    "eet": "Europe/Athens",
    "wet": "Europe/Lisbon",
    "est5edt": "America/New_York",
    "cst6cdt": "America/Chicago",
    "mst7mdt": "America/Denver",
    "pst8pdt": "America/Los_Angeles",
    "et": "America/New_York",
    "ct": "America/Chicago",
    "mt": "America/Denver",
    "pt": "America/Los_Angeles",
}
ZONE = rf"(?:{'|'.join([*_OFFSETS, *_REGIONS])}|[a-z]{{2,4}}t|[a-z]+(?:/[a-z_-]*[a-z]){{1,2}})"


def to_utc(local: pd.DatetimeIndex, zones: pd.Categorical) -> tuple[pd.DatetimeIndex, set[str]]:
    """Return the times in UTC where their zone is known, and the clocks that they are then on.

    A clock is `UTC`, a name that does not settle the offset, or "" for times without a zone.
    """
    codes, names = zones.codes, zones.categories
    offsets = _OFFSETS | ({"cst": -6} if "cdt" in names else {})  # China has no summer time
    times, clocks = local.to_numpy().copy(), set()
    for code, name in enumerate(names):
        rows = codes == code
        if name in offsets and not _has_summer_time(name, local[rows], names):
            times[rows] -= np.timedelta64(round(60 * offsets[name]), "m")
        elif region := _REGIONS.get(name) or ("/" in name and _regions().get(name)):
            times[rows] = _from_region(local[rows], region)
        else:
            clocks.add(name.upper())
            continue
        clocks.add(UTC)
    return pd.DatetimeIndex(times), clocks


def _has_summer_time(name: str, local: pd.DatetimeIndex, names: Container[str]) -> bool:
    """CET is a region, unless CEST stands beside it or it shows an hour that summer time skips."""
    if name not in _REGIONS or f"{name[:-1]}st" in names:
        return False
    known = local.dropna()
    return not known.tz_localize(_REGIONS[name], np.ones(len(known), bool), "NaT").hasnans


def check_clocks(clocks: set[str], log: Log) -> None:
    """Intraday rows can be lined up only if their clocks can be compared."""
    if unclear := sorted(clocks - {UTC, ""}):
        if len(clocks - {""}) > 1:
            raise ValueError(
                f"the time zone {unclear[0]} is ambiguous or unknown, so its rows cannot be lined "
                "up with the others. Replace it with the offset, such as +05:30, or with a region, "
                "such as Asia/Kolkata."
            )
        log.notes.append(f"The times were left in {unclear[0]}, whose offset is ambiguous.")
    if "" in clocks and len(clocks) > 1:
        log.warnings.append(
            f"Some times have no zone, and were taken to be in {max(clocks)}. If they are not, "
            "add their zone or offset."
        )


@cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def _from_region(local: pd.DatetimeIndex, region: str) -> NDArray[np.datetime64]:
    """An hour comes twice when the clocks go back. Winter starts where the rows step back."""
    if local[0] > local[-1]:
        return _from_region(local[::-1], region)[::-1]
    twice = np.asarray(
        local.tz_localize(region, ambiguous="NaT", nonexistent="shift_forward").isna()
    )
    shared = local[~twice].has_duplicates  # as by the tickers of a long table
    summer = np.ones(len(local), dtype=bool)
    for k in np.flatnonzero(twice[1:] & twice[:-1]).tolist():
        goes_on = local[k + 1] > local[k] or (shared and local[k + 1] == local[k])
        summer[k + 1] = summer[k] and goes_on
    aware = local.tz_localize(region, ambiguous=summer, nonexistent="shift_forward")
    return aware.tz_convert(None).to_numpy()
