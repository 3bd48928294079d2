"""Turn values into returns, and leave out the series and rows that must go."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from powmap._gate import MIN_ROWS, enough_rows
from powmap._panel.complete_block import largest_block
from powmap._panel.flaws import suspicions
from powmap._panel.gaps import Mask, observed, runs
from powmap._panel.intervals import at_rows, shared_days, staggered
from powmap._panel.moves import additive, check_prices, differences, holes, lost_moves
from powmap._panel.parallel import anywhere
from powmap._text.words import COSTLY_GAPS, Log, count, left_out, listing, row_label, when

if TYPE_CHECKING:
    from pandas import DataFrame, Index

    from powmap._checks import FloatArray

_LAST_ROWS = 100  # rows
_SLOWER = "a gap after each price"


@dataclass(frozen=True)
class Transform:
    """How values become returns."""

    kind: str
    every: str | None = None

    @property
    def differenced(self) -> bool:
        return self.kind in ("prices", "yields")

    def checked(self, values: DataFrame) -> DataFrame:
        if self.kind == "prices":
            check_prices(values)
        return values

    def sample(
        self, levels: DataFrame, log: Log, held: Mask | None = None
    ) -> tuple[DataFrame, Mask]:
        """Return the rows that returns are taken between, and which of their cells have a value."""
        quoted = observed(levels)
        rows = shared_days(levels, quoted, self.kind, held, log)
        sample = at_rows(levels, rows, self.kind, self.every, log)
        return sample, quoted if sample is levels else observed(sample)

    def steps(self, array: FloatArray) -> FloatArray:
        """Return the returns that span one row each."""
        return np.diff(additive(array, self.kind), axis=0) if self.differenced else array


def to_returns(
    values: DataFrame, kind: str, every: str | None, keep_gaps: bool, log: Log
) -> DataFrame:
    """Return the returns of every series that has enough, or of the largest block without gaps."""
    transform = Transform(kind, every)
    fewest = 1 if keep_gaps or values.shape[1] == 1 else 2  # a block of one is no block
    _check_enough(values, fewest, log)
    levels = _usable_series(transform.checked(values), transform, keep_gaps, log)
    while True:
        _check_enough(levels, fewest, log)
        chosen = levels
        if fewest > 1 and anywhere(np.isnan, levels.to_numpy()):
            quoted = transform.sample(filled_rows(levels, Log()), Log())[1]
            known = quoted[1:] & quoted[:-1] if transform.differenced else quoted
            chosen = _only(levels, largest_block(~known))
        # Afresh, since a series that has gone must not take a row from the others.
        own = Log()
        returns = _returns(filled_rows(chosen, own), transform, keep_gaps, own)
        if not (unusable := _unusable(returns.to_numpy(), returns.columns, transform)):
            break
        log.dropped |= unusable
        levels = levels.drop(columns=list(unusable))
    log.dropped |= dict.fromkeys(levels.columns.drop(chosen.columns), COSTLY_GAPS)
    log.notes += own.notes
    log.warnings += [*suspicions(returns, kind), *own.warnings]
    return returns


def to_held_returns(
    values: DataFrame,
    kind: str,
    every: str | None,
    held: Collection[str],
    wanted: Collection[str],
    log: Log,
) -> DataFrame:
    """Return those of `held` that have enough returns, and all `wanted`, on the former's days."""
    transform, own = Transform(kind, every), Log()
    holdings = filled_rows(_only(values, values.columns.isin(held)), Log())
    try:
        kept = _usable_series(transform.checked(holdings), transform, True, own).columns
    except ValueError:  # too few rows, which `risk` says with the names
        kept = holdings.columns[:0]
    log.dropped |= {name: why for name, why in own.dropped.items() if name not in wanted}
    values = filled_rows(_only(values, values.columns.isin([*kept, *wanted])), log)
    deciding = values.columns.isin(kept) if len(kept) else None
    returns = _returns(transform.checked(values), transform, True, log, deciding)
    usable = returns.drop(columns=list(_unusable(returns.to_numpy(), returns.columns, transform)))
    log.warnings[:0] = suspicions(usable, kind)
    return returns


def filled_rows(values: DataFrame, log: Log) -> DataFrame:
    """Skip the rows on which nothing was observed, such as holidays."""
    array = values.to_numpy()
    empty = np.isnan(array[:, :8]).all(axis=1)
    empty[empty] = np.isnan(array[empty]).all(axis=1)
    if not empty.any():
        return values
    first = when(values.index, int(empty.argmax()))
    log.notes.append(f"Skipped {count(empty.sum(), 'row')} with no values, the first {first}.")
    return values.iloc[np.flatnonzero(~empty)]


def _usable_series(levels: DataFrame, transform: Transform, keep_gaps: bool, log: Log) -> DataFrame:
    """Leave out the series that could have no correlation on any calendar."""
    sample = levels
    if transform.every and len(levels):
        sample = at_rows(levels, np.ones(len(levels), bool), transform.kind, transform.every, Log())
    if len(sample) < (needed := MIN_ROWS + transform.differenced):
        raise ValueError(
            f"there {'is' if len(sample) == 1 else 'are'} only "
            f"{count(len(sample), transform.every or 'row')} of {transform.kind}, "
            f"and at least {needed} are needed."
        )
    # A series that has enough in its last rows has enough.
    array = sample.to_numpy()
    last = transform.steps(array[-_LAST_ROWS:])
    doubtful = np.flatnonzero(np.isnan(last).any(axis=0) | _is_constant(last, transform))
    steps, names = transform.steps(array[:, doubtful]), levels.columns[doubtful]
    gone = _unusable(steps, names, transform)
    gone |= {k: _SLOWER for k, why in gone.items() if why == "no data" and sample[k].count() > 2}
    if _SLOWER in gone.values() and transform.every != "month" and levels.index.dtype.kind == "M":
        log.notes.append("Series that are quoted less often need --every week or --every month.")
    if keep_gaps:
        needed = enough_rows(len(steps))
        short = names[(~np.isnan(steps)).sum(axis=0) < needed]
        gone |= {name: f"fewer than {needed} rows" for name in short if name not in gone}
    log.dropped |= gone
    return _only(levels, ~levels.columns.isin(gone))


def _unusable(returns: FloatArray, names: Index, transform: Transform) -> dict[str, str]:
    """Name the series that are empty, or constant up to rounding."""
    doubtful = np.flatnonzero(_is_constant(returns[-_LAST_ROWS:], transform))
    returns, names = returns[:, doubtful], names[doubtful]
    empty = (~np.isnan(returns)).sum(axis=0) < 2
    constant = ~empty & _is_constant(returns, transform)
    return dict.fromkeys(names[empty], "no data") | dict.fromkeys(names[constant], "constant")


def _is_constant(returns: FloatArray, transform: Transform) -> Mask:
    """An empty series is constant too."""
    low, high = (f.reduce(returns, initial=np.nan) for f in (np.fmin, np.fmax))
    scale = 10.0 if transform.differenced else np.maximum(np.abs(low), np.abs(high))  # as rounded
    return np.asarray(~(high - low > 1e-14 * scale))


def _returns(
    levels: DataFrame, transform: Transform, keep_gaps: bool, log: Log, held: Mask | None = None
) -> DataFrame:
    sample, quoted = transform.sample(levels, log, held)
    log.warnings += [] if transform.every or held is not None else staggered(levels)
    returns = taken = sample
    has_gaps = not quoted.all()
    whole = keep_gaps or not has_gaps
    if not whole:  # to all series, a row that one of them lacks is a halt
        quoted = np.broadcast_to(quoted.all(axis=1, keepdims=True), quoted.shape)
        returns = taken = sample.where(quoted)
    if transform.differenced:
        returns = differences(taken, quoted, transform.kind, log if whole else Log())
    if whole:
        log.notes += _kept_gaps(returns) if has_gaps else []
    else:
        skipped = returns.iloc[:, 0].isna().to_numpy()
        log.notes.append(
            f"Skipped {count(skipped.sum(), 'row')} of {len(skipped)} "
            f"({_stretches(returns.index, skipped)}) because of gaps in "
            f"{listing(sample.columns[sample.isna().any()], 10)}. Nothing was filled in"
            + "; after a short gap, the next return spans it" * transform.differenced
            + ". Pass --keep-gaps to keep every row."
        )
        returns = returns[~skipped]
    if transform.differenced:
        levels = _from_first_period(levels, sample) if transform.every else levels
        log.warnings += holes(sample.index, returns.index)
        counted = np.ones(levels.shape[1], bool) if held is None else held
        levels, taken, own = (_only(frame, counted) for frame in (levels, taken, returns))
        log.warnings += lost_moves(levels, taken, own, transform.kind)
    return returns


def _from_first_period(levels: DataFrame, sample: DataFrame) -> DataFrame:
    """Return the levels to account for: as asked, a series starts where its first period ends."""
    rows, known = levels.index.get_indexer(sample.index), sample.notna().to_numpy()
    early = np.arange(len(levels))[:, None] < rows[known.argmax(axis=0)]
    array = np.where(early, np.nan, levels.to_numpy())
    array[rows] = sample.to_numpy()
    return type(levels)(array, levels.index, levels.columns, copy=False)


def _only(frame: DataFrame, columns: Mask) -> DataFrame:
    return frame if columns.all() else frame.iloc[:, np.flatnonzero(columns)]


def _check_enough(series: DataFrame, fewest: int, log: Log) -> None:
    if series.shape[1] < fewest:
        raise too_few_series(series.columns, log)


def too_few_series(names: Collection[str], log: Log) -> ValueError:
    found = f"only {listing(names)} is" if len(names) else "none is"
    advice = left_out(log.dropped) or ["Give a table of several series, or several files."]
    advice += [note for note in log.notes if "need --every" in note]
    return ValueError(
        f"correlations need at least 2 series, but {found} usable. {' '.join(advice)}"
    )


def _stretches(index: Index, chosen: Mask) -> str:
    ends = ((row_label(index[start]), row_label(index[stop - 1])) for start, stop in runs(chosen))
    return listing((a if a == b else f"{a} to {b}" for a, b in ends), 4)


def _kept_gaps(returns: DataFrame) -> list[str]:
    rows = returns.count().sort_values(kind="stable")
    short = [f"{name} ({n})" for name, n in rows[rows < len(returns)].items()]
    note = (
        f"Kept {len(short)} series with gaps; nothing was filled in. "
        f"Their rows, of {len(returns)}: {listing(short, 10)}."
    )
    return [note] if short else []
