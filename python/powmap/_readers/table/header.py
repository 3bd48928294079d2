"""Choose the names, and the fields if there are any, from the rows above the data."""

from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import NamedTuple

from powmap._dates import COUNTER_NAMES, DATE_NAMES
from powmap._readers.names import plain, tidy_name
from powmap._readers.table.fields import are_fields
from powmap._text.words import Log

_MOST_ROWS = 12
_TICKER_ROWS = ("ticker", "symbol", "symbols")


@dataclass(frozen=True)
class Body:
    """What the rows of data look like."""

    used: list[bool]  # which columns hold anything, up to the last that does
    dated: bool
    labelled: bool  # whether they start with a row's number or name
    shortest: int  # the fewest cells in a row
    spacing: int  # lines from one row to the next
    spaced: bool  # whether spaces part the cells, so that any sentence looks like a row
    blocks: list[range]  # the columns of series that stand side by side with their own dates


class Header(NamedTuple):
    names: list[str]
    fields: list[str] | None
    lines: list[int]


def read_header(above: dict[int, list[str]], body: Body, log: Log) -> Header | None:
    """Return None if there is no header. `above` maps lines to rows."""
    used = body.used
    places = [position for position, is_used in enumerate(used) if is_used]
    key, values = places[0], places[1:] or places
    rows = {line: _aligned(row, key, body) for line, row in above.items()}
    near = [line for line in list(rows)[-_MOST_ROWS:] if any(rows[line][k] for k in values)]
    if body.blocks and (header := _over_blocks(above, near, body)):
        return header
    if body.spaced:
        if near and len(rows[near[-1]]) > len(used) and are_fields(rows[near[-1]]):
            raise ValueError(
                f"line {near[-1]} has more names than there are columns. Put quotation marks "
                "around names that hold a space."
            )
        near = [line for line in near if len(rows[line]) <= len(used)]
    filled = {line: sum(bool(rows[line][k]) for k in values) for line in near}
    full = [line for line in near if filled[line] == max(filled.values()) >= len(values) / 2]
    # A header follows the last blank line, unless that is right above the data.
    blanks = [b for a, b in pairwise(rows) if b - a > body.spacing and b <= max(full, default=0)]
    after = [line for line in full if line >= max(blanks, default=0)]
    cells = [rows[line][k] for line in after for k in values]
    is_units = len(values) > 1 and len(set(cells)) == 1 and not are_fields(cells)
    full = full if is_units else after
    full = [line for line in full if not rows[line][key].startswith("#")] or full
    if not full:
        if near and not rows[near[-1]][key].startswith("#") and len(above[near[-1]]) > 1:
            raise ValueError(
                f"the header in line {near[-1]} names fewer columns than the rows below it have. "
                "Put quotation marks around numbers that hold the separator, or pass --header-rows."
            )
        return None
    taken = [_names_line(rows, full, key, values)]
    names, fields = rows[taken[0]], None
    if len(above[taken[0]]) < len(used) and names[1:] == above[taken[0]]:
        log.notes.append("The header is one name short, so its names were given to the values.")
    if levels := _two_levels(rows, near, key, values):
        taken = list(levels)
        names, fields = (_spread(rows[line], key, len(used)) for line in levels)
        names[key] = fields[key] = ""
        names += [""] * (len(fields) - len(names))
        fields += [""] * (len(names) - len(fields))
    for line, row in rows.items():  # pandas writes the name of the index on a row of its own
        if line >= min(taken) and plain(row[key]) in DATE_NAMES and not names[key]:
            names[key] = row[key]
            taken.append(line)
    taken += [line for line in above if plain("".join(above[line])) in DATE_NAMES]
    names[key] = names[key].removeprefix("# ")
    header = Header([tidy_name(name) for name in names], fields, taken)
    for first in (max(blanks, default=0), 0):  # a blank line may part the levels too
        lines = [line for line in near if line >= first and not (levels and line == levels[1])]
        if len(lines) > 1 and _has_repeats(header, values):
            joined = joined_header(above, lines, body) or header
            joined = Header(joined.names, fields, [*joined.lines, *taken])
            header = header if _has_repeats(joined, values) else joined
    return header


def joined_header(above: dict[int, list[str]], lines: list[int], body: Body) -> Header | None:
    """Name each column by its cells in all of these lines."""
    if not lines:
        return None
    key, width = body.used.index(True), len(body.used)
    *upper, last = (_aligned(above[line], key, body) for line in lines)
    levels = [*(_spread(row, key, width) for row in upper), last]
    names = [tidy_name(" ".join(parts)) for parts in zip_longest(*levels, fillvalue="")]
    # Over the row labels, pandas writes the names of the levels, and their own name below.
    own = [line for line, row in above.items() if line > lines[-1] and not any(row[key + 1 :])]
    if own or (upper and (body.dated or body.labelled)):
        cells = [above[line][key] for line in own] + [row[key] for row in levels]
        known = [cell for cell in cells if cell and plain(cell) in DATE_NAMES | COUNTER_NAMES]
        names[key] = [*cells[: len(own)], *known, ""][0]
    names[key] = names[key].removeprefix("# ")
    return Header(names, None, lines + own)


def _has_repeats(header: Header, values: list[int]) -> bool:
    """A vendor heads every failed request alike, as #ERROR."""
    fields = header.fields or [""] * len(header.names)
    pairs = [(header.names[k], fields[k]) for k in values if header.names[k][:1] != "#"]
    return len(set(pairs)) < len(pairs)


def _over_blocks(above: dict[int, list[str]], near: list[int], body: Body) -> Header | None:
    """Read a row with one ticker anywhere over each block, and the fields under it."""
    width = len(body.used)
    rows = {line: [*above[line], *[""] * width][:width] for line in near}
    for line, row in rows.items():
        labels = [set(filter(None, row[block.start : block.stop])) for block in body.blocks]
        if any(len(own) != 1 for own in labels) or labels.count(labels[0]) == len(labels):
            continue
        under = near[-1] if near[-1] > line else None
        fields = rows[under] if under else ["" for _ in row]
        names = [""] * width
        for block, (label,) in zip(body.blocks, labels, strict=True):
            for k in block[1:]:
                names[k] = tidy_name(label) if body.used[k] or fields[k] else ""
        return Header(names, fields if under else None, [line, under or line])
    return None


def _aligned(row: list[str], key: int, body: Body) -> list[str]:
    """Pad a row to the table's width. R leaves out the cell above the row names."""
    width = len(body.used)
    if row[0] == "#" and len(row) == width + 1:  # NumPy's header, split at spaces
        return row[1:]
    one_short = len(row) == width - 1 > 1 and body.shortest >= width and key == 0
    names_key = plain(row[0]) in DATE_NAMES | COUNTER_NAMES - {"t", "day"}
    if one_short and body.dated + body.labelled > names_key:  # more keys than it has names for
        return ["", *row]
    return row + [""] * (width - len(row))


def _names_line(rows: dict[int, list[str]], full: list[int], key: int, values: list[int]) -> int:
    """Prefer a row that says Date, then the first. Pass over rows of groups or units."""
    headed = [line for line in full if plain(rows[line][key]) in DATE_NAMES]
    if headed and headed[0] == full[0]:
        return full[0]
    if len({rows[full[0]][k] for k in values}) < len(values):
        headed += [line for line in full if plain(rows[line][key]) in _TICKER_ROWS]
    varied = [line for line in full if 2 * len({rows[line][k] for k in values}) > len(values)]
    return next(iter([line for line in headed if line in varied] + varied + headed + full))


def _two_levels(
    rows: dict[int, list[str]], near: list[int], key: int, values: list[int]
) -> tuple[int, int] | None:
    """Return the lines of tickers and of fields, in whichever order they stand."""
    for line in near:
        fields = _spread(rows[line], key, values[-1] + 1)
        if not are_fields([fields[k] for k in values]):
            continue
        repeats = len({fields[k] for k in values}) < len(values)
        place = near.index(line)
        for other in near[max(0, place - 1) : place + 2]:
            if other == line or not rows[other][values[0]]:
                continue
            tickers = _spread(rows[other], key, values[-1] + 1)
            pairs = {(tickers[k], fields[k]) for k in values}
            is_labelled = plain(rows[other][key]) in _TICKER_ROWS
            is_single = len({rows[other][k] for k in values}) == 1 and other < line
            if is_labelled or is_single or (repeats and 2 * len(pairs) > len(values)):
                return other, line
    return None


def _spread(row: list[str], key: int, width: int) -> list[str]:
    """Repeat the text of merged cells."""
    spread = list(row)
    for position in range(key + 2, width):
        spread[position] = spread[position] or spread[position - 1]
    return spread
