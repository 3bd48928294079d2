"""One date or time, in any of the usual spellings."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from powmap._dates.zones import ZONE

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari janv",
    "february februar février febrero febbraio fevereiro februari févr",
    "march märz mars marzo março maart mrz mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho juil",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro sept",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_NAME = f"(?P<name>{'|'.join(_MONTHS)})\\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_TIME = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?)(?::|(?=\d{4}))(?P<minute>\d\d)"
    r"(?::?(?P<second>\d\d(?:[.,]\d+)?))? *(?P<half>[ap]m\b)?)?"
    rf" *(?P<zone>(?(hour){ZONE}|(?:z|utc|gmt|[ecmp][sd]t|ces?t|bst)))?"
    r"(?(hour) *(?:(?P<sign>[-+])(?P<zone_h>\d\d?)(?::?(?P<zone_m>\d\d))?)?"
    rf"(?: ?[(\[](?P<remark>[a-z_/ ]+|etc/gmt[-+]\d\d?)[)\]]| {ZONE})?)"
)
# They are compiled as they are needed, since all of them would take as long as reading a file.
_SPELLINGS = [
    f"['x]?{_WEEKDAY}{date}{_TIME}"  # R puts an X before a name that is a date
    for date in (
        r"(?P<y>\d{4})(?:[-/]|[.年년] ?)(?P<m>\d\d?)(?:[-/]|[.月월] ?)(?P<d>\d\d?)[.日일]?",
        r"(?P<taiwan>1[01]\d)[/年](?P<m>\d\d)[/月](?P<d>\d\d)日?",  # years since 1911
        rf"(?P<a>\d\d?)(?P<mark>[-/ ]|\. ?)(?P<b>\d\d?)(?P=mark){_YEAR}",
        rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
        rf"(?P<y>\d{{4}})[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        rf"{_NAME}[-/ ]?{_YEAR}",
        r"(?P<y>\d{4})(?:[-/]|-?m|[年년] ?)(?P<m>\d\d?)[月월]?",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<y>\d{4})[- ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[- ](?P<y>\d{4})",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?=[t ]\d\d?[:\d])",
        r"\d{4}-\d\d-\d\d/(?P<y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)",  # a week, as pandas writes it
    )
]
_LIKE_A_DATE = (
    r"(?<![\d.])(19|20)\d\d(?!\d)|\b\d\d?[-/. ]+\w{1,9}[-/. ]+\d\d|^\d\d?[-/](\d\d?|\w{3})$"
)
_NO_DATE = r"^[A-Za-z]{1,2}\d+$|[;|]|\d,[A-Za-z]|,\d+\.\d"  # a name, or a row that is not yet split
_compiled = cache(re.compile)


class DateParts(NamedTuple):
    year: int
    month: int
    day: int
    open_order: bool  # written as a/b/year and held here as day/month/year
    seconds: float
    zone_seconds: int
    zone: str  # "utc" where the offset is given


def is_date(text: str) -> bool:
    is_number = text.replace(".", "", 1).lstrip("-").isdigit()
    may_be = not is_number and re.search(r"\d\d", text) and not re.search(_NO_DATE, text)
    return bool(may_be) and date_parts(text) is not None


def looks_like_date(text: str) -> bool:
    """Tell whether text has a year, or three parts as a date has, even in an unknown spelling."""
    return is_date(text) or bool(re.search(_LIKE_A_DATE, text))


@lru_cache(maxsize=1 << 16)  # the files of a folder share their dates
def date_parts(text: str) -> DateParts | None:
    lowered = " ".join(text.lower().split())
    lowered = re.sub(r" (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$", r" \2 \1", lowered)  # C's ctime
    match = next(
        filter(None, (_compiled(spelling).fullmatch(lowered) for spelling in _SPELLINGS)), None
    )
    if match is None:
        return None
    found = {key: value for key, value in match.groupdict().items() if value}

    def number(*keys: str, default: int = 0) -> int:
        return next((int(found[key]) for key in keys if key in found), default)

    month = _MONTHS.get(found.get("name", "")) or number(
        "m", "b", default=3 * number("quarter") - 2
    )
    hour = number("hour") % 12 + 12 * (found["half"] == "pm") if "half" in found else number("hour")
    seconds = (
        3600 * hour + 60 * number("minute") + float(found.get("second", "0").replace(",", "."))
    )
    offset = (3600 * number("zone_h") + 60 * number("zone_m")) * (
        -1 if found.get("sign") == "-" else 1
    )
    if found.get("zone") == "etc/gmt":  # the tz database counts these hours to the west
        offset = -offset
    zone = "utc" if "sign" in found else found.get("zone") or found.get("remark", "")
    year = number("y", default=1911 + number("taiwan"))
    return DateParts(year, month, number("d", "a", default=1), "a" in found, seconds, offset, zone)
