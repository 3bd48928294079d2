"""Columns of text as numbers. The decimal mark is settled for the whole table."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from powmap._readers.cells.cell_types import CURRENCY, FLAG, GAP, NUMBER, SPACES, Cell
from powmap._readers.cells.grid import batch_width
from powmap._readers.table.columns import as_floats, column_kind, plain_numbers, with_nulls
from powmap._readers.table.gap_codes import are_codes, note_codes, without_sentinels
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, quoted

_THREE_DIGITS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 or 1.234: a decimal or a thousand?
_MARKS = {"point": ".", "comma": ","}


def _grammar(decimal: str, group: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}'’{SPACES}]\d{{2,3}})*[{group}'’{SPACES}]\d{{3}})"
    return rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$|^[-+]?(?i:inf)$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_SCIENTIFIC = r"^[-+]?\d+\.\d+[eE][-+]?\d+$"  # no thousands here, whatever the other cells do


def read_numbers(
    table: RawTable, positions: list[int], decimal: str | None, log: Log, *, sentinels: bool = True
) -> dict[int, NDArray[np.float64]]:
    """Return the columns that hold numbers, by position, with NaN for gaps. Do not write to them.

    Without `sentinels`, -999 and its like are numbers, and a letter is no code for a gap.
    """
    positions = [k for k in positions if not _holds_words(table.columns[k])]
    columns = {k: table.columns[k] for k in positions}
    texts = {k: column for k, column in columns.items() if column.type == pa.string()}
    has_converted = table.spelling is not None and len(texts) < len(columns)
    numbers = {k: as_floats(column) for k, column in columns.items() if k not in texts}
    percent = {}
    if (simple := _simple(texts, decimal, table.separator)) is not None:
        numbers |= simple
    else:
        bare = {k: _undecorated(column) for k, column in texts.items()}
        proven = [_MARKS[decimal]] if decimal else list(_proofs(bare))
        if has_converted and proven != ["."]:  # so 5.122 may be five thousand after all
            table = replace(table.as_written(positions), spelling=None)
            return read_numbers(table, positions, decimal, log, sentinels=sentinels)
        mark = proven[0] if len(proven) == 1 else _unproven_mark(bare, table, log)
        codes = Counter[str]() if sentinels else None
        for k, column in bare.items():
            if (parsed := _parse(column, mark, table, k, codes)) is not None:
                numbers[k], percent[k] = parsed, _matches(texts[k], "%")
        note_codes(codes or Counter(), log)
        _note_flags(table, percent, log)
    if sentinels:
        numbers = without_sentinels(numbers, log)
    for k, rows in percent.items():
        numbers[k] = np.where(rows, numbers[k] / 100, numbers[k])
    return dict(sorted(numbers.items()))


def _holds_words(column: pa.Array) -> bool:
    """Tell whether words outnumber the numbers. Codes for gaps count only if there are none."""
    if column_kind(column) is not Cell.TEXT:
        return False
    is_number = _matches(column, NUMBER)
    words = column.filter(pa.array(~is_number & ~_matches(column, GAP)))
    n_numbers = is_number.sum()
    return bool(len(words) > n_numbers and (not n_numbers or (~are_codes(words)).sum() > n_numbers))


def _simple(
    texts: dict[int, pa.Array], decimal: str | None, separator: str
) -> dict[int, NDArray[np.float64]] | None:
    """Take the quick way if every cell is a number as a program writes it."""
    if decimal == "comma":
        return None
    numbers: dict[int, NDArray[np.float64]] = {}
    positions = list(texts)
    step = batch_width(max(map(len, texts.values()), default=1) or 1)
    for first in range(0, len(positions), step):
        batch = positions[first : first + step]
        if (values := plain_numbers(pa.concat_arrays([texts[k] for k in batch]))) is None:
            return None
        numbers |= zip(batch, values.reshape(len(batch), -1), strict=True)
    settled = decimal or separator != ";"
    return numbers if settled or any(_proof(c, ".") >= 0 for c in texts.values()) else None


def _matches(column: pa.Array, pattern: str) -> NDArray[np.bool_]:
    found = pc.match_substring_regex(column, pattern).fill_null(False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _undecorated(column: pa.Array) -> pa.Array:
    """Strip currency and percent signs, and spell every negative with a leading hyphen."""
    odd = _matches(column, r"[^\d.,-]|^\D*$|-$")
    cells = column.filter(pa.array(odd))
    cells = with_nulls(cells, _matches(cells, GAP))
    for pattern, replacement in (
        (rf"([\d%]){FLAG}$", r"\1"),
        (rf"^'|[{SPACES}]*({CURRENCY}|%)[{SPACES}]*", ""),
        (r"[−–]", "-"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^(.+)-$", r"-\1"),
        (r"^-$", "nan"),  # the accounting format's "$ -"
        (rf"^([-+])[{SPACES}]+", r"\1"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return pc.replace_with_mask(column, pa.array(odd), cells)


def _proof(column: pa.Array, mark: str) -> int:
    """Return the first row that is a number only if `mark` is the decimal mark, or -1."""
    other = "," if mark == "." else "."
    marked = pc.or_(
        pc.match_substring(column, mark), pc.greater(pc.count_substring(column, other), 1)
    )
    rows = np.flatnonzero(marked.fill_null(False).to_numpy(zero_copy_only=False))
    for some in (rows[:20], rows[20:]):
        cells = column.take(some)
        proves = _matches(cells, _GRAMMARS[mark]) & ~_matches(
            cells, f"{_GRAMMARS[other]}|{_SCIENTIFIC}"
        )
        if proves.any():
            return int(some[proves.argmax()])
    return -1


def _proofs(columns: dict[int, pa.Array]) -> dict[str, tuple[int, int]]:
    """Return, for each mark that some cell proves, the column and the row of the first."""
    proofs = {}
    for mark in _GRAMMARS:
        found = ((k, row) for k, column in columns.items() if (row := _proof(column, mark)) >= 0)
        if place := next(found, None):
            proofs[mark] = place
    return proofs


def _unproven_mark(columns: dict[int, pa.Array], table: RawTable, log: Log) -> str:
    if proofs := _proofs(columns):
        raise ValueError(
            f"{_cell(table, *proofs['.'])}, with a decimal point, but "
            f"{_cell(table, *proofs[','])}, with a decimal comma. Write them all one way, or "
            "--drop a column that is no series."
        )
    unclear = {k: hits for k, c in columns.items() if (hits := _matches(c, _THREE_DIGITS)).any()}
    if not unclear:
        return "."
    k, hits = next(iter(unclear.items()))
    example = _cell(table, k, int(hits.argmax()))
    mark = "," if "," in columns[k][hits.argmax()].as_py() else "."
    if table.separator == "," or (mark == "." and table.separator != ";"):
        mark = "."
    elif any(_matches(columns[k], r"^[-+]?\d+$").any() for k in unclear):
        raise ValueError(
            f"{example}, which can be a decimal or a thousand. "
            "Pass --decimal point or --decimal comma to name the decimal mark."
        )
    name = "point" if mark == "." else "comma"
    log.notes.append(f"{example}; the decimal mark was taken to be a {name} (see --decimal).")
    return mark


def _parse(
    column: pa.Array, mark: str, table: RawTable, position: int, codes: Counter[str] | None
) -> NDArray[np.float64] | None:
    """Return None for a column of text. Text among numbers is an error, or one of `codes`."""
    scientific = _matches(column, _SCIENTIFIC)
    good = _matches(column, _GRAMMARS[mark]) | scientific
    bad = ~good & _matches(column, "") & ~_matches(column, "^nan$")
    if bad.any():
        if not good.any() and not _matches(column, "|".join(_GRAMMARS.values())).any():
            return None
        texts = table.columns[position].filter(pa.array(bad))
        if codes is not None:
            codes.update(texts.to_pylist())
            column = with_nulls(column, bad)
            bad[bad] = ~are_codes(texts)
    if bad.any():
        raise ValueError(
            f"{_cell(table, position, int(bad.argmax()))}, which is not a number with a decimal "
            f"{'point' if mark == '.' else 'comma'}. Correct it, pass --na-values if it "
            "marks a gap, or --drop the column."
        )
    digits = pc.replace_substring_regex(column, f"[{',' if mark == '.' else '.'}'’{SPACES}]", "")
    return as_floats(pc.if_else(scientific, column, pc.replace_substring(digits, ",", ".")))


def _note_flags(table: RawTable, positions: Iterable[int], log: Log) -> None:
    for k in positions:
        if (flagged := _matches(table.columns[k], rf"[\d%]{FLAG}$")).any():
            example = _cell(table, k, int(flagged.argmax()))
            log.notes.append(f"{example}; such numbers were read without their flags.")
            return


def _cell(table: RawTable, position: int, row: int) -> str:
    cell = quoted(table.columns[position][row].as_py())
    return f"{table.heading(position)} is {cell} in {table.where(row)}"
