"""What one cell can be. The patterns suit both Python's `re` and Arrow's RE2."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache

from powmap._dates import is_date

GAP = (
    r"(?i)^(|\.+|-+|[–—?]|n[./]?a\.?|n[./]?d\.?|[-+]?nan|nat|<na>|null|none|missing|\\n"
    r"|#n/?a\b.*|#nv|#(value|ref|num|null|div/0|spill|calc|field|wert|bezug|zahl|valeur|знач)!"
    r"|#name\?|#н/д|@na|err:\d+|:( [a-z]{1,3})?)$"
)
SPACES = " \u00a0\u2009\u202f"
PADDING = SPACES + "\t\n\ufeff\u200b\u3000\x1a"
CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥￥₹₩₽₺₪₫฿¢]|USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|CNY|HKD|INR|SEK|NOK|DKK"
    r"|PLN|BRL|ZAR|kr\.?|zł|Kč|Fr\.)"
)

# A footnote to a number, such as "p" for provisional.
FLAG = r"(?: [bcdefnprsuz]{1,3}| ?[*†]+| ?[(\[][A-Za-z][)\]])"

_DECORATION = rf"(?:[-+−–()%{SPACES}]|{CURRENCY})*"
_DIGITS = rf"[.,]?\d(?:[\d.,'’{SPACES}]*[\d.])?(?:[eE][-+]?\d+)?"
NUMBER = rf"^'?{_DECORATION}(?:{_DIGITS}|(?i:inf)){_DECORATION}{FLAG}?$"

_NARROW = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)} | str.maketrans(
    "٫٬\u3000", "., "
)

_is_gap = re.compile(GAP).match
_is_number = re.compile(NUMBER).match
_is_decimal = re.compile(r"-?\d+[.,]?\d*$").match
is_integer = re.compile(r"\d+$").match


class Cell(Enum):
    EMPTY = 0
    GAP = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4


@lru_cache(maxsize=1 << 13)  # each step looks at the same first rows
def classify(cell: str) -> Cell:
    if not cell:
        return Cell.EMPTY
    if len(cell) > 80:
        return Cell.TEXT
    if _is_decimal(cell):
        return Cell.NUMBER
    if is_date(cell):
        return Cell.DATE
    if _is_number(cell):
        return Cell.NUMBER
    return Cell.GAP if _is_gap(cell) else Cell.TEXT


def ascii_digits(cell: str) -> str:
    """Respell a number, date or time in full-width or other digits. Names stay as they are."""
    if cell.isascii():
        return cell
    narrow = "".join(str(unicodedata.decimal(letter, letter)) for letter in cell).translate(_NARROW)
    is_value = classify(narrow) is not Cell.TEXT or re.fullmatch(r"[\d:.]+", narrow)
    return narrow if is_value else cell
