"""Bring each kind of input to one form: a correlation matrix and, if known, its series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from powmap._analysis.sampling import Sampling
from powmap._checks import FloatArray, integer
from powmap._gate import (
    MIN_ROWS,
    Table,
    as_ready_matrix,
    as_series,
    matrix_rows,
    refuse_unusable,
)
from powmap._panel import Panel, ReadyMatrix, checked_log, warn, warn_of_prices
from powmap._panel.flaws import suspicions
from powmap._words import Log, listing, row_label


@dataclass(frozen=True)
class Sample:
    names: list[Any]
    matrix: FloatArray
    sampling: Sampling | None  # None for a ready matrix, like z
    z: FloatArray | None  # the standardised series
    n_obs: int
    rows_per_series: list[int]
    kind: str
    source: str | None
    dates: tuple[str, str] | tuple[None, None] = (None, None)


def as_sample(data: Any, n_obs: int | None, halflife: float | None) -> tuple[Sample, Log]:
    if (rows := matrix_rows(data, n_obs)) is None:
        table = as_series(data, check=False)
        log = checked_log(table)
        return _from_series(table, halflife, log), log
    if n_obs is not None and isinstance(data, Panel | ReadyMatrix):
        raise ValueError("n_obs belongs to read_series here. Leave it out of analyze.")
    if halflife is not None:
        raise ValueError("--halflife weights rows, so it needs the series, not a ready matrix.")
    table, matrix = as_ready_matrix(data)
    log, rows = checked_log(table), integer("n_obs", rows, MIN_ROWS)
    kind = "correlation" if np.allclose(np.diag(table.values), 1) else "covariance"
    source = table.origin and table.origin.source
    return Sample(table.names, matrix, None, None, rows, [rows] * len(matrix), kind, source), log


def _from_series(table: Table, halflife: float | None, log: Log) -> Sample:
    array, read = table.values, table.origin
    if len(array) < MIN_ROWS:
        raise ValueError(f"returns must have at least {MIN_ROWS} rows, but it has {len(array)}.")
    if read is None and len(array) == array.shape[1] and np.allclose(array, array.T, atol=0):
        raise ValueError("this is a symmetric matrix, not series. Pass n_obs to analyze it.")
    refuse_unusable(table)
    sampling = Sampling(array, halflife)
    if (faint := sampling.effective_rows < MIN_ROWS / (1 + 1e-9)).any():
        names = [name for name, lost in zip(table.names, faint, strict=True) if lost]
        whose = "" if faint.all() else f" of series {listing(names, 20)}"
        raise ValueError(
            f"a halflife of {halflife:g} leaves fewer than {MIN_ROWS} effective rows{whose}. "
            "Raise it."
        )
    if sampling.has_gaps:
        _note_gaps(table, sampling, log)
    try:
        matrix = sampling.correlation(array)
    except ValueError as error:
        raise table.explain(error) from None
    warn_of_prices(table, log)
    if read is None:  # the reader has not seen these
        for message in suspicions(table.frame(), "returns"):
            warn(message, log)
    dates = table.dates
    return Sample(
        table.names,
        matrix,
        sampling,
        sampling.standardise(array),
        len(array),
        table.rows_per_series.tolist(),
        read.kind if read else "returns",
        read and read.source,
        (None, None) if dates is None else (row_label(dates.min()), row_label(dates.max())),
    )


def _note_gaps(table: Table, sampling: Sampling, log: Log) -> None:
    names, rows = table.names, table.rows_per_series
    unknown = np.argwhere(np.triu(np.isnan(sampling.pairwise(table.values))))
    if 2 * len(unknown) == len(names) * (len(names) - 1):
        raise ValueError("no two series share enough rows for a correlation. Check their dates.")
    note = "Each pair was correlated over the rows that both have."
    if table.origin is None:  # else the reader has named the short series
        short = [k for k in np.argsort(rows, kind="stable") if rows[k] < len(table.values)]
        note += (
            f" Of {len(table.values)} rows, "
            f"{listing(f'{names[k]} has {rows[k]}' for k in short[:5])}"
            + (f", and {len(short) - 5} more series have gaps." if short[5:] else ".")
        )
    log.notes.append(note)
    if len(unknown):
        pairs = listing((f"{names[k]} with {names[m]}" for k, m in unknown[:5]))
        more = f" and {len(unknown) - 5} more pairs" if len(unknown) > 5 else ""
        warn(
            f"Too few shared rows that vary leave no correlation for {pairs}{more}. Each got the "
            "value that the market mode implies, and counts for nothing in the noise share.",
            log,
        )
