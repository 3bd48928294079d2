"""`market_states`: from series to states."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from powmap._checks import FloatArray, integer, positive
from powmap._gate import MIN_ROWS, Table, as_series, refuse_matrix
from powmap._panel import checked_log, sector_members, warn_of_prices
from powmap._states.clustering import LEAST_SPAN, Labels, cluster
from powmap._states.results import MarketStates
from powmap._states.windows import Windows
from powmap._system.threads import limit_threads
from powmap._text.words import row_label

_DEFAULT_POWER = 1.5


def market_states(
    returns: Any,
    window: int = 40,
    step: int = 10,
    q: float | None = None,
    n_states: int | None = None,
    seed: int = 0,
    *,
    sectors: Mapping[Any, Any] | None = None,
    threads: int | None = None,
) -> MarketStates:
    """Sort short windows of a market into a few states by their mapped correlation matrices.

    The distance of two windows is the mean absolute difference of their mapped correlations, over
    the pairs of series that both have.

    Parameters
    ----------
    returns : array, table, or the result of `read_series`
        T × K, in which NaN is a gap. So is a stretch of 10 or more equal values, unless the series
        rest at their least value, as counts do. One that is silent for a whole window then counts
        as unrelated there.
    window : int
        Rows in a window. There may be far fewer than there are series.
    step : int
        Window i starts at row i·step. Rows after the last whole window are not used.
    q : float, optional
        The power. By default 1.5.
    n_states : int, optional
        By default as many, up to 8, as it takes to explain what lasts from one window to the
        next. A market that never changes gets one.
    seed : int
        For the starts of k-means.
    sectors : mapping, optional
        The sector for each series' label, to sort the pictures by.
    threads : int, optional
        The most threads to use, in the core and in BLAS.

    Returns
    -------
    MarketStates
        The state of each window, with each state's mean matrix and the transitions.

    References
    ----------
    M. C. Münnix and others, Scientific Reports 2, 644 (2012).

    Examples
    --------
    >>> calm = pm.SectorModel([10, 10], weights=[0.3, 0.3]).simulate(400)
    >>> crisis = pm.SectorModel([20], weights=[2]).simulate(400, seed=1)
    >>> states = pm.market_states(np.vstack([calm, crisis]))
    >>> states.n_states, states.labels[[0, -1]]
    (2, array([0, 1]))
    """
    window, step = integer("window", window, MIN_ROWS), integer("step", step, 1)
    q, seed = _DEFAULT_POWER if q is None else positive("q", q), integer("seed", seed, 0)
    table = as_series(returns)
    log, names = checked_log(table), table.names
    refuse_matrix(table, "States need the series themselves.")
    if len(table.values) < window + step:
        raise ValueError(
            f"two windows of {window} rows, {step} apart, need {window + step} rows, but there are "
            f"{len(table.values)}. Use a shorter window or step."
        )
    warn_of_prices(table, log)
    members = {} if sectors is None else sector_members(names, sectors, log)
    lag = -(-window // step)
    with limit_threads(threads):
        windows = Windows(table, window, step, log)
        starts = windows.starts
        n_states = None if n_states is None else integer("n_states", n_states, 1, len(starts))
        distances, means = windows.compare(q)
        _refuse_strangers(distances, table, starts + window - 1)
        labels, coordinates, lasting = cluster(distances, lag, n_states, seed)
        labels = np.argsort(np.argsort(np.bincount(labels, means) / np.bincount(labels)))[labels]
        matrices = windows.mean_matrices(labels)
    if len(starts) < LEAST_SPAN * lag:
        log.notes.append(
            f"It takes {(LEAST_SPAN * lag - 1) * step + window} rows to tell states from chance. "
            "Use more rows or a shorter window."
        )
    elif not lasting:
        log.notes.append(
            "Neighbouring windows are no more alike than distant ones, so "
            + ("the states may be chance." if labels.any() else "nothing shows a lasting change.")
        )
    return MarketStates(
        labels=labels,
        starts=table.row_labels[starts],
        ends=table.row_labels[starts + window - 1],
        matrices=matrices if table.columns is None else list(map(table.label_matrix, matrices)),
        transitions=_transitions(labels, np.diff(starts) == step),
        distances=distances,
        mean_correlations=means,
        coordinates=coordinates,
        window=window,
        step=step,
        q=q,
        source=table.origin and table.origin.source,
        series=names,
        sectors={sector: [names[k] for k in inside] for sector, inside in members.items()},
        rows_per_series=dict(zip(names, table.rows_per_series.tolist(), strict=True)),
        included=windows.included,
        dropped=log.dropped,
        notes=log.notes + log.warnings,
        warnings=log.warnings,
    )


def _refuse_strangers(distances: FloatArray, table: Table, ends: Any) -> None:
    if np.isnan(distances).any():
        first, second = map(row_label, table.row_labels[ends[np.argwhere(np.isnan(distances))[0]]])
        raise ValueError(
            f"the windows ending {first} and {second} have no pair of series in common, so they "
            "cannot be compared. Use a range of rows that some series cover."
        )


def _transitions(labels: Labels, adjacent: Any) -> FloatArray:
    counts = np.zeros((labels.max() + 1,) * 2)
    np.add.at(counts, (labels[:-1][adjacent], labels[1:][adjacent]), 1)
    totals = counts.sum(axis=1, keepdims=True)
    return np.asarray(counts / np.where(totals > 0, totals, np.nan))
