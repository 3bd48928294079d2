"""Choose the names, and the fields if there are any, from the rows above the data."""

import re

from powmap._readers.cells import COUNTER_NAMES, DATE_NAMES, plain
from powmap._readers.fields import are_fields
from powmap._readers.words import Log, count, quoted

_MOST_ROWS = 12


def read_header(
    above: dict[int, list[str]], used: list[bool], dated: bool, log: Log
) -> tuple[list[str], list[str] | None] | None:
    """Return names and fields. `above` maps line numbers to rows; `used` marks filled columns."""
    places = [position for position, is_used in enumerate(used) if is_used]
    key, values = places[0], places[1:] or places
    rows = {line: _aligned(row, len(used), key, dated) for line, row in above.items()}
    near = [line for line in list(rows)[-_MOST_ROWS:] if any(rows[line][k] for k in values)]
    filled = {line: sum(bool(rows[line][k]) for k in values) for line in near}
    full = [line for line in near if filled[line] == max(filled.values()) >= len(values) / 2]
    # A header follows the last blank line, unless that is right above the data.
    blanks = [line for line in range(1, max(full, default=0)) if line not in rows]
    full = [line for line in full if line > max(blanks, default=0)]
    full = [line for line in full if not rows[line][key].startswith("#")] or full
    if not full:
        if near and not rows[near[-1]][key].startswith("#") and len(above[near[-1]]) > 1:
            raise ValueError(
                f"the header in line {near[-1]} names fewer columns than the rows below it have. "
                "Put quotation marks around numbers that hold the separator."
            )
        _note_skipped(above, [], log)
        return None
    taken = [_names_line(rows, full, key, values)]
    names, fields = rows[taken[0]], None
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
    _note_skipped(above, taken, log)
    names[key] = names[key].removeprefix("# ")
    while names and not names[-1] and len(names) > len(used):
        names.pop()
    # Undo the quotation mark that keeps a name from running as a spreadsheet formula.
    return [re.sub(r"^'(?=[-=+@])", "", " ".join(name.split())) for name in names], fields


def _aligned(row: list[str], width: int, key: int, dated: bool) -> list[str]:
    """Pad a row to the table's width. R leaves out the cell above the row names."""
    if (
        dated
        and len(row) == width - 1 > 1
        and plain(row[key]) not in DATE_NAMES | COUNTER_NAMES - {"t", "day"}
    ):
        return ["", *row]
    return row + [""] * (width - len(row))


def _names_line(rows: dict[int, list[str]], full: list[int], key: int, values: list[int]) -> int:
    """Prefer a row that says Date, then one without repeats, then the first."""
    headed = [line for line in full if plain(rows[line][key]) in DATE_NAMES]
    if headed and headed[0] == full[0]:
        return full[0]
    distinct = [line for line in full if len({rows[line][k] for k in values}) == len(values)]
    return next(iter([line for line in headed if line in distinct] + distinct + headed + full))


def _two_levels(
    rows: dict[int, list[str]], near: list[int], key: int, values: list[int]
) -> tuple[int, int] | None:
    """Return the lines of tickers and of fields, in whichever order they stand."""
    for line in near:
        fields = _spread(rows[line], key, values[-1] + 1)
        if not are_fields([fields[k] for k in values]):
            continue
        repeats = len({fields[k] for k in values}) < len(values)
        for other in (line - 1, line + 1):
            if other not in near or not rows[other][values[0]]:
                continue
            tickers = _spread(rows[other], key, values[-1] + 1)
            pairs = {(tickers[k], fields[k]) for k in values}
            is_labelled = plain(rows[other][key]) in ("ticker", "symbol", "symbols")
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


def _note_skipped(above: dict[int, list[str]], taken: list[int], log: Log) -> None:
    skipped = [
        line
        for line in above
        if line not in taken and plain("".join(above[line])) not in DATE_NAMES
    ]
    before = [line for line in skipped if not taken or line < min(taken)]
    for lines, place in ((before, "above the table"), (skipped[len(before) :], "under the header")):
        if lines:
            text = " ".join(filter(None, above[lines[-1]]))
            log.notes.append(
                f"Skipped {count(len(lines), 'line')} {place} (line {lines[-1]}: {quoted(text)})."
            )
