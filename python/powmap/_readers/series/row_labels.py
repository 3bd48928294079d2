"""Find the columns that label the rows: dates, counters and tickers."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from powmap._dates import (
    COUNTER_NAMES,
    DATE_NAMES,
    TIME_NAMES,
    Times,
    are_midnights,
    date_candidates,
    dates_of_numbers,
    dates_of_texts,
    is_counter,
    is_daily,
    is_numbering,
    is_ordered,
    labels_rows,
    may_spell_dates,
    spell_dates,
    trading_days,
)
from powmap._readers.cells.cell_types import SPACES, Cell
from powmap._readers.headings import IDENTIFIERS
from powmap._readers.names import plain
from powmap._readers.series.calendar_columns import Calendar, from_years, with_finer_parts
from powmap._readers.series.stamps import clock_column, with_clock, with_colons, with_zone
from powmap._readers.series.tickers import find_tickers
from powmap._readers.table.columns import column_kind, plain_numbers, whole_numbers
from powmap._readers.table.fields import are_fields
from powmap._readers.table.raw_table import RawTable
from powmap._text.words import Log, listing, quoted


@dataclass
class Keys:
    """Row labels and, in a long table, each row's ticker. `taken` are the columns they fill."""

    index: pd.Index | None = None
    tickers: pd.Categorical | None = None
    taken: list[int] = field(default_factory=list)
    ignored: list[int] = field(default_factory=list)  # further dates and counters
    intraday: Times | None = None

    def join_by_day(self, times: Times, log: Log) -> None:
        self.index, self.intraday = trading_days(times, log).as_unit("us").rename("date"), None


def find_keys(table: RawTable, date_order: str | None, log: Log) -> Keys:
    table = with_colons(table)
    words = [plain(name) for name in table.names]
    kinds = [column_kind(column) for column in table.columns]
    dated = [k for k, kind in enumerate(kinds) if kind is Cell.DATE]
    keys, times = Keys(), None
    if table.time:
        times = _given_time(keys, table, date_order, log)
    elif table.time is None:
        times = _find_time(keys, table, kinds, date_order, log)
        free = [k for k in range(len(words)) if k not in keys.taken]
        if found := find_tickers(table, keys.index, free, kinds):
            keys.tickers, keys.taken = found[0], keys.taken + found[1]
        else:
            _check_other_dates(table, dated, keys)
        if keys.index is None and kinds[0] is Cell.TEXT:
            keys.taken = [0]
            log.warnings.append(
                f"The row labels, such as {quoted(table.columns[0][0])}, are not dates in a known "
                "spelling, so the rows were taken in file order. If they name series, pass "
                "--transpose."
            )
    if keys.tickers is None:
        keys.ignored = [k for k in dated if k not in keys.taken] + _counters(keys, table, words)
    series = 0 if keys.tickers is None else keys.tickers.codes
    if times is not None and is_daily(times.local, series):
        keys.join_by_day(times, log)
    elif times is not None:
        keys.index, keys.intraday = times.utc.as_unit("us").rename("date"), times
    return keys


def _find_time(
    keys: Keys, table: RawTable, kinds: list[Cell], order: str | None, log: Log
) -> Times | None:
    """Set the index, if any columns label the rows. Return the times, if they are dates."""
    words = [plain(name) for name in table.names]
    dated = [k for k, kind in enumerate(kinds) if kind is Cell.DATE]
    named = [k for k, word in enumerate(words) if word in DATE_NAMES and kinds[k] is not Cell.EMPTY]
    times: Times | None
    if dated or (named and kinds[named[0]] is Cell.TEXT):
        k = date_candidates(words, dated or named, [])[0]
        stamps, keys.taken = with_zone(*with_clock(table.columns[k], [k], table), table)
        times = _dates(stamps, table, order, log)
    elif not (named and _is_whole_date(table, named[0])) and (calendar := from_years(table)):
        times = _of_calendar(calendar, keys, table, log)
    else:
        times = _find_numeric_key(keys, table, words, kinds, named, order, log)
    if times is not None:
        times = _with_time_of_day(times, keys, table, log)
        keys.index = times.local
    return times


def _given_time(keys: Keys, table: RawTable, order: str | None, log: Log) -> Times | None:
    """Columns that are no calendar still order the rows: by number, or else as they stand."""
    assert table.time
    own = table.select(table.time)
    times = _find_time(keys, own, [column_kind(column) for column in own.columns], order, log)
    is_read, keys.taken = len(keys.taken) == len(table.time), list(table.time)
    if is_read:
        return times
    numbers = [plain_numbers(column) for column in own.columns]
    keys.index, how = None, "taken in file order"
    if all(x is not None and np.isfinite(x).all() for x in numbers):
        ranks = np.unique(np.array(numbers).T, axis=0, return_inverse=True)[1]
        keys.index, how = pd.Index(ranks.ravel() + 1), "numbered in their order"
    log.notes.append(f"The columns of --time give no dates, so the rows were {how}.")
    return None


def _is_whole_date(table: RawTable, position: int) -> bool:
    """Date may also head the day of the month."""
    numbers = plain_numbers(table.columns[position])
    return numbers is not None and bool(numbers.min() > 10_000)


def _of_calendar(calendar: Calendar, keys: Keys, table: RawTable, log: Log) -> Times:
    if (impossible := np.isnat(calendar.stamps)).any():
        parts = pc.binary_join_element_wise(*map(table.text, calendar.taken), "-")
        _check_dates(impossible, parts, table)
    log.notes.append(f"The time was read from {listing(map(table.heading, calendar.taken))}.")
    stamps, keys.taken = with_zone(_spelled(calendar.stamps), calendar.taken, table)
    return _dates(stamps, table, None, log)


def _spelled(stamps: NDArray[np.datetime64]) -> pa.Array:
    return pa.array(stamps.astype("datetime64[us]")).cast(pa.string())


def _dates(column: pa.Array, table: RawTable, order: str | None, log: Log) -> Times:
    times = dates_of_texts(column, order, log)
    _check_dates(np.asarray(times.local.isna()), column, table)
    return times


def _check_dates(unreadable: NDArray[np.bool_], column: pa.Array, table: RawTable) -> None:
    if unreadable.any():
        row = int(unreadable.argmax())
        raise ValueError(
            f"{quoted(column[row].as_py())} in {table.where(row)} is not a date like the "
            "others. Write it as 2024-01-31, check --date-order, or name the columns of the "
            "time with --time."
        )


def _find_numeric_key(
    keys: Keys,
    table: RawTable,
    words: list[str],
    kinds: list[Cell],
    named: list[int],
    order: str | None,
    log: Log,
) -> Times | None:
    """Take a column of numbers as row labels only if it cannot be a series. Return any dates."""
    is_long = Cell.TEXT in kinds or any(word in IDENTIFIERS for word in words)
    numeric = [k for k, kind in enumerate(kinds) if kind is Cell.NUMBER]
    clocks = [k for k in numeric if _is_unix_time(words[k], table.columns[k])]
    candidates = date_candidates(words, [], numeric)
    for k in dict.fromkeys([*named, *clocks, *sorted(candidates)]):
        numbers = _date_numbers(table, k) if k in named else plain_numbers(table.columns[k])
        if numbers is None or not np.isfinite(numbers).all():
            continue
        headed = words[k] in COUNTER_NAMES and any(words) and (is_long or k == 0)
        is_code = (is_long or not words[k]) and not (numbers % 1).any()  # in any order
        labelled = k in named + clocks or table.time is not None
        labelled |= headed and (is_code or labels_rows(words[k], numbers))
        if labelled or may_spell_dates(numbers):
            times = dates_of_numbers(
                numbers, order, log, named=k in named, labels=labelled, day_zero=table.day_zero
            )
            if times is not None:
                _check_dates(np.asarray(times.local.isna()), table.text(k), table)
                keys.taken = [k]
                return times
        if k in named and not (is_ordered(numbers) or numbers.max() <= len(numbers) + 2200):
            _check_dates(numbers > 0, table.text(k), table)  # such as 31012024
        if labelled or (k == 0 and is_counter(numbers) and not _is_running_total(table)):
            name = table.names[k] if words[k] not in ("", "unnamed0") else None
            whole = (numbers % 1 == 0).all()
            keys.index = pd.Index(numbers.astype(np.int64) if whole else numbers, name=name)
            keys.taken = [k]
            if not is_ordered(numbers) and spell_dates(numbers):
                log.warnings.append(
                    f"The row labels, such as {numbers[0]:.0f}, look like dates but were sorted as "
                    "numbers. If they are dates, head them Date."
                )
            elif not labelled:
                log.notes.append(
                    "The first column counts up or down, so it was taken to label the rows "
                    "(see --time)."
                )
            if not is_long or words[k] not in ("", "unnamed0", "id", "index"):
                break  # otherwise it may number the lines, with the true labels still to come
    return None


def _is_running_total(table: RawTable) -> bool:
    """Tell whether the first column rises unevenly and the last does too, as total counts do."""
    ends = [whole_numbers(table.columns[k]) for k in (0, -1)]
    return len(table.columns) > 1 and all(
        x is not None and is_ordered(x) and len(np.unique(np.diff(x))) > 5 for x in ends
    )


def _date_numbers(table: RawTable, position: int) -> NDArray[np.float64] | None:
    """Refuse what is no number. A spreadsheet may show its day 42005 as 42,005."""
    cells = table.text(position)
    digits = pc.replace_substring_regex(cells, rf"^(\d\d)[,'{SPACES}](\d{{3}})$", r"\1\2")
    is_number = pc.match_substring_regex(digits, r"^-?\d+(\.\d*)?([eE]\+?\d+)?$")
    _check_dates(~is_number.to_numpy(zero_copy_only=False), cells, table)
    return plain_numbers(digits)


def _is_unix_time(word: str, column: pa.Array) -> bool:
    numbers = plain_numbers(column) if word in TIME_NAMES else None
    return bool(numbers is not None and numbers.min() > 1e8 and is_ordered(pd.unique(numbers)))


def _check_other_dates(table: RawTable, dated: list[int], keys: Keys) -> None:
    """Series with a date column each must not be lined up by the first one's dates."""
    is_one_ticker = not table.fields and are_fields(table.names) and "" not in table.names
    for k in (k for k in dated if k not in keys.taken and not is_one_ticker):
        is_between_series = k - 1 not in [*dated, *keys.taken] and k + 1 < len(table.columns)
        if is_between_series and not table.columns[k].equals(table.columns[keys.taken[0]]):
            raise ValueError(
                f"columns {keys.taken[0] + 1} and {k + 1} hold different dates. Use one date "
                "column for all series, which --time names, or one file per series."
            )


def _counters(keys: Keys, table: RawTable, words: list[str]) -> list[int]:
    """Beside dates, row numbers and calendar columns are no series."""
    counters = []
    for k, word in enumerate(words):
        if k in keys.taken or word not in COUNTER_NAMES or keys.index is None:
            continue
        if (numbers := whole_numbers(table.columns[k])) is not None:
            calendar = word in ("year", "month", "week") or (word == "day" and numbers.max() <= 31)
            if calendar or is_numbering(numbers) or k < min(keys.taken):
                counters.append(k)
    return counters


def _with_time_of_day(times: Times, keys: Keys, table: RawTable, log: Log) -> Times:
    """Complete dates that repeat with the columns that divide the day."""
    if not are_midnights(times.local) or (times.local.is_unique and table.time is None):
        return times
    if clock_column(table) not in (None, *keys.taken):
        stamps, taken = with_clock(_spelled(times.local.to_numpy()), keys.taken, table)
        stamps, keys.taken = with_zone(stamps, taken, table)
        return _dates(stamps, table, None, log)
    start = Calendar(times.local.to_numpy(), keys.taken)
    if (calendar := with_finer_parts(start, "day", table)) is start:
        return times
    found = _of_calendar(calendar, keys, table, log)
    if found.clocks != {""}:
        return found
    return Times(found.local, found.local + (times.utc - times.local), times.clocks)
