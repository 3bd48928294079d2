"""Tell prices from returns and levels."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from powmap._readers.words import Log, listing, when

KINDS = ("prices", "returns", "levels")
_WANDERING = "wandering"  # like prices, but often negative: spreads, rates, cumulative returns
_TREATMENT = {
    "prices": "they became log returns",
    "returns": "they were used as they are",
    "levels": "they were used as they are",
}


def settle_kind(values: pd.DataFrame, given: str | None, price_field: bool, log: Log) -> str:
    """Return `given`, or else the kind of most series, and warn of what does not fit it."""
    columns = zip(values.columns, values.to_numpy().T, strict=True)
    looks = {name: look for name, series in columns if (look := _look(series))}
    votes = list(looks.values())
    usual = max((*KINDS, _WANDERING), key=votes.count)
    detected = (
        "prices" if price_field and usual != "returns" else usual.replace(_WANDERING, "levels")
    )
    kind = given or detected
    if given is None:
        log.notes.append(f"The numbers look like {kind}, so {_TREATMENT[kind]} (see --kind).")
    elif votes and given != detected and {given, detected} != {"levels", "returns"}:
        log.warnings.append(
            f"The numbers were read as {given}, as asked, but they look like {detected}. "
            f"If they are, pass --kind {detected}."
        )
        return kind
    drifting = [name for name, look in looks.items() if look in ("prices", _WANDERING)]
    if kind != "prices" and drifting and len(values) >= 50:
        log.warnings.append(
            f"These series drift like prices but were used as {kind}, and drifting series "
            f"correlate by chance. Use their changes instead: {listing(drifting, 20)}."
        )
    return kind


def looks_like_prices(values: NDArray[np.float64]) -> bool:
    return 2 * [_look(column) for column in values.T].count("prices") > len(values.T)


def log_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Return log(p[t] / p[t−1]), which is NaN in a gap and on the row after it."""
    array = prices.to_numpy()
    if (array <= 0).any():
        row, column = np.argwhere(array <= 0)[0]
        raise ValueError(
            f"{prices.columns[column]} is {array[row, column]:g} {when(prices.index, row)}, and a "
            "price must be above 0. Empty the cell if it is a gap; if these are not prices, pass "
            "--kind returns or --kind levels."
        )
    changes = np.diff(np.log(array), axis=0)
    return pd.DataFrame(changes, index=prices.index[1:], columns=prices.columns, copy=False)


def _look(series: NDArray[np.float64]) -> str | None:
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
        return _WANDERING if steps < min(walk, 0.1) else "returns"
    x = x[x > 0]
    if x.size < 2:
        return None
    step, ranked = median(np.abs(np.diff(x))), np.sort(x)
    spread = ranked[3 * x.size // 4] - ranked[x.size // 4]
    too_short_to_tell = x.size < 30 and step < median(x) / 5
    return "prices" if 2 * step**2 <= walk * spread**2 or too_short_to_tell else "levels"


def median(x: NDArray[np.float64]) -> float:
    return float(np.sort(x)[x.size // 2])  # several times quicker than np.median on short arrays
