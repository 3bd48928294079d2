"""Read a file of holdings as people keep it: names, with weights or amounts, and much else."""

from collections.abc import Iterable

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
from powmap._readers.holdings.lines import by_name
from powmap._readers.holdings.sizes import sized_lines
from powmap._text.words import Log, listing


def read_holdings(
    source: Source,
    series: Iterable[str],
    log: Log,
    *,
    column: str | None = None,
    per_unit: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, float]:
    """Return the size of each holding. The names of `series` show where the table is.

    With `per_unit`, the sizes are money per unit of change, even if they add up to 100.
    """
    found = [part for path in expand_folders([source], log) for part in documents(path, log)]
    with errors_named(source_name(source)):
        if len(found) != 1:
            raise ValueError("the weights must be in one file.")
        book = find_book(read_grids(found[0].content, encoding, log), list(series), decimal, log)
        lines = sized_lines(book, column, log, per_unit)
    if cash := by_name([line for line in lines if line.is_cash]):
        log.notes.append(f"Took {listing(cash)} to be free of risk.")
    holdings = by_name([line for line in lines if line.name and not line.is_cash])
    if repeated := [name for name, lots in holdings.items() if len(lots) > 1]:
        log.notes.append(f"Added up the lines of {listing(repeated, 10)} in the weights.")
    for name in repeated:
        warn_of_namesakes(book, name, holdings[name], log)
    return {name: sum(line.size for line in lots) for name, lots in holdings.items()}
