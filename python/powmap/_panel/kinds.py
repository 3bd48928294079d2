"""Tell prices, returns and levels apart by their numbers and their calendar."""

from itertools import compress
from typing import Any

import numpy as np

from powmap._checks import FloatArray
from powmap._gate import Table
from powmap._panel.gaps import days_of

DRIFTING = "drifting"  # like prices, but often negative: spreads, rates, cumulative returns
_TESTED_ROWS = 1000
_WEEKENDS = ((5, 6), (4, 5))  # days from Monday


def is_market(table: Table) -> bool:
    """Tell whether a table holds prices, returns or yields, and not some other series."""
    return _table_kind(table) != "levels"


def price_warning(table: Table) -> str | None:
    """Return a warning if a table that no reader has seen holds prices in place of returns."""
    if table.origin is None and len(table.values) >= 30 and _table_kind(table) == "prices":
        return (
            "These look like prices, but were used as returns. Take returns first, or read the "
            "file with read_series, which does."
        )
    return None


def _table_kind(table: Table) -> str | None:
    if table.origin is not None:
        return str(table.origin.kind)
    sample = table.values.T[:: max(1, table.values.shape[1] // 16)]
    kind = usual_kind(sample, has_market_calendar(sample, table.dates))
    return "levels" if kind == DRIFTING else kind


def usual_kind(by_series: FloatArray, is_traded: bool) -> str | None:
    """Return the kind of most series. Unless known to be traded, they must move as markets do."""
    kinds = np.array([series_kind(series) or "" for series in by_series])
    if not (known := kinds[kinds != ""].tolist()):
        return None
    usual = max(("prices", "returns", "levels", DRIFTING), key=known.count)
    drifts = np.isin(kinds, ("prices", DRIFTING))
    if usual != "prices" and 2 * drifts.sum() > len(known):
        usual = DRIFTING
    if is_traded or usual == "levels":
        return usual
    if usual == "returns":
        fits = [not _has_memory(series) for series in compress(by_series, kinds == usual)]
    else:
        fits = [is_random_walk(series) for series in compress(by_series, drifts)]
    return usual if 2 * sum(fits) > len(fits) else "levels"


def series_kind(series: FloatArray) -> str | None:
    """Judge a series by its signs and by von Neumann's ratio.

    The squared step over twice the variance is 1 for independent values and near 4/T for a random
    walk. Positive series use medians for it, so that one bad price cannot decide.
    """
    x = _latest(series)
    if x.size < 2 or x.min() == x.max():
        return None
    if _are_counts(x):
        return "levels"
    x = x / np.abs(x).max()
    walk = max(0.05, 20 / x.size)
    negative = (x < 0).sum() / np.count_nonzero(x)
    if negative > 0.1 and median(x) <= 4 * median(np.abs(x - median(x))):
        steps = np.mean(np.diff(x) ** 2) / (2 * x.var())
        return DRIFTING if steps < min(walk, 0.1) else "returns"
    x = x[x > 0]
    if x.size < 2:
        return None
    step, ranked = median(np.abs(np.diff(x))), np.sort(x)
    spread = ranked[3 * x.size // 4] - ranked[x.size // 4]
    too_short_to_tell = x.size < 30 and step < median(x) / 5
    return "prices" if 2 * step**2 <= walk * spread**2 or too_short_to_tell else "levels"


def is_random_walk(series: FloatArray) -> bool:
    """Lo and MacKinlay's variance ratio: k steps of a random walk have k times the variance of one.

    A smooth signal has more, and one that returns to its mean has less. The ratio must be off by
    a factor of 1.7, and by 3.5 standard errors, so a short series passes.
    """
    x = _latest(series)
    if x.min() == 0 and np.mean(x == 0) > 0.05:  # a floor, as of rain or a firing rate
        return False
    steps = np.diff(np.log(x) if x.min() > 0 else x / np.abs(x).max())
    if len(steps) < 30 or not (steps - steps[0]).any():
        return True
    bound = 5 * median(np.abs(steps[steps != 0]))  # so that splits and wrong prices do not decide
    steps = np.clip(steps, -bound, bound)
    path, single = np.cumsum(steps - steps.mean()), steps.var()
    for k in (4, 10, 25)[: 1 + len(steps) // 200]:
        error = np.sqrt(2 * (2 * k - 1) * (k - 1) / (3 * k * len(steps)))
        factor, spanned = max(1.7, np.exp(3.5 * error)), np.mean((path[k:] - path[:-k]) ** 2) / k
        if not single / factor <= spanned <= single * factor:
            return False
    return True


def has_market_calendar(by_series: FloatArray, index: Any) -> bool:
    """Tell whether a good part of the series rest at weekends, or intraday ones at night."""
    if index is None or index.dtype.kind != "M" or index.hasnans:
        return False
    days = days_of(index[-10 * _TESTED_ROWS :])
    sample = by_series[:: 1 + len(by_series) // 12, -len(days) :]
    fits = [_rests_like_a_market(x, days) for x in sample if np.isfinite(x).sum() > 1]
    return 4 * sum(fits) >= max(1, len(fits))


def _rests_like_a_market(series: FloatArray, days: FloatArray) -> bool:
    days = days[np.isfinite(series)]
    weekdays = np.bincount(np.floor(days).astype(int) % 7, minlength=7) / len(days)
    steps = np.diff(days)
    if median(steps) < 0.9:  # a Sunday evening may open the week
        return bool(weekdays[5] < 0.02 and steps.max() > 0.5)
    if weekdays.max() > 0.9:  # other weekly series are dated on Mondays and Fridays too
        return weekdays.argmax() in (0, 4) and is_random_walk(series)
    return any(weekdays[list(weekend)].sum() < 0.02 for weekend in _WEEKENDS)


def _are_counts(x: FloatArray) -> bool:
    """Prices in yen are whole too, but they move by a few percent, and both ways."""
    if x.min() < 0 or (x % 1).any() or (x.size < 10 and x.min() > 0):
        return False
    steps = np.diff(x)
    is_rare = np.sum(x <= 2) > 5 and 1 in x
    is_total = x.size >= 30 and steps.min() >= 0 and x[0] < x[-1] / 4
    return bool(is_rare or is_total or (x.min() < 100 and np.abs(steps).mean() > x.mean() / 8))


def _has_memory(series: FloatArray) -> bool:
    """Judge by the autocorrelation at lag 1, which appraised funds' returns have a little of."""
    x = _latest(series)
    bound = 0.7 if 1e-3 < median(np.abs(x)) < 0.05 else 0.35
    x = x / np.abs(x).max()
    x -= x.mean()
    return bool(abs((x[1:] * x[:-1]).sum()) > max(bound, 3 / np.sqrt(x.size)) * (x * x).sum())


def _latest(series: FloatArray) -> FloatArray:
    if np.isfinite(last := series[-_TESTED_ROWS:]).all():
        return last
    return series[np.isfinite(series)][-_TESTED_ROWS:]


def unit_of_returns(returns: FloatArray) -> int | None:
    """Return 1 for fractions and 100 for percent, or None if the sizes do not show which."""
    sizes = np.abs(returns[-200:, :: max(1, returns.shape[1] // 100)])
    usual = median(sizes[sizes > 0]) if (sizes > 0).any() else np.nan
    return 1 if usual < 0.05 else 100 if 0.2 < usual < 10 else None


def median(x: FloatArray) -> float:
    return float(np.sort(x)[x.size // 2])  # several times quicker than np.median on short arrays
