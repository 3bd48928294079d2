"""Find the table among titles, prose, notes and further tables."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from powmap._dates import is_date, iso_times
from powmap._readers import limits
from powmap._readers.accounting import name_other_lines
from powmap._readers.cells.cell_types import NUMBER, Cell, classify, is_integer
from powmap._readers.cells.grid import Grid
from powmap._readers.options import Options
from powmap._readers.table.columns import column_kind, counts_rows
from powmap._readers.table.header import Body, joined_header, read_header
from powmap._readers.table.raw_table import RawTable
from powmap._readers.table.side_by_side import find_blocks
from powmap._text.words import Log, count, listing

_HEAD_ROWS = 100  # enough to see how the table starts
_MOST_PROSE = 5000
_SAMPLE_CELLS = 40

_DECIMAL = re.compile(r"-?\d+[.,]\d+").fullmatch

Rows = NDArray[np.intp]


class NoTableError(ValueError):
    pass


@dataclass(frozen=True)
class Layout:
    """A table, and where it lies in its grid."""

    table: RawTable
    positions: list[int]  # of the table's columns
    probe: int  # a column that marks the rows of data
    dated: bool  # whether it does so with dates, or else with numbers


def find_layout(grid: Grid, options: Options, log: Log) -> Layout:
    if not grid.filled_rows.size:
        raise NoTableError("the file is empty.")
    words = [code for code in options.na_values if classify(code) is Cell.TEXT]
    masked, given = grid.with_gaps(words) if words else grid, None
    if options.header_rows is None:
        start, probe, dated = _first_data_row(masked)
    else:
        given, start, probe, dated = _given_header(masked, options.header_rows)
    body = _body(masked, grid.filled_rows[start:], probe, dated, log)
    width = int(grid.lengths[body].max())
    limits.check_cells(width * len(body))
    columns, used = grid.columns(width, body)
    first, last = used.index(True), width - used[::-1].index(True)
    above = {int(row) + 1: grid.row(row) for row in grid.filled_rows[:start]}
    shape = Body(
        used=used[:last],
        dated=dated,
        labelled=counts_rows(columns[first])
        or (not dated and column_kind(columns[first]) is Cell.TEXT),
        shortest=int(grid.lengths[body].min()),
        spacing=_spacing(body),
        spaced=grid.separator == " ",
        blocks=find_blocks(columns[:last]) if options.time is None else [],
    )
    breaks = body[1:][np.diff(body) > shape.spacing]
    if len(breaks) == 1 and not (dated or shape.labelled):
        log.warnings.append(
            f"The rows from line {breaks[0] + 1} on stand apart, but were read as part of the "
            "table. If they are totals or another table, delete them."
        )
    header = read_header(above, shape, log) if given is None else joined_header(above, given, shape)
    if header is None:
        names, fields, kept = [""] * last, None, list(range(first, last))
    else:
        names, fields = header.names, header.fields
        kept = [k for k, name in enumerate(names) if name or (k < width and used[k])]
        last = min(last, max(k + 1 for k in kept if names[k] or k == first))
    name_other_lines(grid, {line - 1 for line in header.lines} if header else [], body, log)
    if not shape.blocks:
        check_lengths(grid, body, last, log)
    table = RawTable(
        [names[k] for k in kept],
        [columns[k] if k < width else grid.column(k, body) for k in kept],
        body + 1,
        fields and [fields[k] for k in kept],
        grid.separator,
    )
    return Layout(table, kept, probe, dated)


def is_title(grid: Grid, row: int, width: int) -> bool:
    """Tell a title, or a line such as "Station,Oslo", from a row of the table or its header."""
    cells = grid.row(row, 3)
    is_sparse = bool(cells[0]) and len(cells) > 1 and sum(map(bool, cells)) <= 1 + (width > 4)
    return bool(
        grid.lengths[row] <= min(width / 2, 20) or (is_sparse and classify(cells[0]) is Cell.TEXT)
    )


def _given_header(grid: Grid, n_rows: int) -> tuple[list[int], int, int, bool]:
    """Return the header's lines, and what `_first_data_row` returns."""
    rows = grid.filled_rows
    width = int(np.median(grid.lengths[rows[len(rows) // 4 :]]))
    top = next((k for k, row in enumerate(rows.tolist()) if not is_title(grid, row, width)), 0)
    while top + n_rows < len(rows) and grid.row(rows[top + n_rows], 1)[0].startswith("# "):
        top += 1
    head = [grid.row(row, _SAMPLE_CELLS) for row in rows[top + n_rows :][:_HEAD_ROWS]]
    data = [k for k, row in enumerate(head) if {Cell.NUMBER, Cell.DATE} & {*map(classify, row)}]
    if not data:
        raise NoTableError(f"no rows of numbers follow the header of --header-rows {n_rows}.")
    lines = (rows[top : top + n_rows] + 1).tolist()
    return lines, top + n_rows + data[0], *_probe([head[k] for k in data[:20]])


def _probe(rows: list[list[str]]) -> tuple[int, bool]:
    """Return the first column of dates, or else of numbers, and whether it has dates."""
    cells = Counter((kind, k) for row in rows for k, kind in enumerate(map(classify, row)))
    dates = [k for (kind, k), n in cells.items() if kind is Cell.DATE and 2 * n > len(rows)]
    others = [
        k
        for (kind, k), n in cells.items()
        if kind in (Cell.DATE, Cell.NUMBER) and 3 * n >= cells[Cell.TEXT, k]
    ]
    return min(dates or others or [0]), bool(dates)


def marks_data(column: pa.Array, dated: bool) -> NDArray[np.bool_]:
    """Tell for each cell of the probe column whether it is a date, or else a number."""
    keys = column.dictionary_encode()
    if dated and iso_times(keys.dictionary) is not None:
        return np.ones(len(column), dtype=bool)
    if dated:
        fits = np.array([is_date(key) for key in keys.dictionary.to_pylist()])
    else:
        fits = pc.match_substring_regex(keys.dictionary, NUMBER).to_numpy(zero_copy_only=False)
    return np.asarray(fits[keys.indices.to_numpy()])


def _spacing(rows: Rows) -> int:
    """Return 2 if a blank line follows every row, so that blank lines mean nothing."""
    return int(np.diff(rows[:5]).min(initial=3))


def _is_data(row: list[str]) -> bool:
    kinds = [classify(cell) for cell in row if cell]
    if not kinds or next(cell for cell in row if cell).startswith("# "):
        return False
    numbers, texts = kinds.count(Cell.NUMBER), kinds.count(Cell.TEXT)
    stamped = Cell.DATE in kinds or any(re.fullmatch(r"(19|20)\d{6}", cell) for cell in row)
    return (
        kinds[0] is Cell.DATE
        or not texts
        or (numbers > 0 and (stamped or 2 * texts <= len(kinds) + 1))
        or (numbers > 1 and sum(bool(_DECIMAL(cell)) for cell in row) > 1)
    )


def _first_data_row(grid: Grid) -> tuple[int, int, bool]:
    """Return its place among the filled rows, a column that marks data, and if that has dates."""
    rows = (grid.row(row, _SAMPLE_CELLS) for row in grid.filled_rows[:_MOST_PROSE])
    head: list[list[str]] = []
    while more := list(islice(rows, _HEAD_ROWS)):
        head += more
        if sum(map(_is_data, more)) > _HEAD_ROWS / 3:
            break
    runs = [
        list(run)
        for is_data, run in groupby(range(len(head)), lambda k: _is_data(head[k]))
        if is_data
    ]
    if not runs and sum(Cell.NUMBER in map(classify, row) for row in head) > max(2, len(head) / 2):
        raise NoTableError(
            "the rows hold more text than numbers, and no dates. Pass --header-rows to say where "
            "they start, and --na-values if the words mark gaps."
        )
    if not runs:
        raise NoTableError("no rows of numbers were found. Is this a table of prices or returns?")
    # A few lines like "Rows,500" are a preamble, not the table.
    broad = (run for run in runs if len(run) > 2 and sum(map(bool, head[run[-1]])) > 2)
    run = next(broad, max(runs, key=len))
    probe, dated = _probe([head[k] for k in run[-20:]])
    if not dated and any(
        len(set(filter(is_date, row))) > max(2, 0.7 * len(row)) for row in head[:20]
    ):
        raise ValueError(
            "dates run across the top, but not over rows of numbers. Give each series a row that "
            "starts with its name, and pass --transpose."
        )
    start = run[0]
    while start < run[-1] and _is_heading(head, start, run[-1], probe, dated):
        start += 1
    return start, probe, dated


def _is_heading(head: list[list[str]], k: int, last: int, probe: int, dated: bool) -> bool:
    """Tell a row of numeric tickers or codes from the first row of data."""
    row = head[k]
    key = row[probe] if probe < len(row) else ""
    others = [cell for cell in row[probe + 1 :] if cell]
    codes = all(map(is_integer, others))
    if dated:
        return not is_date(key) and (codes or not re.search(r"\d", key))
    if not any(classify(cell) is Cell.NUMBER for cell in row):
        return True  # such as a rule of dashes
    if classify(key) is Cell.TEXT:
        return codes or not re.search(r"\d", key) or any(classify(c) is Cell.TEXT for c in others)
    names = [cell for cell in row[probe:] if cell]
    numbers = [later[0] for later in head[max(k + 1, last - 5) : last + 1]]
    if not row[0] and probe == 0 and len(numbers) > 5 and counts_rows(pa.array(numbers)):
        return True  # every row of data has its number
    if not all(map(is_integer, names)) or len(set(names)) < len(names) or len(names) < 2:
        return False
    has_header = k > 0 and sum(map(bool, head[k - 1])) > max(1, len(others) // 2)
    below = [cell for later in head[k + 1 : last + 1] for cell in later[probe + 1 :] if cell]
    if all(map(is_integer, below)):
        return not row[0] and not has_header
    # Whole numbers above decimals are names, unless the values go on from them.
    pairs = zip(row[probe:], head[k + 1][probe:], strict=False)
    wholes = [(int(a), int(b[0])) for a, after in pairs if a and (b := re.match(r"\d+", after))]
    apart = sum(not a / 2 <= b <= 2 * a for a, b in wholes) + len(names) - len(wholes)
    if len(min(names, key=len)) >= 4 and 2 * apart > len(names):
        return True
    counted = names in ([str(n + shift) for n in range(len(names))] for shift in (0, 1))
    return not has_header and (not row[0] or counted or probe > 0)


def _body(grid: Grid, rows: Rows, probe: int, dated: bool, log: Log) -> Rows:
    """Return the rows of the first table."""
    is_data = marks_data(grid.column(probe, rows), dated)
    last_fit = np.flatnonzero(is_data).max(initial=0)
    titles = {tuple(grid.row(row, _SAMPLE_CELLS)) for row in grid.filled_rows[: -len(rows)]}
    remarks: list[int] = []
    for k in np.flatnonzero(~is_data).tolist():
        row = grid.row(rows[k], _SAMPLE_CELLS)
        key, cells = "".join(row[probe : probe + 1]), list(filter(None, row))
        apart = rows[k] - rows[k - 1] > _spacing(rows) or k - 1 in remarks[-1:]
        if tuple(row) in titles:
            if dated and not apart and _goes_on(grid, rows[:k], rows[k + 1 : k + 2], probe):
                remarks.append(k)
                continue
        elif dated and not key and len(cells) > 1 and is_date(cells[0]):
            is_data[k] = True  # of series side by side, the first has ended
        elif not dated and classify(key) is not Cell.TEXT and (len(cells) > 1 or not key):
            is_data[k] = _is_data(cells) and len(cells) > (classify(cells[0]) is Cell.TEXT)
        elif len(cells) > 1 and _is_data(cells[1:]):
            # A row of values with a bad date is an error; a total under the table is not.
            is_header = apart and not any(re.search(r"\d[.,]\d", cell) for cell in cells[1:])
            is_data[k] = not is_header and (
                k < last_fit or bool(re.search(r"\d\D*\d\D+\d|^\d\d", key))
            )
        if is_data[k]:
            continue
        if k > last_fit:
            following = [grid.row(row, _SAMPLE_CELLS) for row in rows[k : k + 8]]
            is_table = not _is_data(cells) and sum(map(_is_data, following)) > 1
        else:
            # Without dates, nothing shows that the rows after a title belong to those before.
            heads = len(cells) > 1 or (apart and not dated)
            is_table = heads and is_data[k + 1] and not cells[0].startswith("#")
        if is_table:
            while k - 1 in remarks[-1:]:  # its title
                k = remarks.pop()
            log.warnings.append(
                f"Another table starts at line {rows[k] + 1}. Only the first table was read."
            )
        elif k <= last_fit:
            remarks.append(k)
            continue
        is_data[k:] = False
        break
    if not is_data.any():
        raise NoTableError("no rows of numbers were found. Is this a table of prices or returns?")
    return rows[np.flatnonzero(is_data)]


def _goes_on(grid: Grid, before: Rows, after: Rows, probe: int) -> bool:
    """Tell whether a new date or ticker follows a repeated header, as in files run together."""
    if not after.size:
        return False
    row = grid.row(after[0], _SAMPLE_CELLS)
    labels = [
        k for k, cell in enumerate(row) if k == probe or cell == "NA" or classify(cell) is Cell.TEXT
    ]
    is_known = (pc.index(grid.column(k, before), row[k]).as_py() >= 0 for k in labels)
    return probe < len(row) and is_date(row[probe]) and not all(is_known)


def check_lengths(grid: Grid, body: Rows, width: int, log: Log) -> None:
    """Some programs omit the empty cells that end a row, but a lone short row has lost a cell."""
    lengths = grid.lengths[body]
    short = (lengths < width) & (lengths > 1)
    lone = short & ~np.r_[False, short[:-1]] & ~np.r_[short[1:], False]
    if lone.any() or (short.any() and grid.separator == " " and (np.diff(lengths) != 1).any()):
        k = np.argmax(lone if lone.any() else short)
        raise ValueError(
            f"line {body[k] + 1} has {count(lengths[k], 'cell')} where the table has {width}, so "
            "its values cannot be placed. Complete or delete the line."
        )
    if short.any():
        lines = listing(body[short] + 1, 3)
        log.warnings.append(f"Lines {lines} end early. Their last columns were read as gaps.")
