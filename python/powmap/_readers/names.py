"""The names of series and columns."""

import re
import unicodedata
from collections.abc import Iterable

from powmap._dates import heading_word
from powmap._text.csv import from_cell


def tidy_name(name: str) -> str:
    """Close up spaces, and undo the apostrophe that keeps a name from running as a formula."""
    return " ".join(unicodedata.normalize("NFC", from_cell(name)).split())


def plain(name: str) -> str:
    """Reduce a column's name to its `heading_word`, less any unit."""
    return heading_word(name if name.isascii() else _without_unit(name))


def near_namesakes(names: Iterable[str], things: str = "series") -> list[str]:
    """Warn of names like ACME and acme, which may be one name typed in two ways."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), []).append(
            name
        )
    alike = "; ".join(" and ".join(group) for group in spellings.values() if len(group) > 1)
    return [f"Nearly equal names were read as different {things}: {alike}."] if alike else []


def _without_unit(name: str) -> str:
    """East Asian vendors put the unit in the heading: 收盘价(元)."""
    return re.sub(r"(?<=[^ -~]) ?[(（]百?万?[元円원股手株][)）]$", "", name.casefold())
