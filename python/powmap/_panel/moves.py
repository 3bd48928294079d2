"""Take the moves between rows, and name those that end up in no return."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from powmap._panel.gaps import Mask, days_of, lives, runs, short_gaps
from powmap._panel.parallel import anywhere, by_blocks
from powmap._text.words import Log, count, listing, row_label, when

if TYPE_CHECKING:
    from pandas import DataFrame, Index

    from powmap._checks import FloatArray


def check_prices(prices: DataFrame) -> None:
    array = prices.to_numpy()
    if anywhere(lambda part: part <= 0, array):
        row, column = np.argwhere(array <= 0)[0].tolist()
        raise ValueError(
            f"{prices.columns[column]} is {array[row, column]:g} {when(prices.index, row)}, and a "
            f"price must be above 0. If it marks a gap, pass --na-values {array[row, column]:g}; "
            "if these are not prices, pass --kind returns, --kind yields or --kind levels."
        )


def additive(values: FloatArray, kind: str) -> FloatArray:
    """Return the scale on which moves add up: the logarithm, for prices."""
    return np.log(values) if kind == "prices" else values


def differences(levels: DataFrame, quoted: Mask, kind: str, log: Log) -> DataFrame:
    """Return each series' change since its last value, unless that was long ago."""
    array = levels.to_numpy()
    changes = np.empty_like(array[1:])

    def subtract(block: slice) -> None:
        part = additive(array[:, block], kind)
        np.subtract(part[1:], part[:-1], out=changes[:, block])

    by_blocks(subtract, array.shape)
    series, before, after = short_gaps(quoted, days_of(levels.index))
    start, end = (additive(array[rows, series], kind) for rows in (before, after))
    changes[after - 1, series] = end - start
    if len(series):
        longest = (
            f"{levels.columns[series[n]]} {when(levels.index, after[n])} "
            f"(after {count(after[n] - before[n] - 1, 'row')})"
            for n in np.argsort(before - after, kind="stable")[:5]
        )
        log.notes.append(
            f"The move over a halt counts in the row of reopening: {listing(longest)}"
            + f" and {len(series) - 5} more" * (len(series) > 5)
            + "."
        )
    return type(levels)(changes, levels.index[1:], levels.columns, copy=False)


def lost_moves(levels: DataFrame, taken: DataFrame, returns: DataFrame, kind: str) -> list[str]:
    """Warn wherever a series' returns do not add up to its last level less its first.

    `taken` has the levels that the returns lie between. So no step can lose a move in silence.
    """
    array, columns = levels.to_numpy(), np.arange(levels.shape[1])
    changes = returns.to_numpy()
    first, last = np.zeros_like(columns), np.full_like(columns, len(array) - 1)
    partial = np.isnan(array[0] + array[-1])
    first[partial], last[partial] = lives(~np.isnan(array[:, partial]))
    added = np.concatenate(by_blocks(lambda block: changes[:, block].sum(axis=0), changes.shape))
    holed = np.isnan(added)
    added[holed] = np.nansum(changes[:, holed], axis=0)
    opening, closing = (additive(array[rows, columns], kind) for rows in (first, last))
    missing = closing - opening - added
    suspects = np.flatnonzero(np.abs(missing) > 1e-10 * np.maximum(1, np.abs(closing)))
    if not suspects.size:
        return []
    rows, ends = levels.index.get_indexer(taken.index), levels.index.get_indexer(returns.index)
    anchors = taken.notna().to_numpy()
    spans: dict[tuple[int, int], list[str]] = {}
    for k in suspects.tolist():
        marks = np.unique([first[k], *rows[anchors[:, k]], last[k]])
        unused = ~np.isin(marks[1:], ends[~np.isnan(changes[:, k])])
        for start, stop in marks[runs(unused)].tolist():
            if move := np.diff(additive(array[[start, stop], k], kind))[0]:
                size = f"{np.expm1(move):+.1%}" if kind == "prices" else f"{move:+.3g}"
                sized = len(suspects) <= 8 and not np.isnan(move)
                spans.setdefault((start, stop), []).append(
                    f"{levels.columns[k]}{f' ({size})' * sized}"
                )
    cases = "; ".join(
        f"{listing(names)} from {_span(levels.index, *span)}" for span, names in spans.items()
    )
    warning = (
        f"These moves are in no return, as they lie in a long gap or in rows left out: {cases}."
    )
    return [warning] if cases else []


def halted_at_start(values: DataFrame, kept: DataFrame, returns: DataFrame) -> list[str]:
    """Warn of series that reopen among `returns`, but whose last value precedes the `kept` rows."""
    earlier = values.loc[values.index < kept.index[0], returns.columns].notna().any()
    reopenings = kept[earlier.index[earlier]].notna().idxmax()
    late = reopenings[reopenings.isin(returns.index)]
    cases = listing(f"{name} on {row_label(day)}" for name, day in late.items())
    warning = f"These moves are in no return, as they end a gap that began before --start: {cases}."
    return [warning] if cases else []


def holes(index: Index, used: Index) -> list[str]:
    """Warn of rows so far apart that one return outweighs the others. Nights are no holes."""
    days = np.diff(days_of(index))
    long = np.flatnonzero(
        (days > max(15, 5 * float(np.median(days)))) & index[1:].isin(used)
    ).tolist()
    spans = listing((_span(index, k, k + 1) for k in long), 4)
    warning = f"One return spans each hole in the dates: {spans}. Check the dates there."
    return [warning] if spans else []


def _span(index: Index, start: int, stop: int) -> str:
    return f"{row_label(index[start])} to {row_label(index[stop])}"
