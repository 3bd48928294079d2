"""Read a file of sector labels."""

import warnings

from powmap._readers.cells import plain, tidy_name
from powmap._readers.formats import read_grid
from powmap._readers.sources import Source, blaming, documents, expand_folders, source_name
from powmap._readers.words import Log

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
    with blaming(source_name(source)):
        if len(found) > 1:
            raise ValueError("the sectors must be in one file.")
        grid = read_grid(found[0].content, encoding, log)
        rows = [list(map(tidy_name, grid.row(row))) for row in grid.filled_rows.tolist()]
        rows = [row for row in rows if sum(map(bool, row)) > 1 and not row[0].startswith("#")]
        if not rows:
            raise ValueError("a file of sectors needs two columns: ticker and sector.")
        ticker, sector = 0, 1
        for number, row in enumerate(rows[:10]):
            words = [plain(cell) for cell in row]
            tickers = [words.index(word) for word in _TICKER_NAMES if word in words]
            sectors = [words.index(word) for word in _SECTOR_NAMES if word in words]
            if tickers or sectors:
                ticker = tickers[0] if tickers else int(sectors[0] == 0)
                sector = sectors[0] if sectors else int(ticker == 0)
                rows = rows[number + 1 :]
                break
        labels: dict[str, str] = {}
        for row in (row for row in rows if len(row) > max(ticker, sector) and row[sector]):
            if labels.setdefault(row[ticker], row[sector]) != row[sector]:
                raise ValueError(
                    f"{row[ticker]} is in both {labels[row[ticker]]} and {row[sector]}. Keep one."
                )
        if not labels:
            raise ValueError("no ticker has a sector.")
    for message in log.warnings:
        warnings.warn(f"{source_name(source)}: {message}", stacklevel=2)
    return labels
