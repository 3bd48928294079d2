"""Put together the text of a date, a time of day and a time zone that stand in several columns."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from powmap._dates import ZONE, date_parts, is_date
from powmap._readers.names import plain
from powmap._readers.table.raw_table import RawTable

_TIME_OF_DAY = rf"(?i)\d\d?:\d\d[\d:. ]*([ap]m)? *({ZONE})? *([-+]\d\d?:?(\d\d)?)?"
_MIDNIGHT = r"^(.*?)[T ]00?:00(?::00(?:\.0+)?)?(Z|[-+]\d\d:\d\d)?$"
_OTHER_MARKS = r"(?i)^([01]?\d|2[0-4])(?:[-._]([0-5]\d)[-._]([0-5]\d)|h([0-5]\d)?| ?([ap]m))$"


def with_colons(table: RawTable) -> RawTable:
    """Respell times of day such as 14.30.00, 14h30 and 2 pm. No date has the month 00."""
    columns = list(table.columns)
    for k, column in enumerate(table.columns):
        if column.type == pa.string() and re.match(_OTHER_MARKS, column[0].as_py()):
            cells = column.dictionary_encode()
            found = [re.match(_OTHER_MARKS, cell) for cell in cells.dictionary.to_pylist()]
            times = [time for time in found if time]
            if len(times) == len(found) and any(not 0 < int(time[2] or 0) <= 31 for time in times):
                spelled = [
                    f"{t[1]}:{t[2] or t[4] or '00'}:{t[3] or '00'}{t[5] or ''}" for t in times
                ]
                columns[k] = pa.array(spelled).take(cells.indices)
    return replace(table, columns=columns)


def clock_column(table: RawTable) -> int | None:
    """Return the first column of times such as 14:30."""
    firsts = ((k, x[0].as_py()) for k, x in enumerate(table.columns) if x.type == pa.string())
    return next((k for k, cell in firsts if re.fullmatch(_TIME_OF_DAY, cell)), None)


def with_clock(dates: pa.Array, taken: list[int], table: RawTable) -> tuple[pa.Array, list[int]]:
    """Add the column of times, if there is one, and return the columns that are then taken."""
    if (k := clock_column(table)) is None:
        return dates, taken
    # A date that was stored as a timestamp comes with a midnight, and maybe with an offset.
    days, offsets = (pc.replace_substring_regex(dates, _MIDNIGHT, x) for x in (r"\1", r"\2"))
    if pc.any(pc.match_substring(days, ":")).as_py():
        return dates, taken
    offsets = pc.if_else(pc.equal(days, dates), "", offsets)
    stamps = pc.binary_join_element_wise(days, table.columns[k], offsets, " ")
    return pc.utf8_rtrim_whitespace(stamps), [*taken, k]


def with_zone(stamps: pa.Array, taken: list[int], table: RawTable) -> tuple[pa.Array, list[int]]:
    """Add the zone from a column of its own, or from a heading such as "Time (EST)"."""
    headed = [k for k, name in enumerate(table.names) if plain(name) in ("tz", "timezone")]
    zones = [(table.text(k), [k]) for k in headed if k not in taken]
    for name in (table.names[k] for k in taken):
        zones += [(zone, []) for zone in re.findall(r"(?<=[ (_])(?:UTC|[A-Z]{1,4}T)\b", name)]
    for zone, source in zones:
        zoned = pc.binary_join_element_wise(stamps, zone, " ")
        first = date_parts(stamps[0].as_py())
        if first and not first.zone and is_date(zoned[0].as_py()):
            return zoned, taken + source
    return stamps, taken
