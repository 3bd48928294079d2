"""The core's correlations, and what must be said of them when the series have gaps."""

import math
from dataclasses import replace

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._gate import Table, enough_rows, refuse_unusable, settle
from powmap._system.progress import progress_bar
from powmap._text.warn import warn_caller
from powmap._text.words import count, listing


def correlate(table: Table, normalize: bool, halflife: float | None, threads: int) -> FloatArray:
    """Return the matrix of each table in a stack. Only the core reads complete series."""

    def compute(table: Table) -> tuple[FloatArray, bool]:
        values = table.values
        if values.ndim > 3:
            values = values.reshape(math.prod(values.shape[:-2]), *values.shape[-2:])
        try:
            with progress_bar("correlation") as report:
                return _core.pairwise_correlation(values, normalize, halflife, threads, report)
        except ValueError as error:
            raise table.explain(error) from None

    *stack, _, n_series = table.values.shape
    if not stack and table.values.size and math.isnan(table.values.item(0)):
        table = settle(table)  # an empty first row is common, and would cost a second matrix
    matrices, had_gaps = compute(table)
    if stack:
        matrices = matrices.reshape(*stack, n_series, n_series)
    if not had_gaps:
        return matrices

    doubts = []
    for place in np.ndindex(*stack):
        where = f"Table {', '.join(map(str, place))} of the stack: " if stack else ""
        try:
            member = settle(replace(table, values=table.values[place]))
            refuse_unusable(member, allow_constant=not normalize)
            if len(member.values) < table.values.shape[-2]:
                matrices[place] = compute(member)[0]
        except ValueError as error:
            raise ValueError(f"{where}{error}") from None
        if doubt := _doubt(member, matrices[place]):
            doubts.append(where + doubt)
    if doubts:
        others = f" The same goes for {count(len(doubts) - 1, 'more table')}." * (len(doubts) > 1)
        warn_caller(doubts[0] + others)
    return matrices


def _doubt(table: Table, matrix: FloatArray) -> str | None:
    """Name the pairs whose entry is missing, or rests on too few rows."""
    present, least, names = ~np.isnan(table.values), enough_rows(len(table.values)), table.names
    # Two longer series share enough rows wherever their gaps are.
    short = np.flatnonzero(2 * present.sum(axis=0) < len(present) + least)
    doubtful = np.isnan(matrix)
    # Not a matrix product: BLAS's threads would spin on, and halve the speed of the next call.
    packed = np.packbits(present.T, axis=1)
    for k in short:
        doubtful[k] |= np.bitwise_count(packed & packed[k]).sum(axis=1) < least
    if not doubtful.any() or not len(pairs := np.argwhere(np.triu(doubtful | doubtful.T, 1))):
        return None
    cases = [
        f"{names[k]} and {names[m]} "
        f"({count(int((present[:, k] & present[:, m]).sum()), 'row')}: {matrix[k, m]:.2g})"
        for k, m in pairs[:5]
    ]
    more = f" and {len(pairs) - len(cases)} more" * (len(pairs) > len(cases))
    return (
        f"These pairs of series vary together on fewer than {least} rows, so their entries are NaN "
        f"or mostly noise: {listing(cases)}{more}. Drop one of each pair, or use clean."
    )
