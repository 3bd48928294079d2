"""Read a file of sector labels."""

import re

from powmap._readers.bytes.sources import (
    Source,
    documents,
    errors_named,
    expand_folders,
    source_name,
)
from powmap._readers.cells.cell_types import Cell, classify
from powmap._readers.cells.formats import read_grids
from powmap._readers.cells.grid import Grid
from powmap._readers.names import near_namesakes, plain, tidy_name
from powmap._text.warn import warn_caller
from powmap._text.words import Log

_TICKER_NAMES = ("ticker", "symbol", "series", "asset", "code", "name")
_SECTOR_NAMES = ("sector", "gicssector", "industry", "group", "label", "network", "category")


def read_sectors(source: Source, *, encoding: str | None = None) -> dict[str, str]:
    """Read which sector each series belongs to.

    Parameters
    ----------
    source : path or open file
        A text table or workbook. Its columns headed like Ticker and Sector are taken, or else its
        first two. A series with an empty sector has none.
    encoding : str, optional
        The text encoding, if it cannot be detected.

    Returns
    -------
    dict
        The sector for each series' name, as `analyze` takes it.
    """
    log = Log()
    found = [part for path in expand_folders([source], log) for part in documents(path, log)]
    with errors_named(source_name(source)):
        if len(found) > 1:
            raise ValueError("the sectors must be in one file.")
        sheets = [_rows(grid) for grid in read_grids(found[0].content, encoding, log)]
        labels = _labels(next(filter(_header, sheets), max(sheets, key=len)))
    log.warnings += near_namesakes(dict.fromkeys(labels.values()), "sectors")
    for message in log.warnings:
        warn_caller(f"{source_name(source)}: {message}")
    return labels


def _rows(grid: Grid) -> list[list[str]]:
    rows = [list(map(tidy_name, grid.row(row))) for row in grid.filled_rows.tolist()]
    return [row for row in rows if sum(map(bool, row)) > 1 and not row[0].startswith("#")]


def _header(rows: list[list[str]]) -> tuple[int, int, int] | None:
    """Return the first row under the header, and the columns of tickers and of sectors."""
    headers = []
    for number, row in enumerate(rows[:10], 1):
        words = [plain(cell) for cell in row]
        tickers = [words.index(word) for word in _TICKER_NAMES if word in words]
        sectors = [words.index(word) for word in _SECTOR_NAMES if word in words]
        if tickers:  # such as GICS Sector Name; without Ticker beside it, it may be a label
            sectors += [k for k, word in enumerate(words) if re.search("se[ck]tor|industr", word)]
        if tickers or sectors:
            ticker = tickers[0] if tickers else int(sectors[0] == 0)
            sector = sectors[0] if sectors else int(ticker == 0)
            headers.append((bool(tickers and sectors), (number, ticker, sector)))
    return max(headers, key=lambda header: header[0])[1] if headers else None


def _is_blank(label: str) -> bool:
    """NA may be North America, and None a brain network."""
    return label not in ("NA", "None") and classify(label) in (Cell.EMPTY, Cell.GAP)


def _labels(rows: list[list[str]]) -> dict[str, str]:
    if not rows:
        raise ValueError("a file of sectors needs two columns: ticker and sector.")
    start, ticker, sector = _header(rows) or (0, 0, 1)
    labels: dict[str, str] = {}
    for row in rows[start:]:
        if len(row) <= max(ticker, sector) or _is_blank(row[sector]):
            continue
        if labels.setdefault(row[ticker], row[sector]) != row[sector]:
            raise ValueError(
                f"{row[ticker]} is in both {labels[row[ticker]]} and {row[sector]}. Keep one."
            )
    if not labels:
        raise ValueError("no ticker has a sector.")
    return labels
