"""Whether a series looks like prices, returns or levels."""

import numpy as np

from powmap._checks import FloatArray
from powmap._gate import Table

WANDERING = "wandering"  # like prices, but often negative: spreads, rates, cumulative returns


def price_warning(table: Table) -> str | None:
    """Return a warning if a table that no reader has seen holds prices in place of returns."""
    if table.origin is None and len(table.values) >= 30 and looks_like_prices(table.values):
        return (
            "These look like prices, but were used as returns. Take returns first, or read the "
            "file with read_series, which does."
        )
    return None


def looks_like_prices(values: FloatArray) -> bool:
    voters = values.T[:: max(1, values.shape[1] // 16)]
    return 2 * [look_of(series) for series in voters].count("prices") > len(voters)


def look_of(series: FloatArray) -> str | None:
    """Judge a series by its signs and by its steps against its spread.

    The squared step over twice the variance is 1 for independent values and near 4/T for a random
    walk. Positive series use medians for it, so that one bad price cannot decide.
    """
    x = series[np.isfinite(series)][-1000:]
    if x.size < 2 or x.min() == x.max():
        return None
    x = x / np.abs(x).max()
    walk = max(0.05, 20 / x.size)
    negative = (x < 0).sum() / np.count_nonzero(x)
    if negative > 0.1 and median(x) <= 4 * median(np.abs(x - median(x))):
        steps = np.mean(np.diff(x) ** 2) / (2 * x.var())
        return WANDERING if steps < min(walk, 0.1) else "returns"
    x = x[x > 0]
    if x.size < 2:
        return None
    step, ranked = median(np.abs(np.diff(x))), np.sort(x)
    spread = ranked[3 * x.size // 4] - ranked[x.size // 4]
    too_short_to_tell = x.size < 30 and step < median(x) / 5
    return "prices" if 2 * step**2 <= walk * spread**2 or too_short_to_tell else "levels"


def unit_of_returns(returns: FloatArray) -> int | None:
    """Return 1 for fractions and 100 for percent, or None if the sizes do not show which."""
    sizes = np.abs(returns[-200:, :: max(1, returns.shape[1] // 100)])
    usual = median(sizes[sizes > 0]) if (sizes > 0).any() else np.nan
    return 1 if usual < 0.05 else 100 if 0.2 < usual < 10 else None


def median(x: FloatArray) -> float:
    return float(np.sort(x)[x.size // 2])  # several times quicker than np.median on short arrays
