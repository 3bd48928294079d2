"""Tell prices from returns, yields and levels."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from powmap._panel import (
    DRIFTING,
    anywhere,
    has_market_calendar,
    is_random_walk,
    series_kind,
    usual_kind,
)
from powmap._readers.headings import HIGHS, PRICES, RETURNS
from powmap._readers.returns.yields import (
    crosses_zero,
    mostly_small,
    named_as_yields,
    possible_yields,
)
from powmap._readers.table.fields import field_word, is_price
from powmap._text.words import Log, listing, when

_TREATMENT = {
    "prices": "they became log returns",
    "returns": "they were used as they are",
    "yields": "they became changes",
    "levels": "they were used as they are",
}
KINDS = tuple(_TREATMENT)
_SAMPLED = 100  # series; of twice as many or more, only some are looked at
_MARKET_FIELDS = {*PRICES, *RETURNS, *HIGHS, "open", "low", "bid", "ask"}
_MARKET_WORD = re.compile(r"(?i)(?<![a-z])(close|price|nav|equity|returns?)(?![a-z])|usd|=[xf]$")
_TICKER = re.compile(r"[A-Z]{3,5}|\w{1,8}\.[A-Z]{1,2}")


def settle_kind(values: pd.DataFrame, given: str | None, fields: Collection[str], log: Log) -> str:
    """Return `given`, or else the kind of most series, and warn of what does not fit it."""
    if given:
        return given
    sample = values.iloc[:, :: max(1, values.shape[1] // _SAMPLED)]
    kind, is_backed = _detect(sample, fields)
    log.notes.append(f"The numbers look like {kind}, so {_TREATMENT[kind]} (see --kind).")
    if kind == "prices" and (rates := possible_yields(values, fields)):
        log.warnings.append(
            f"These series look like yields, rates or spreads, but were read as prices: "
            f"{listing(rates, 20)}. Their log returns mislead; --kind yields takes the changes of "
            "all series."
        )
    if kind in ("prices", "yields") and not is_backed:
        log.warnings.append(
            f"The series drift, so they were taken for {kind} and {_TREATMENT[kind]}, but neither "
            f"their headings nor a market's calendar show that. Pass --kind {kind} if it is right, "
            "or --kind levels to use them as they are."
        )
    if kind in ("returns", "levels") and len(values) >= 50 and (names := _drifting(values, kind)):
        log.warnings.append(
            f"These series drift like random walks but were used as {kind}, and drifting series "
            f"correlate by chance. Use their changes instead, as --kind yields does for all "
            f"series: {listing(names, 20)}."
        )
    return kind


def _detect(sample: pd.DataFrame, fields: Collection[str]) -> tuple[str, bool]:
    """Return the kind, and whether headings or the calendar show that these are a market's."""
    by_series = sample.to_numpy().T
    is_traded = (
        all(is_price(field) or field_word(field) in _MARKET_FIELDS for field in fields)
        or 2 * sum(bool(_MARKET_WORD.search(name)) for name in sample.columns) > len(by_series)
        or has_market_calendar(by_series, sample.index)
    )
    kind = usual_kind(by_series, is_traded)
    if kind is None:  # nothing moves
        return "levels" if (by_series <= 0).any() else "prices", True
    if kind == "returns":
        return kind, is_traded
    if 2 * len(named_as_yields(sample, fields)) > len(by_series):
        return "yields", True
    # Without dates, what drifts about zero may be any slow signal.
    if kind != "levels" and sample.index.dtype.kind == "M":
        drifting = [x for x in by_series if series_kind(x) in ("prices", DRIFTING)]
        crossing = sum(map(crosses_zero, drifting))
        if 2 * crossing >= len(drifting) or (crossing and mostly_small(sample)):
            return "yields", is_traded
    if all(map(is_price, fields)):
        return "prices", True
    if kind == "prices" and not (by_series <= 0).any():
        tickers = sum(bool(_TICKER.fullmatch(name)) for name in sample.columns)
        return kind, is_traded or tickers >= max(10, len(by_series) * 2 / 3)
    has_no_logarithm = not is_traded and (by_series <= 0).mean() > 0.01
    return "levels" if kind == DRIFTING or has_no_logarithm else kind, is_traded


def _drifting(values: pd.DataFrame, kind: str) -> list[str]:
    """Among levels, a few slow series pass for random walks by chance."""
    array = values.to_numpy()
    negative = array[-200:] < 0
    steady = np.flatnonzero((negative[1:] != negative[:-1]).mean(axis=0) < 0.3)  # in their sign
    names = [
        values.columns[k]
        for k in steady.tolist()
        if series_kind(array[:, k]) in ("prices", DRIFTING)
        and (kind == "returns" or is_random_walk(array[:, k]))
    ]
    return names if kind == "returns" or 2 * len(names) >= values.shape[1] else []


def refuse_infinities(values: pd.DataFrame) -> None:
    array = values.to_numpy()
    if anywhere(np.isinf, array):
        row, column = np.argwhere(np.isinf(array))[0]
        raise ValueError(
            f"{values.columns[int(column)]} is infinite {when(values.index, row)}. "
            "Correct it, or, if it marks a gap, name it with --na-values."
        )
