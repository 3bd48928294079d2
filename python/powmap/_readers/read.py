"""`read_series`: from files to returns, with a record of every decision."""

import os
from collections.abc import Iterable
from copy import deepcopy
from pathlib import Path
from typing import Any, overload

import numpy as np
import pandas as pd

from powmap._checks import integer
from powmap._gate import MIN_ROWS
from powmap._panel import (
    PERIODS,
    Panel,
    ReadyMatrix,
    filled_rows,
    halted_at_start,
    recorded,
    to_returns,
)
from powmap._readers.bytes.sources import Source, errors_named, expand_folders, source_name
from powmap._readers.files import read_one_table, read_sheets
from powmap._readers.names import near_namesakes
from powmap._readers.options import Options
from powmap._readers.ready_matrix import read_matrix
from powmap._readers.returns.date_range import Bound, between
from powmap._readers.returns.dead_series import end_dead_series
from powmap._readers.returns.gap_values import without_gap_values
from powmap._readers.returns.joining import join
from powmap._readers.returns.kinds import KINDS, refuse_infinities, settle_kind
from powmap._readers.series.segments import settle_segments
from powmap._readers.series.sheet import Sheet
from powmap._readers.table.given_columns import DROPPED
from powmap._text.warn import warn_caller
from powmap._text.words import Log, listing

Names = str | float | Iterable[str | float]


@overload
def read_series(
    source: Source | Iterable[Source], *, n_obs: None = None, **options: Any
) -> Panel: ...
@overload
def read_series(
    source: Source | Iterable[Source], *, n_obs: int, **options: Any
) -> ReadyMatrix: ...
def read_series(  # type: ignore[misc]
    source: Source | Iterable[Source],
    *,
    kind: str | None = None,
    field: str | None = None,
    start: Bound = None,
    end: Bound = None,
    every: str | None = None,
    keep_gaps: bool = False,
    n_obs: int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time: Names | None = None,
    drop: Names = (),
    na_values: Names = (),
    header_rows: int | None = None,
    transpose: bool = False,
) -> Panel | ReadyMatrix:
    """Read prices, returns, yields or levels from files as they are.

    Nothing is filled in or repaired. Series with different calendars get returns between the days
    that they share, and the move over a short halt counts in the row of reopening.

    The result lists what was decided and left out, and what
    looks wrong in the data is also issued as a `UserWarning`. Messages name the flags of the
    command line; ``--date-order`` is the keyword ``date_order``, and so on.

    Parameters
    ----------
    source : path, open file, or several of them
        Text, a workbook, Parquet, Feather, NumPy, MATLAB, Stata, SAS or SPSS, packed or not; a
        folder; or "-" for standard input. Several files are joined on their dates.
    kind : {"prices", "returns", "yields", "levels"}, optional
        Prices become log returns, and yields, rates and spreads become changes; the others are
        used as they are. Detected by default.
    field : str, optional
        The column to take where a ticker has several. By default Adj Close, else Close.
    start, end : str, date or int, optional
        The first and last row to use, such as "2015", "2015-06" or "2015-06-30".
    every : {"week", "month"}, optional
        Take returns between the last rows of each week or month. Returns are compounded.
    keep_gaps : bool
        Keep every series that has enough rows, with NaN for its gaps, instead of choosing the
        series and rows that leave the most data without a gap.
    n_obs : int, optional
        Read a correlation or covariance matrix that was estimated from so many observations.
    date_order : {"dmy", "mdy", "ymd"}, optional
    decimal : {"point", "comma"}, optional
    encoding, sheet : str, optional
        These four settle what a file leaves open. `sheet` also names a variable of a MATLAB or
        .npz file.
    time : str or list of str, optional
        The column or columns that give the time, from the year down, by name or by number from 1.
        The table is then wide. An empty list says that no column does. Detected by default.
    drop : str or list of str, optional
        Columns that are no series, or series to leave out.
    na_values : number, str or list of them, optional
        Numbers or words that mark a gap, beside the usual ones.
    header_rows : int, optional
        How many rows name the series. Their parts are joined. Detected by default.
    transpose : bool
        The file has a row per series.

    Returns
    -------
    Panel, or ReadyMatrix if `n_obs` is given
        `analyze` takes either.

    Raises
    ------
    ValueError
        If the input is ambiguous, contradicts itself or is over a limit.

    Examples
    --------
    >>> panel = read_series("prices.csv", start="2020")  # doctest: +SKIP
    >>> panel.returns, panel.dropped  # doctest: +SKIP
    """
    _check_choice("kind", kind, KINDS)
    _check_choice("every", every, PERIODS)
    _check_choice("date_order", date_order, ("dmy", "mdy", "ymd"))
    _check_choice("decimal", decimal, ("point", "comma"))
    log = Log()
    options = Options(
        field,
        date_order,
        decimal,
        encoding,
        sheet,
        None if time is None else _names(time),
        _names(drop),
        _names(na_values),
        None if header_rows is None else integer("header_rows", header_rows, 0),
        transpose,
    )
    single = isinstance(source, str | os.PathLike) or hasattr(source, "read")
    given: list[Any] = [source] if single or hasattr(source, "shape") else list(source)  # type: ignore[arg-type]
    if not given:
        raise ValueError("source is empty. Name at least one file.")
    sources = expand_folders(given, log)
    name = listing(map(source_name, given), 2)
    files = tuple(path for path in sources if isinstance(path, Path))
    result: Panel | ReadyMatrix
    if n_obs is None:
        sheets = read_sheets(sources, options, kind is None, log)
        with errors_named(name):
            values = join(settle_segments(sheets, log), log)
            values = without_gap_values(_without(values, options.drop, log), options.na_values, log)
            fields = {"price" if sheet.is_candle else sheet.field for sheet in sheets}
            kind = settle_kind(values, kind, fields, log)
            whole = end_dead_series(values, kind, log)
            values = filled_rows(in_range := between(whole, start, end, log), log)
            refuse_infinities(values)
            log.warnings += near_namesakes(values.columns)
            percent = _in_percent(sheets, values.columns) if kind == "returns" else frozenset()
            before_returns = deepcopy(log)
            returns = to_returns(values, kind, every, keep_gaps, log)
            if start is not None and kind in ("prices", "yields"):
                cut = halted_at_start(whole, values, returns)
                log.warnings += cut
                before_returns.warnings += cut
        result = Panel(returns, values, kind, *recorded(log), name, files, every, percent)
        result._remember(before_returns, in_range.index[in_range.index > values.index[-1]])
    else:
        if keep_gaps or any(x is not None for x in (kind, field, start, end, every, time)):
            raise ValueError(
                "--kind, --field, --start, --end, --every, --time and --keep-gaps do not apply to "
                "a ready matrix."
            )
        n_obs = integer("n_obs", n_obs, MIN_ROWS)
        table = read_one_table(sources, name, options, log)
        with errors_named(name):
            values = read_matrix(table, decimal, log)
        kind = "correlation" if np.allclose(np.diag(values), 1) else "covariance"
        result = ReadyMatrix(values, n_obs, kind, *recorded(log), name, files)
    for message in result.warnings:
        warn_caller(message)
    return result


def _names(given: Names | None) -> tuple[str, ...]:
    several = [given] if isinstance(given, str) or not np.iterable(given) else given
    return tuple(str(name).strip() for name in several if name is not None)


def _without(values: pd.DataFrame, names: tuple[str, ...], log: Log) -> pd.DataFrame:
    """Drop the series that were no columns of a file, such as the tickers of a long table."""
    series = [name for name in names if name in values.columns and name not in log.dropped]
    log.dropped |= dict.fromkeys(series, DROPPED)
    if unknown := [name for name in names if name not in log.dropped]:
        raise ValueError(
            f"there is no column {listing(unknown)} to --drop. "
            f"The series are {listing(values.columns, 12)}."
        )
    if len(series) == values.shape[1]:
        raise ValueError("--drop leaves no series.")
    return values.drop(columns=series) if series else values


def _in_percent(sheets: list[Sheet], names: Iterable[str]) -> frozenset[str]:
    """Joining renames series only where all the files have one heading."""
    if all(len(sheet.in_percent) == sheet.values.shape[1] for sheet in sheets):
        return frozenset(names)
    return frozenset(names) & {name for sheet in sheets for name in sheet.in_percent}


def _check_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices)}, but it is {value!r}.")
