"""Lines that add up others, so that nothing counts twice: totals, and summaries of lots."""

from itertools import takewhile

import numpy as np

from powmap._checks import FloatArray
from powmap._readers.cells.cell_types import Cell, classify
from powmap._readers.holdings import vocabulary as words
from powmap._readers.holdings.lines import Line, by_name, mention, sizes_of
from powmap._readers.holdings.vocabulary import says
from powmap._text.words import Log, listing

_ROUGHLY = 0.005  # of the gross sum


def holdings_among(lines: list[Line], log: Log) -> list[Line]:
    """Leave out totals and lots, and name what does not add up."""
    lots, maybe_lots = _lots(lines, log)
    held, totals = _split(_without(lines, lots))
    if maybe_lots and (not totals or _differences(held, totals)):
        fewer, their_totals = _split(_without(lines, lots + maybe_lots))
        if their_totals and not _differences(fewer, their_totals):
            held, totals, lots = fewer, their_totals, lots + maybe_lots
        elif names := [name for name, part in by_name(maybe_lots).items() if len(part) > 1]:
            log.warnings.append(
                f"One line of {listing(names, 10)} in the weights is the sum of the others, and "
                "all were added up. If it is a summary, delete it."
            )
    if lots:
        log.notes.append(f"Left out lots that a summary holds: {mention(sorted(lots))}.")
    if totals:
        log.notes.append(f"Left out the totals in the weights: {mention(totals)}.")
    log.warnings += _differences(held, totals)
    for line in held:
        if not np.isfinite(line.size):
            raise ValueError(
                f"{line.name} has no weight in line {line.number}. Give one, or 0 if not held."
            )
    return held


def adds_up(total: float, sizes: FloatArray, slack: float = np.inf) -> bool:
    """Tell if a total is the net or the gross sum: roughly, and within `slack`."""
    net, gross = float(sizes.sum()), float(np.abs(sizes).sum())
    return bool(min(abs(total - net), abs(total - gross)) <= min(slack, _ROUGHLY * gross))


def _is_sum(total: float, lines: list[Line]) -> bool:
    """Tell if a total is the sum of the lines, but for the rounding of their last digits."""
    sizes = sizes_of(lines)
    shown = (n for n in range(6) if np.allclose(sizes.round(n), sizes, 1e-12, 0))
    step = max(10.0 ** -next(shown, 6), 1.0 if abs(total) > 100 and total.is_integer() else 0.0)
    return adds_up(total, sizes, step * (len(sizes) + 1) / 2)


def _without(lines: list[Line], others: list[Line]) -> list[Line]:
    gone = {line.place for line in others}
    return [line for line in lines if line.place not in gone]


def _split(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """Return the holdings and the totals. A total ends its section."""
    held, totals = list[Line](), list[Line]()
    for line in lines:
        may_be_sum = says(words.SUBTOTAL, line.name) or (not line.name and line is lines[-1])
        if not line.is_series and (
            says(words.TOTAL, line.name) or (may_be_sum and _run(line.size, held[::-1]))
        ):
            totals.append(line)
        else:
            held.append(line._replace(section=line.section + len(totals)))
    return held, totals


def _run(total: float, lines: list[Line]) -> list[Line]:
    """Return the first lines, as many as come closest to the total, if they roughly make it."""
    sizes = sizes_of(lines)
    misses = np.minimum(np.abs(total - sizes.cumsum()), np.abs(total - np.abs(sizes).cumsum()))
    length = int(np.nan_to_num(misses, nan=np.inf).argmin()) + 1 if lines else 0
    return lines[:length] if adds_up(total, sizes[:length]) else []


def _differences(held: list[Line], totals: list[Line]) -> list[str]:
    """Each total must be that of the lines next to it, and together they must cover the book."""

    def difference(total: Line, lines: list[Line]) -> str:
        found = sizes_of(lines).sum()
        return (
            f"The weights add up to {found:,.10g}, but their total in line {total.number} says "
            f"{total.size:,.10g}: a difference of {total.size - found:,.6g}. "
            "Check that no line is missing."
        )

    found, previous = [], -1
    for total in totals:
        above = [line for line in held if line.place < total.place]
        runs = _run(total.size, above[::-1]), _run(total.size, held[len(above) :]), held
        if not any(_is_sum(total.size, run) for run in runs):
            section = [line for line in above if line.place > previous]
            found.append(difference(total, runs[0] or section or held))
        previous = total.place
    wholes = (*sizes_of(totals).tolist(), float(sizes_of(totals).sum()))
    if totals and not found and not any(adds_up(whole, sizes_of(held)) for whole in wholes):
        found.append(difference(totals[-1], held))
    return found


def _lots(lines: list[Line], log: Log) -> tuple[list[Line], list[Line]]:
    """Return the lots of summaries: those that the file marks, and those that only add up."""
    marked, unmarked = [], []
    for k, line in enumerate(lines):
        nameless = list(takewhile(lambda later: not later.name, lines[k + 1 :]))
        if nameless and line.name and not says(words.SUBTOTAL, line.name):
            run = _run(line.size, nameless)
            kinds = [set(map(_kind, lot.cells)) for lot in run]
            if all(kind & {"lot", "date"} for kind in kinds) and _is_sum(line.size, run):
                marked += run
    for name, group in by_name([line for line in lines if line.is_series]).items():
        if len(group) == 1:
            continue
        if lots := _marked_lots(name, group, log):
            marked += lots
        elif _is_sum(group[0].size, group[1:]):
            unmarked += group[1:]
        elif _is_sum(group[-1].size, group[:-1]):
            unmarked += group[:-1]
    return marked, unmarked


def _marked_lots(name: str, group: list[Line], log: Log) -> list[Line]:
    """Find a column that tells lots from summaries: by a word, or by the date of a purchase."""
    for cells in zip(*(line.cells for line in group), strict=True):
        kinds = list(map(_kind, cells))
        of_lots = set(kinds) - {"summary"} if "summary" in kinds else {"lot", "date"}
        lots = [line for line, kind in zip(group, kinds, strict=True) if kind in of_lots]
        total = float(sizes_of(_without(group, lots)).sum())
        if not 0 < len(lots) < len(group):
            continue
        if _is_sum(total, lots):
            return lots
        if "summary" in kinds:
            log.warnings.append(
                f"The lots of {name} add up to {sizes_of(lots).sum():,.10g}, but its summary, "
                f"which was used, says {total:,.10g}."
            )
            return lots
    return []


def _kind(cell: str) -> str:
    if says(words.SUMMARY, cell):
        return "summary"
    return "lot" if says(words.LOT, cell) else "date" * (classify(cell) == Cell.DATE)
