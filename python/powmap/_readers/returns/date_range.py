"""Keep the rows from --start to --end."""

import datetime
import re

import numpy as np
import pandas as pd

from powmap._text.words import Log, count, row_label

Bound = str | int | datetime.date | None


def between(values: pd.DataFrame, start: Bound, end: Bound, log: Log) -> pd.DataFrame:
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
    if chosen.all():
        return values
    log.notes.append(f"Skipped {count((~chosen).sum(), 'row')} outside --start and --end.")
    return values[chosen]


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
