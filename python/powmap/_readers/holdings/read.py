"""Read a file of holdings as people keep it: names, with weights or amounts, and much else."""

import math
from collections.abc import Iterable, Mapping

from powmap._readers.bytes.sources import (
    Source,
    documents,
    errors_named,
    expand_folders,
    source_name,
)
from powmap._readers.cells.formats import read_grids
from powmap._readers.holdings.doubts import warn_of_namesakes
from powmap._readers.holdings.layout import find_book
from powmap._readers.holdings.lines import Line, by_name, mention
from powmap._readers.holdings.sizes import sized_lines
from powmap._text.words import Log, listing


def read_holdings(
    source: Source,
    series: Iterable[str],
    log: Log,
    *,
    column: str | None = None,
    prices: Mapping[str, float] | None = None,
    per_unit: bool = False,
    skip_missing: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, float]:
    """Return the size of each holding. The names of `series` show where the table is.

    A number of shares is valued at the `prices`. With `per_unit`, the sizes are money per unit of
    change, even if they add up to 100. With `skip_missing`, a line without a name is named by its
    number, so that `risk` leaves it out as it does any holding without a series.
    """
    found = [part for path in expand_folders([source], log) for part in documents(path, log)]
    with errors_named(source_name(source)):
        if len(found) != 1:
            raise ValueError("the weights must be in one file.")
        book = find_book(read_grids(found[0].content, encoding, log), list(series), decimal, log)
        lines = _complete(sized_lines(book, column, prices or {}, per_unit, log), skip_missing, log)
    if cash := by_name([line for line in lines if line.is_cash]):
        log.notes.append(f"Took {listing(cash)} to be free of risk.")
    holdings = by_name([line for line in lines if line.name and not line.is_cash])
    if repeated := [name for name, lots in holdings.items() if len(lots) > 1]:
        log.notes.append(f"Added up the lines of {listing(repeated, 10)} in the weights.")
    for name in repeated:
        warn_of_namesakes(book, name, holdings[name], log)
    return {name: sum(line.size for line in lots) for name, lots in holdings.items()}


def _complete(lines: list[Line], skip_missing: bool, log: Log) -> list[Line]:
    """Settle the lines that lack a name or a price."""
    cure = "To go on without such lines, pass --skip-missing."
    # A size of 0 needs no name: pandas heads a column that has none with 0.
    if (nameless := [line for line in lines if line.size and not line.name]) and not skip_missing:
        raise ValueError(f"line {nameless[0].number} has a weight but no name. Name it. {cure}")
    if unpriced := [line for line in lines if math.isnan(line.size)]:
        if not skip_missing:
            raise ValueError(f"there are no prices for {mention(unpriced)}. Add them. {cure}")
        log.warnings.append(
            f"Left out {mention(unpriced)}. Without a price, their share of the book is unknown, "
            "and their risk is not counted."
        )
    return [
        line._replace(name=f"line {line.number}") if line.size and not line.name else line
        for line in lines
        if not math.isnan(line.size)
    ]
