"""Tell prices from returns, yields and levels."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from powmap._panel import WANDERING, look_of
from powmap._readers.returns.yields import crosses_zero, mostly_small, named_as_yields, nears_zero
from powmap._readers.table.fields import is_price
from powmap._words import Log, listing, when

_TREATMENT = {
    "prices": "they became log returns",
    "returns": "they were used as they are",
    "yields": "they became changes",
    "levels": "they were used as they are",
}
KINDS = tuple(_TREATMENT)
_DRIFTING = ("prices", WANDERING)
_TICKER = re.compile("3M|[A-Z]{3}")  # among shares, OAS and CDS are shares


def settle_kind(values: pd.DataFrame, given: str | None, fields: Collection[str], log: Log) -> str:
    """Return `given`, or else the kind of most series, and warn of what does not fit it."""
    series = dict(zip(values.columns, values.to_numpy().T, strict=True))
    looks = {name: look for name, x in series.items() if (look := look_of(x))}
    votes = list(looks.values())
    usual = max(("prices", "returns", "levels", WANDERING), key=votes.count)
    drifting = [name for name, look in looks.items() if look in _DRIFTING]
    is_priced = all(map(is_price, fields)) and usual != "returns"
    detected = "prices" if is_priced else usual.replace(WANDERING, "levels")
    rates: list[str] = []
    if is_priced or 2 * len(drifting) > len(votes) or usual == "levels":
        rates = named_as_yields(values, fields)
        small = mostly_small(values)
        crossing = [name for name in drifting if crosses_zero(series[name])]
        # Without dates, what wanders about zero may be any slow signal.
        walks = values.index.dtype.kind == "M" and 2 * len(drifting) > len(votes)
        if 2 * len(rates) > len(series) or (
            walks and crossing and (small or 2 * len(crossing) >= len(drifting))
        ):
            detected = "yields"
        rates = [name for name in rates if not _TICKER.fullmatch(str(name))]
        if small:
            rates += [name for name in drifting if name not in rates and nears_zero(series[name])]
    kind = given or detected
    if given is None:
        log.notes.append(f"The numbers look like {kind}, so {_TREATMENT[kind]} (see --kind).")
    elif votes and _is_at_odds(given, detected):
        log.warnings.append(
            f"The numbers were read as {given}, as asked, but they look like {detected}. "
            f"If they are, pass --kind {detected}."
        )
        return kind
    if given is None and kind == "prices" and rates:
        log.warnings.append(
            f"These series look like yields, rates or spreads, but were read as prices: "
            f"{listing(rates, 20)}. Their log returns mislead; --kind yields takes the changes of "
            "all series."
        )
    if kind in ("returns", "levels") and drifting and len(values) >= 50:
        log.warnings.append(
            f"These series drift like prices but were used as {kind}, and drifting series "
            f"correlate by chance. Use their changes instead, as --kind yields does for all "
            f"series: {listing(drifting, 20)}."
        )
    return kind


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
