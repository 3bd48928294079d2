"""Tell yields, rates and spreads from prices, by their headings or by how they near zero."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._panel import median

_HIGHEST_RATE = 25  # percent; bond futures and bond indices have tenors in their names too
_NEAR_ZERO = 0.5
_TICKER = re.compile("3M|[A-Z]{3}")  # among shares, OAS and CDS are shares
_SPREAD = re.compile(r"(?i)(?<![a-z])(spreads?|oas|cds|bps|basis.?points)(?![a-z])|^BAML\w{5,8}\b")
_FUND = re.compile(r"(?i)\b(etf|ucits|fund|futures?|price|nav)\b|\d-\d+ ?y")
_RATE = re.compile(
    r"""(?ix)
    (?<![a-z]) (?<!high.) (?<!dividend.)
        (yields?|yld|ytm|rendite|rendement|zins(satz|en)?|taux|(interest|swap|policy|funds).?rates?
        |libor|euribor|sofr|sonia|eonia|estr|t.?bills?|effr|fedfunds) (?![a-z])
    | 收益率曲线 | 到期收益率 | 利率 | 利回り | 금리
    | (?<![\d.]) \d{1,3} (\.\d+)? [ _-]?
        (wk|weeks?|(?-i:[MW])|mo|months?|y|yr|years?|年) (?![a-z\d])
    | ^\d{1,2}[mw]$
    | ^(dgs|dtb|dfii|dswp|gs|tb|svenf|sveny|svenpy) \d{1,2} (mo|ms|wk)? \b
    | ^(dff|daaa|dbaa|t10y2y|t10y3m|t5yie|t10yie|\^(irx|fvx|tnx|tyx)|usgg\w+)\b
    """
)


def named_as_yields(values: pd.DataFrame, fields: Collection[str]) -> list[str]:
    """Return the series whose heading, or field, says that they are rates or spreads."""

    def says_so(heading: str, series: NDArray[np.float64]) -> bool:
        is_named = _SPREAD.search(heading) or (_RATE.search(heading) and _is_small(series))
        return bool(is_named and not _FUND.search(heading.partition("|")[0]))

    field = f"|{next(iter(fields))}" if len(fields) == 1 and any(fields) else ""
    columns = zip(values.columns.tolist(), values.to_numpy().T, strict=True)
    return [name for name, series in columns if says_so(f"{name}{field}", series)]


def possible_yields(prices: pd.DataFrame, fields: Collection[str]) -> list[str]:
    """Return the series among prices that may be rates."""
    found = [name for name in named_as_yields(prices, fields) if not _TICKER.fullmatch(name)]
    array = prices.to_numpy()
    low = np.flatnonzero(np.fmin.reduce(array) <= _NEAR_ZERO)
    if low.size and mostly_small(prices):
        found += [prices.columns[k] for k in low.tolist() if _nears_zero(array[:, k])]
    return list(dict.fromkeys(found))


def mostly_small(values: pd.DataFrame) -> bool:
    """Tell whether most series are of the size of a rate in percent."""
    sample = values.to_numpy().T[:: max(1, values.shape[1] // 50)]
    return 2 * sum(map(_is_small, sample)) > len(sample)


def crosses_zero(series: NDArray[np.float64]) -> bool:
    """A rate walks to zero and beyond. A wrong price jumps there, and stays or jumps back."""
    x = series[np.isfinite(series)]
    if not (x <= 0).any() or not (steps := np.abs(np.diff(x))).any():
        return False
    if (x <= 0).all():
        return bool(len(np.unique(x)) > 10)
    crossings = steps[np.diff(x <= 0)]
    return bool(median(crossings) <= 8 * median(steps[steps > 0]) and len(np.unique(x)) > 10)


def _nears_zero(series: NDArray[np.float64]) -> bool:
    """The steps of a price shrink with it. Those of a rate do not, so its ratios explode."""
    x = series[series > 0]
    if len(x) < 30 or x.min() > x.max() / 4:
        return False
    steps, level = np.abs(np.diff(x)), np.maximum(x[1:], x[:-1])
    if not steps.any():
        return False
    usual = median(steps[steps > 0])
    wild = (steps > level / 5) & (steps <= 4 * usual)  # ordinary, but for being near zero
    low = level <= np.sort(level)[len(level) // 10]
    unshrunk = steps[low].mean() > 0.4 * steps[~low].mean() and median(level[low]) < median(x) / 2
    near = x.min() <= 3 * usual and wild.sum() >= 3
    return bool(near and (unshrunk or (steps > level / 3).sum() >= 10))


def _is_small(series: NDArray[np.float64]) -> bool:
    known = np.abs(series[np.isfinite(series)])
    return len(known) > 0 and median(known) < _HIGHEST_RATE
