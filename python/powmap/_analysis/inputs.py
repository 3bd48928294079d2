"""Check the input, and settle what it is: a ready matrix, or series with or without gaps."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from powmap._analysis import footprint
from powmap._analysis.complete import complete_sample
from powmap._analysis.gapped import GappedSample
from powmap._analysis.ready import ReadySample
from powmap._analysis.sample import Sample
from powmap._checks import integer
from powmap._gate import MIN_ROWS, Table, as_ready_matrix, as_series, matrix_rows, refuse_unusable
from powmap._noise.sampling import Sampling, find_patterns
from powmap._panel import Panel, ReadyMatrix, checked_log, suspicions, warn, warn_of_prices
from powmap._text.words import Log, listing, row_label


@dataclass(frozen=True)
class Origin:
    """What a reading says of its input, beside the numbers."""

    names: list[Any]
    rows_per_series: list[int]
    kind: str
    source: str | None
    start: str | None = None
    end: str | None = None


def as_sample(
    data: Any, n_obs: int | None, halflife: float | None, remove_market: bool
) -> tuple[Sample, Origin, Log]:
    if (rows := matrix_rows(data, n_obs)) is None:
        return _from_series(as_series(data, check=False), halflife, remove_market)
    if n_obs is not None and isinstance(data, Panel | ReadyMatrix):
        raise ValueError("n_obs belongs to read_series here. Leave it out of analyze.")
    if halflife is not None:
        raise ValueError("--halflife weights rows, so it needs the series, not a ready matrix.")
    table, matrix = as_ready_matrix(data)
    log, rows = checked_log(table), integer("n_obs", rows, MIN_ROWS)
    footprint.require(footprint.READY, (0, len(matrix)), remove_market)
    kind = "correlation" if np.allclose(np.diag(table.values), 1) else "covariance"
    origin = Origin(table.names, [rows] * len(matrix), kind, table.origin and table.origin.source)
    return ReadySample(np.ascontiguousarray(matrix), rows), origin, log


def _from_series(
    table: Table, halflife: float | None, remove_market: bool
) -> tuple[Sample, Origin, Log]:
    array, read, log = table.values, table.origin, checked_log(table)
    if len(array) < MIN_ROWS:
        raise ValueError(f"returns must have at least {MIN_ROWS} rows, but it has {len(array)}.")
    if read is None and len(array) == array.shape[1] and np.allclose(array, array.T, atol=0):
        raise ValueError("this is a symmetric matrix, not series. Pass n_obs to analyze it.")
    pattern, rows_of = find_patterns(array)
    has_gaps = not rows_of.all()
    needs = footprint.GAPPED if has_gaps else footprint.COMPLETE
    footprint.require(needs, array.shape, remove_market, len(rows_of))
    refuse_unusable(table)
    sampling = Sampling(pattern, rows_of, halflife)
    _refuse_faint(table.names, sampling)

    sample: Sample
    try:
        if has_gaps:
            sample = GappedSample(array, sampling)
            _note_gaps(table, sample, log)
        else:
            sample = complete_sample(array, sampling)
    except ValueError as error:
        raise table.explain(error) from None
    warn_of_prices(table, log)
    if read is None:  # the reader has not seen these
        for message in suspicions(table.frame(), "returns"):
            warn(message, log)

    dates = () if table.dates is None else (table.dates.min(), table.dates.max())
    rows = rows_of.sum(axis=1)[pattern].tolist()
    kind, source = (read.kind, read.source) if read else ("returns", None)
    return sample, Origin(table.names, rows, kind, source, *map(row_label, dates)), log


def _refuse_faint(names: list[Any], sampling: Sampling) -> None:
    if (faint := sampling.effective_rows < MIN_ROWS / (1 + 1e-9)).any():
        lost = [names[k] for k in np.flatnonzero(faint)]
        whose = "" if faint.all() else f" of series {listing(lost, 20)}"
        raise ValueError(
            f"a halflife of {sampling.halflife:g} leaves fewer than {MIN_ROWS} effective "
            f"rows{whose}. Raise it."
        )


def _note_gaps(table: Table, sample: GappedSample, log: Log) -> None:
    names, rows, unmeasured = table.names, table.rows_per_series, sample.unmeasured
    n_pairs = np.count_nonzero(unmeasured) // 2
    if 2 * n_pairs == len(names) * (len(names) - 1):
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
    if n_pairs:
        pairs = ((k, m) for k, row in enumerate(unmeasured) for m in np.flatnonzero(row) if k < m)
        cases = listing(f"{names[k]} with {names[m]}" for k, m in islice(pairs, 5))
        more = f" and {n_pairs - 5} more pairs" if n_pairs > 5 else ""
        warn(
            f"Too few shared rows that vary leave no correlation for {cases}{more}. Each got the "
            "value that the market mode implies, and counts for nothing in the noise share.",
            log,
        )
