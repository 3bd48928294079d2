"""Check the input, and settle what it is: a ready matrix, or series with or without gaps."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from powmap._analysis import footprint, seasonal
from powmap._analysis.complete import complete_sample
from powmap._analysis.gapped import GappedSample
from powmap._analysis.ready import ReadySample
from powmap._analysis.sample import Sample
from powmap._analysis.seasonal import Cycle
from powmap._analysis.series import SeriesSample
from powmap._checks import integer
from powmap._gate import MIN_ROWS, Table, as_ready_matrix, as_series, matrix_rows, refuse_unusable
from powmap._noise.sampling import Sampling, find_patterns
from powmap._panel import (
    Panel,
    ReadyMatrix,
    checked_log,
    is_market,
    suspicions,
    warn,
    warn_of_prices,
)
from powmap._text.words import Log, left_out, listing, row_label

_ROUNDING = 1e-20  # of a series' variance
_FADED = 1e-6  # of a series' variance: what a move 20 half-lives ago has left


@dataclass(frozen=True)
class Origin:
    """What a reading says of its input, beside the numbers."""

    names: list[Any]
    rows_per_series: list[int]
    kind: str
    source: str | None
    start: str | None = None
    end: str | None = None
    rows: Any = None  # their labels


def as_sample(
    data: Any,
    n_obs: int | None,
    halflife: float | None,
    remove_market: bool,
    trend: bool = False,
    cycle: Cycle | None = None,
) -> tuple[Sample, Origin, Log]:
    if (rows := matrix_rows(data, n_obs)) is None:
        return _from_series(as_series(data, check=False), halflife, remove_market, trend, cycle)
    if n_obs is not None and isinstance(data, Panel | ReadyMatrix):
        raise ValueError("n_obs belongs to read_series here. Leave it out of analyze.")
    if halflife is not None:
        raise ValueError("--halflife weights rows, so it needs the series, not a ready matrix.")
    if trend or cycle:
        raise ValueError("--remove-trend and --remove-cycle need the series, not a ready matrix.")
    table, matrix = as_ready_matrix(data)
    log, rows = checked_log(table), integer("n_obs", rows, MIN_ROWS)
    footprint.require(footprint.READY, (0, len(matrix)), remove_market)
    kind = "correlation" if np.allclose(np.diag(table.values), 1) else "covariance"
    origin = Origin(table.names, [rows] * len(matrix), kind, table.origin and table.origin.source)
    return ReadySample(np.ascontiguousarray(matrix), rows), origin, log


def _from_series(
    given: Table, halflife: float | None, remove_market: bool, trend: bool, cycle: Cycle | None
) -> tuple[Sample, Origin, Log]:
    array, read, log = given.values, given.origin, checked_log(given)
    if len(array) < MIN_ROWS:
        raise ValueError(f"returns must have at least {MIN_ROWS} rows, but it has {len(array)}.")
    if read is None and len(array) == array.shape[1] and np.allclose(array, array.T, atol=0):
        raise ValueError("this is a symmetric matrix, not series. Pass n_obs to analyze it.")
    pattern, rows_of = find_patterns(array)
    needs = footprint.COMPLETE if rows_of.all() else footprint.GAPPED
    footprint.require(needs, array.shape, remove_market, len(rows_of))
    refuse_unusable(given)
    sampling = Sampling(pattern, rows_of, halflife)
    _refuse_faint(given.names, sampling)
    table = seasonal.adjusted(given, trend, cycle)
    if halflife or table is not given:
        table = _without_constant(table, given, sampling, log)
        if table.values.shape != array.shape:
            sampling = Sampling(*find_patterns(table.values), halflife)

    sample: SeriesSample
    try:
        if sampling.rows_of.all():
            sample = complete_sample(table.values, sampling)
        else:
            sample = GappedSample(table.values, sampling)
            _note_gaps(table, sample, log)
    except ValueError as error:
        raise table.explain(error) from None
    sample.least_inflation = 1 / seasonal.left_share(table, cycle)
    if not trend:
        warn_of_prices(given, log)
    kind = read.kind if read else "returns" if is_market(given) else "levels"
    if read is None:  # the reader has not seen these
        for message in suspicions(given.frame(), kind):
            warn(message, log)
    if sample.memory:
        seasonal.warn_of_trend_and_cycle(table, log)

    start, end = (None, None) if table.dates is None else map(row_label, table.dates[[0, -1]])
    rows = sampling.rows_of.sum(axis=1)[sampling.pattern].tolist()
    origin = Origin(table.names, rows, kind, read and read.source, start, end, table.row_labels)
    return sample, origin, log


def _without_constant(table: Table, given: Table, sampling: Sampling, log: Log) -> Table:
    """Leave out the series to which the weights, a trend or a cycle leave next to no variance."""
    units = np.nanmax(np.abs(given.values), axis=0)
    whole, values = np.nanvar(given.values / units, axis=0), table.values / units
    shares = np.maximum(sampling.shares, np.finfo(float).tiny)
    values -= np.nansum(values * sampling.weights[:, None], axis=0) / shares
    weighted = np.nansum(values**2 * sampling.weights[:, None], axis=0) / shares
    plain = np.nanvar(values, axis=0)
    explained = plain <= _ROUNDING * whole
    faded = ~explained & (weighted <= _FADED * plain)
    kept = ~(explained | faded)
    reasons = {
        "nothing but the trend or cycle": explained,
        f"no variance under a half-life of {sampling.halflife or 0:g} rows": faded,
    }
    for reason, lost in reasons.items():
        if names := [str(table.names[k]) for k in np.flatnonzero(lost)]:
            if kept.sum() < 2:
                raise ValueError(
                    f"too few series are left, since there is {reason} in {listing(names, 20)}. "
                    "Leave that option out."
                )
            dropped = dict.fromkeys(names, reason)
            log.dropped.update(dropped)
            warn(left_out(dropped)[0], log)
    return table.take_series(kept)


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
            "value that the first mode implies, and counts for nothing in the noise share.",
            log,
        )
