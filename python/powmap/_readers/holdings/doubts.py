"""Lines that were read, but that may not be added up."""

from powmap._readers.cells.cell_types import Cell, classify
from powmap._readers.holdings import vocabulary as words
from powmap._readers.holdings.layout import Book
from powmap._readers.holdings.lines import Line
from powmap._readers.holdings.vocabulary import says
from powmap._readers.names import plain
from powmap._text.words import Log, listing, quoted


def refuse_several_dates(book: Book, lines: list[Line]) -> None:
    """The lots of a holding add up, but its sizes from month to month do not."""
    held = [line for line in lines if line.is_series]
    for k, heading in enumerate(book.header):
        dated = {(at.name, at.cells[k]) for at in held if classify(at.cells[k]) == Cell.DATE}
        if len(dated) > len(dict(dated)) and not says(words.LOT_DATE, heading):
            raise ValueError(
                f"it has holdings on several dates: {listing(sorted({d for _, d in dated}), 3)}. "
                "Keep the lines of one date, or delete the dates if the lines are lots to add up."
            )


def warn_of_namesakes(book: Book, name: str, lines: list[Line], log: Log) -> None:
    """Two exchanges may give one ticker to two companies."""
    for k in book.headed(words.IDENTITY, words.ACCOUNT):
        found = {plain(line.cells[k]): line for line in lines if plain(line.cells[k])}
        if len(found) > 1:
            cases = (f"{quoted(line.cells[k])} (line {line.number})" for line in found.values())
            log.warnings.append(
                f"{name} stands for {listing(cases, 5)} in the weights, and all were taken for "
                "one series. If they are different securities, give each its own name."
            )
            return


def warn_of_currencies(book: Book, lines: list[Line], log: Log) -> None:
    for k in book.headed(words.CURRENCY_HEADING):
        found = sorted({at.cells[k] for at in lines if classify(at.cells[k]) == Cell.TEXT})
        if len(found) > 1:
            log.warnings.append(
                f"The holdings are in {listing(found, 5)}, but their amounts were taken to be in "
                "one currency. Convert them if they are not."
            )
