"""Phrases that notes and errors share."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, SupportsIndex

if TYPE_CHECKING:
    import pandas as pd

LEFT_OUT = "Left out"
COSTLY_GAPS = "gaps that would cost too many rows"


@dataclass
class Log:
    """What the user must be told about a reading."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, str] = field(default_factory=dict)


def count(number: SupportsIndex, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 or noun.endswith('s') else 's'}"


def listing(items: Iterable[object], most: int | None = None) -> str:
    names = [str(item) for item in items]
    if most is None or len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most} more"


def quoted(text: object) -> str:
    return repr(str(text) if len(str(text)) <= 60 else f"{str(text)[:57]}...")


def row_label(label: object) -> str:
    """Spell a date without a time of midnight."""
    if isinstance(label, datetime.datetime) and label == label and label.time() == datetime.time():
        return label.date().isoformat()
    return str(label)


def when(index: "pd.Index", position: SupportsIndex) -> str:
    """Say where a row is: "on 2021-03-04", "at day 543" or "at row 7"."""
    if index.dtype.kind == "M":
        return f"on {row_label(index[int(position)])}"
    return f"at {index.name or 'row'} {index[int(position)]}"


def left_out(dropped: Mapping[str, str]) -> list[str]:
    """Return a sentence for each reason, which names every series."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in dropped.items():
        by_reason.setdefault(reason, []).append(name)
    return [
        f"{LEFT_OUT} {len(names)} series ({reason}): {listing(names)}."
        + " Pass --keep-gaps to keep every series." * (reason == COSTLY_GAPS)
        for reason, names in by_reason.items()
    ]
