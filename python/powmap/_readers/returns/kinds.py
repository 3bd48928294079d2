"""Tell prices from returns, yields and levels."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from powmap._panel import WANDERING, look_of
from powmap._readers.returns.yields import (
    crosses_zero,
    mostly_small,
    named_as_yields,
    possible_yields,
)
from powmap._readers.table.fields import is_price
from powmap._text.words import Log, listing, when

_TREATMENT = {
    "prices": "they became log returns",
    "returns": "they were used as they are",
    "yields": "they became changes",
    "levels": "they were used as they are",
}
KINDS = tuple(_TREATMENT)
_DRIFTING = ("prices", WANDERING)
_VOTERS = 100  # series; of twice as many or more, only some are looked at


def settle_kind(values: pd.DataFrame, given: str | None, fields: Collection[str], log: Log) -> str:
    """Return `given`, or else the kind of most series, and warn of what does not fit it."""
    detected = _detect(values.iloc[:, :: max(1, values.shape[1] // _VOTERS)], fields)
    kind = given or detected or "prices"
    if given is None:
        log.notes.append(f"The numbers look like {kind}, so {_TREATMENT[kind]} (see --kind).")
    elif detected and _is_at_odds(given, detected):
        log.warnings.append(
            f"The numbers were read as {given}, as asked, but they look like {detected}. "
            f"If they are, pass --kind {detected}."
        )
        return kind
    if given is None and kind == "prices" and (rates := possible_yields(values, fields)):
        log.warnings.append(
            f"These series look like yields, rates or spreads, but were read as prices: "
            f"{listing(rates, 20)}. Their log returns mislead; --kind yields takes the changes of "
            "all series."
        )
    if kind in ("returns", "levels") and len(values) >= 50 and (drifting := _drifting(values)):
        log.warnings.append(
            f"These series drift like prices but were used as {kind}, and drifting series "
            f"correlate by chance. Use their changes instead, as --kind yields does for all "
            f"series: {listing(drifting, 20)}."
        )
    return kind


def _detect(voters: pd.DataFrame, fields: Collection[str]) -> str | None:
    by_series = voters.to_numpy().T
    looks = [look_of(series) for series in by_series]
    if not any(looks):
        return None
    usual = max(("prices", "returns", "levels", WANDERING), key=looks.count)
    drifting = by_series[[look in _DRIFTING for look in looks]]
    most_drift = 2 * len(drifting) > sum(map(bool, looks))
    if usual == "returns" and not most_drift:
        return usual
    if 2 * len(named_as_yields(voters, fields)) > len(looks):
        return "yields"
    # Without dates, what wanders about zero may be any slow signal.
    if most_drift and voters.index.dtype.kind == "M":
        crossing = sum(map(crosses_zero, drifting))
        if 2 * crossing >= len(drifting) or (crossing and mostly_small(voters)):
            return "yields"
    is_priced = all(map(is_price, fields)) and usual != "returns"
    return "prices" if is_priced else usual.replace(WANDERING, "levels")


def _drifting(values: pd.DataFrame) -> list[str]:
    array = values.to_numpy()
    negative = array[-200:] < 0
    steady = np.flatnonzero((negative[1:] != negative[:-1]).mean(axis=0) < 0.3)  # in their sign
    return [values.columns[k] for k in steady.tolist() if look_of(array[:, k]) in _DRIFTING]


def _is_at_odds(given: str, detected: str) -> bool:
    if given == "yields":  # which may look like prices or levels
        return detected == "returns"
    return given != detected and {given, detected} != {"levels", "returns"}


def refuse_infinities(values: pd.DataFrame) -> None:
    if (infinite := np.isinf(values.to_numpy())).any():
        row, column = np.argwhere(infinite)[0]
        raise ValueError(
            f"{values.columns[column]} is infinite {when(values.index, row)}. "
            "Correct it, or leave the cell empty for a gap."
        )
