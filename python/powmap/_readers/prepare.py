"""From the numbers in the files to returns: join, cut to a range, and leave out what must go."""

import datetime
import re

import numpy as np
import pandas as pd

from powmap._readers import limits
from powmap._readers.gaps import MIN_ROWS, drop_gaps, drop_lifeless
from powmap._readers.kinds import log_returns
from powmap._readers.quality import holes, near_namesakes, suspicions
from powmap._readers.shapes import Sheet
from powmap._readers.words import Log, count, left_out, listing, row_label, when

Bound = str | int | datetime.date | None


def join(sheets: list[Sheet], log: Log) -> pd.DataFrame:
    frames = [sheet.values for sheet in sheets]
    if not frames:
        raise ValueError("no rows of numbers were found in any file.")
    if len(frames) == 1:
        return frames[0]
    if len({isinstance(frame.index, pd.DatetimeIndex) for frame in frames}) > 1:
        raise ValueError("some files have dates and some have row numbers. Give them all dates.")
    headings = {tuple(frame.columns) for frame in frames}
    if len(headings) == 1 == frames[0].shape[1]:  # a heading, such as Rate, not a ticker
        frames = [sheet.values.set_axis([sheet.stem], axis=1) for sheet in sheets]
    names = pd.Index(list(dict.fromkeys(name for frame in frames for name in frame.columns)))
    index = frames[0].index.append([frame.index for frame in frames[1:]]).unique().sort_values()
    limits.check_series(len(names))
    limits.check_cells(len(index) * len(names))
    joined = np.full((len(index), len(names)), np.nan, order="F")
    for frame in frames:  # a series may go on in another file, as with a file per year
        rows, columns = index.get_indexer(frame.index), names.get_indexer(frame.columns)
        earlier, values = joined[np.ix_(rows, columns)], frame.to_numpy()
        if (clash := ~np.isnan(earlier) & ~np.isnan(values)).any():
            twice = frame.columns[clash.any(axis=0)]
            raise ValueError(
                f"{listing(twice, 10)} {'appears' if len(twice) == 1 else 'appear'} more than once "
                f"{when(frame.index, int(clash.any(axis=1).argmax()))}. Delete or rename the "
                "duplicate; if these are the fields of one ticker, choose one with --field."
            )
        joined[np.ix_(rows, columns)] = np.fmax(earlier, values)
    log.notes.append(f"Joined {len(frames)} tables on their dates.")
    return pd.DataFrame(joined, index=index, columns=names, copy=False)


def between(values: pd.DataFrame, start: Bound, end: Bound) -> pd.DataFrame:
    index, chosen = values.index, np.ones(len(values), dtype=bool)
    if start is not None:
        chosen &= index >= _bounds("--start", start, index)[0]
    if end is not None:
        chosen &= index <= _bounds("--end", end, index)[1]
    if not chosen.any():
        raise ValueError(
            f"no row lies between --start and --end. The data run from {row_label(index[0])} "
            f"to {row_label(index[-1])}."
        )
    return values if chosen.all() else values[chosen]


def _bounds(flag: str, bound: Bound, index: pd.Index) -> tuple[object, object]:
    """Return the first and last moment of a year, a month or a day."""
    text = row_label(pd.Timestamp(bound)) if isinstance(bound, datetime.date) else str(bound)
    if not isinstance(index, pd.DatetimeIndex):
        if not re.fullmatch(r"-?\d+", text):
            raise ValueError(f"the rows have no dates, so {flag} must be a row number, not {text}.")
        return int(text), int(text)
    try:
        if re.fullmatch(r"\d{4}(-\d\d?(-\d\d?([T ][\d:.]+)?)?)?|\d{8}", text):
            period = pd.Period(text)
            return period.start_time, period.end_time.floor("us")
    except ValueError:
        pass
    raise ValueError(f"{flag} must be a date like 2015, 2015-06 or 2015-06-30, not {text}.")


def usable_rows(values: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Refuse infinities, and skip rows on which nothing was observed, such as holidays."""
    array = values.to_numpy()
    if np.isinf(array).any():
        row, column = np.argwhere(np.isinf(array))[0]
        raise ValueError(
            f"{values.columns[column]} is infinite {when(values.index, row)}. "
            "Correct it, or leave the cell empty for a gap."
        )
    empty = np.isnan(array).all(axis=1)
    if not empty.any():
        return values
    first = when(values.index, int(empty.argmax()))
    log.notes.append(f"Skipped {count(empty.sum(), 'row')} with no values, the first {first}.")
    return values.iloc[np.flatnonzero(~empty)]


def to_returns(values: pd.DataFrame, kind: str, keep_gaps: bool, log: Log) -> pd.DataFrame:
    from_prices = kind == "prices"
    _check_enough(values, log)
    log.warnings += near_namesakes(values.columns)
    if len(values) < MIN_ROWS + from_prices:
        raise ValueError(
            f"there {'is' if len(values) == 1 else 'are'} only {count(len(values), 'row')} of "
            f"{kind}, and at least {MIN_ROWS + from_prices} are needed."
        )
    returns = drop_lifeless(log_returns(values) if from_prices else values, from_prices, log)
    for name in values.columns.difference(returns.columns):
        if log.dropped[name] == "no data" and values[name].count() > 2:
            log.dropped[name] = "a gap after each price"
    _check_enough(returns, log)
    if from_prices and returns.shape[1] < values.shape[1]:
        # A series that has gone must not leave rows behind on which only it was quoted.
        values = usable_rows(values[returns.columns], log)
        returns = log_returns(values)
    if not keep_gaps:
        returns = drop_gaps(returns, from_prices, log)
        _check_enough(returns, log)
    log.warnings += suspicions(returns, kind)
    if from_prices:
        log.warnings += holes(values.index, returns.index)
    return returns


def _check_enough(returns: pd.DataFrame, log: Log) -> None:
    if returns.shape[1] < 2:
        found = f"only {returns.columns[0]} is" if returns.shape[1] else "none is"
        advice = left_out(log.dropped) or ["Give a table of several series, or several files."]
        raise ValueError(
            f"correlations need at least 2 series, but {found} usable. {' '.join(advice)}"
        )
