"""Find the separator of a text table."""

import codecs
import csv
import re
from itertools import islice

from powmap._readers.bytes.encodings import as_utf8
from powmap._readers.bytes.not_text import checked_text, refuse_other_formats
from powmap._readers.cells.cell_types import PADDING, Cell, ascii_digits, classify
from powmap._text.words import Log

_SEPARATORS = "\t;|, "  # a later one may stand inside the cells of an earlier one


def read_text(
    content: bytes, encoding: str | None, log: Log, *, numeric: bool = True
) -> tuple[bytes, str]:
    """Return the text and its separator. A table of labels is not `numeric`."""
    refuse_other_formats(content)
    text = as_utf8(content, encoding, log).removeprefix(codecs.BOM_UTF8)
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = checked_text(text, log)
    if not re.search(rb"[,;|\t]", text[: 1 << 20]):
        text = text.replace("，".encode(), b",")
    if declared := re.match(rb'"?sep=([ -~\t])"?\n', text):  # Excel's hint
        separator, text = declared[1].decode(), text[declared.end() - 1 :]
    else:
        separator = _separator(text[: 1 << 20].decode(errors="ignore"), numeric)
    return text, separator


def _separator(sample: str, numeric: bool) -> str:
    """Choose the first separator that cuts numbers or dates out of lines, else the commonest."""
    lines = [line[:400] for line in sample.split("\n", 6000)[:6000]]
    with_digits = [line for line in lines[:400] if numeric and re.search(r"\d", line)][-40:]
    dense = (line for line in lines if numeric and 3 * len(re.findall(r"\d", line)) > len(line))
    with_digits = list(islice(dense, 60))[-20:] or with_digits
    for needed in (2, 1):
        for separator in _SEPARATORS:
            rows = [_split(line, separator) for line in with_digits]
            if 3 * sum(len(row) > 1 and _count_values(row) >= needed for row in rows) > len(rows):
                return separator
    return max(_SEPARATORS[:-1], key=lambda separator: sum(separator in line for line in lines))


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _count_values(row: list[str]) -> int:
    return sum(
        classify(ascii_digits(cell.strip(PADDING))) not in (Cell.TEXT, Cell.EMPTY) for cell in row
    )
