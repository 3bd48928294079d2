"""Put together a date, a time and a time zone that stand in several columns."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from powmap._dates import ZONE, date_parts, is_date
from powmap._readers.cells.cell_types import Cell
from powmap._readers.names import plain
from powmap._readers.table.columns import whole_numbers
from powmap._readers.table.raw_table import RawTable, as_text

_TIME_OF_DAY = rf"(?i)\d\d?:\d\d[\d:. ]*([ap]m)? *({ZONE})? *([-+]\d\d:?(\d\d)?)?"
_MIDNIGHT = r"^(.*?)[T ]00?:00(?::00(?:\.0+)?)?(Z|[-+]\d\d:\d\d)?$"


def full_stamps(
    table: RawTable, position: int, kinds: list[Cell], dates: pa.Array | None = None
) -> tuple[pa.Array, list[int]]:
    """Return the stamps and the columns that gave them. `dates` respells the one at `position`."""
    stamps, taken = table.columns[position] if dates is None else dates, [position]
    words = [plain(name) for name in table.names]
    for k, kind in enumerate(kinds):
        if kind is Cell.TEXT and re.fullmatch(_TIME_OF_DAY, table.columns[k][0].as_py()):
            times = table.columns[k]
        elif kind is Cell.NUMBER and words[k] == "time" and len(stamps.unique()) < len(stamps):
            times = _with_colons(table.columns[k])
        else:
            continue
        # A date that was stored as a timestamp comes with a midnight, and maybe with an offset.
        days, offsets = (
            pc.replace_substring_regex(stamps, _MIDNIGHT, part) for part in (r"\1", r"\2")
        )
        if times is not None and not pc.any(pc.match_substring(days, ":")).as_py():
            offsets = pc.if_else(pc.equal(days, stamps), "", offsets)
            stamps, taken = pc.binary_join_element_wise(days, times, offsets, " "), [position, k]
            break
    zones = [(table.columns[k], [k]) for k, word in enumerate(words) if word in ("tz", "timezone")]
    for name in (table.names[k] for k in taken):  # such as "Time (EST)"
        zones += [(zone, []) for zone in re.findall(r"(?<=[ (_])(?:UTC|[A-Z]{1,4}T)\b", name)]
    for zone, source in zones:
        zoned = pc.binary_join_element_wise(stamps, as_text(zone) if source else zone, " ")
        first = date_parts(stamps[0].as_py())
        if first and not first.zone and is_date(zoned[0].as_py()):
            return zoned, taken + source
    return stamps, taken


def _with_colons(column: pa.Array) -> pa.Array | None:
    """Spell 930 or 93000 as 09:30:00, if all the numbers are times of day."""
    if (numbers := whole_numbers(column)) is None:
        return None
    codes, clock = pd.factorize(numbers.astype(np.int64) * (100 if numbers.max() < 2400 else 1))
    if (
        clock.min() < 0
        or clock.max() >= 24_00_00
        or max(*(clock // 100 % 100), *(clock % 100)) > 59
    ):
        return None
    return pa.array([f"{x // 10000:02}:{x // 100 % 100:02}:{x % 100:02}" for x in clock]).take(
        codes
    )
