"""Text as rows of trimmed cells, before anything is known of where the table is."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from powmap._readers import limits
from powmap._readers.cells import SPACES, Cell, classify
from powmap._readers.words import Log

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PADDING = SPACES + "\t\n\ufeff\u200b\u3000\x1a"
_SEPARATORS = "\t;|, "  # a later one may stand inside the cells of an earlier one
_BATCH_BYTES = 1 << 23


class Grid:
    """Rows of any length, held as one Arrow array of cells."""

    def __init__(self, batches: Iterable[pa.ListArray], separator: str = "") -> None:
        cells, lengths = [], []
        for batch in batches:
            cells.append(pc.utf8_trim(batch.flatten(), _PADDING))
            lengths.append(batch.value_lengths().to_numpy())
        self.separator = separator
        self.lengths = np.concatenate([np.zeros(0, np.int32), *lengths])
        self._starts = np.cumsum(self.lengths) - self.lengths
        self._cells = pa.concat_arrays([*cells, pa.array([""])])  # the last pads short rows
        filled = pc.not_equal(self._cells, "").to_numpy(zero_copy_only=False)
        has_text = np.logical_or.reduceat(filled, self._starts) & (self.lengths > 0)
        self.filled_rows = np.flatnonzero(has_text)

    @classmethod
    def from_rows(cls, rows: Iterable[list[str]], separator: str = "") -> "Grid":
        remaining = iter(rows)
        batches = iter(lambda: list(islice(remaining, 500)), [])
        return cls((pa.array(batch, pa.list_(pa.string())) for batch in batches), separator)

    def row(self, number: int, most: int | None = None) -> list[str]:
        length = self.lengths[number] if most is None else min(most, self.lengths[number])
        cells: list[str] = self._cells.slice(self._starts[number], length).to_pylist()
        return cells

    def column(self, position: int, rows: NDArray[np.intp]) -> pa.Array:
        inside = position < self.lengths[rows]
        return self._cells.take(
            np.where(inside, self._starts[rows] + position, len(self._cells) - 1)
        )


def text_grid(content: bytes, encoding: str | None, log: Log, *, numeric: bool = True) -> Grid:
    text = _as_utf8(content, encoding, log).removeprefix(codecs.BOM_UTF8)
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in text or re.match(rb"(?i)\s*(<!doctype|<html|<\?xml|[\[{]\s*[\[{\"])", text):
        raise ValueError("this is not a table. Save it as CSV, TSV, xlsx, Parquet or .npy.")
    if declared := re.match(rb'"?sep=([ -~\t])"?\n', text):  # Excel's hint
        separator, text = declared[1].decode(), text[declared.end() - 1 :]
    else:
        separator = _separator(text[: 1 << 20].decode(errors="ignore"), numeric)
    limits.check_cells(text.count(b"\n") + (separator != " ") * text.count(separator.encode()))
    if b'"' in text:
        return Grid.from_rows(_quoted_rows(text, separator), separator)
    return Grid(_unquoted_rows(text, separator), separator)


def _as_utf8(content: bytes, encoding: str | None, log: Log) -> bytes:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if encoding is None and max(even, odd) > 4 + 10 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding is None and content.isascii():
        return content
    try:
        return content.decode(encoding or "utf-8").encode()
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown. Try cp1252 or utf-16.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(
                f"the text is not valid {encoding}. Pass the right --encoding."
            ) from None
    log.warnings.append(
        "Text that is not UTF-8 was read as Western European. If names look wrong, "
        "pass --encoding (such as cp1250, cp1251, cp932 or gbk)."
    )
    return re.sub(rb"[\x80-\xff]+", _utf8_or_western, content)


def _utf8_or_western(run: re.Match[bytes]) -> bytes:
    """Decide for each run of bytes, since an edit in an old editor can leave both in one file."""
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeError):
            return run[0].decode(encoding).encode()
    return run[0].decode("latin-1").encode()


def _separator(sample: str, numeric: bool) -> str:
    """Choose the first separator that cuts numbers or dates out of lines, else the commonest."""
    lines = [line[:400] for line in sample.split("\n")[:400]]
    with_digits = [line for line in lines if numeric and re.search(r"\d", line)][-40:]
    for needed in (2, 1):
        for separator in _SEPARATORS:
            rows = [_split(line, separator) for line in with_digits]
            if 3 * sum(len(row) > 1 and _count_values(row) >= needed for row in rows) > len(rows):
                return separator
    return max(_SEPARATORS[:-1], key=lambda separator: sum(separator in line for line in lines))


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _count_values(row: list[str]) -> int:
    return sum(classify(cell.strip(_PADDING)) not in (Cell.TEXT, Cell.EMPTY) for cell in row)


def _unquoted_rows(text: bytes, separator: str) -> Iterator[pa.ListArray]:
    stream = io.BytesIO(text)
    while block := stream.read(_BATCH_BYTES) + stream.readline():
        lines = pc.split_pattern(pa.array([block.removesuffix(b"\n")], pa.string()), "\n").flatten()
        if separator == " ":
            yield pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
        else:
            yield pc.split_pattern(lines, separator)


def _quoted_rows(text: bytes, separator: str) -> Iterator[list[str]]:
    end = "\ufeff"  # trimmed away as padding; an open quotation mark swallows it
    lines = chain(io.TextIOWrapper(io.BytesIO(text), encoding="utf-8"), [end])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == [end]:
                return
            yield row
            if not row or not row[-1].endswith(end):
                line = reader.line_num + 1
    except csv.Error:
        pass
    raise ValueError(f'line {line} opens a quotation mark (") that is not closed. Remove it.')
