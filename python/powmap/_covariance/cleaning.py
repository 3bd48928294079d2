"""`clean`: from returns, or a ready matrix, to a covariance matrix that is safe to invert."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from powmap._checks import FloatArray, integer, positive
from powmap._covariance.pipeline import clean_estimate, weighted_estimate
from powmap._covariance.result import Cleaned
from powmap._covariance.weighting import Halflife, Weighted
from powmap._gate import (
    Table,
    as_ready_matrix,
    as_series,
    enough_rows,
    matrix_rows,
    refuse_matrix,
    refuse_unusable,
    settle,
    shared_rows,
)
from powmap._panel import price_warning
from powmap._system.threads import limit_threads
from powmap._text.warn import warn_caller
from powmap._text.words import count

DEFAULT_HALFLIFE: Halflife = "mixed"
PAPER_POWER = 1.5


def clean(
    returns: Any,
    *,
    q: float | None = None,
    factors: int | None = None,
    halflife: Halflife = DEFAULT_HALFLIFE,
    n_obs: int | None = None,
    threads: int | None = None,
) -> Cleaned:
    """Estimate a covariance matrix with the noise suppressed by the power map.

    The correlation matrix is split into its large factors and a remainder R with a unit diagonal,
    C = B Bᵀ + D R D, and R is replaced by sign(R)·|R|^q.

    Parameters
    ----------
    returns : array, table, or the result of `read_series`
        T × K, oldest row first unless the rows have dates. NaN is a gap. With `n_obs`, a
        correlation or covariance matrix.
    q : float, optional
        The power. By default 1 plus the share of R that is noise, so between 1 and 2.
    factors : int, optional
        How many principal components to keep. By default, those above the noise band. 0 is the
        paper's plain map: unless they are given, q is then 1.5 and all rows count alike.
    halflife : "mixed", float, "auto" or None
        How the rows are weighted. With weights, outliers are damped. "mixed" follows the common
        level of volatility with a half-life of 50 rows and all else slowly, and averages the
        result with a tree of similar series. A number is the half-life of every volatility; that
        of the correlations is four times as long. "auto" is 50. None starts from Pearson's matrix
        and keeps the sample volatilities. "mixed" and "auto" become None if the series have memory,
        and unless the rows show that volatility clusters.
    n_obs : int, optional
        The number of observations behind a ready matrix. Its variances are kept.
    threads : int, optional
        By default, every processor that the process may use.

    Returns
    -------
    Cleaned
        In float64, and with the table's names.

    Raises
    ------
    ValueError
        If a series is constant or has too few rows, or a ready matrix is not a covariance matrix.

    References
    ----------
    T. Guhr and B. Kälber, "A New Method to Estimate the Noise in Financial Correlation Matrices".

    Examples
    --------
    >>> returns = pm.SectorModel([20, 30], uncorrelated=10).simulate(n_obs=500)
    >>> pm.clean(returns).factors
    2
    """
    q, factors, halflife = checked_settings(q, factors, halflife)
    n_obs = matrix_rows(returns, n_obs)
    with limit_threads(threads):
        if n_obs is None:
            table = as_series(returns, check=False)
            return _labelled(clean_table(table, q, factors, halflife), table)
        if isinstance(halflife, float):
            raise ValueError("halflife weights rows, which a ready matrix has not. Leave it out.")
        n_obs = integer("n_obs", n_obs, 2)
        table, matrix = as_ready_matrix(returns)
        given = Weighted(matrix, np.diag(table.values), n_obs, None)
        cleaned = clean_estimate(given, n_obs, q, factors)
        return _labelled(replace(cleaned, rows_per_series=np.full(len(matrix), n_obs)), table)


def checked_settings(
    q: float | None, factors: int | None, halflife: Halflife
) -> tuple[float | None, int | None, Halflife]:
    q = None if q is None else positive("q", q)
    factors = None if factors is None else integer("factors", factors, 0)
    if isinstance(halflife, str):
        if halflife not in ("mixed", "auto"):
            raise ValueError(
                f"halflife must be a number, 'mixed', 'auto' or None, but it is {halflife!r}."
            )
    elif halflife is None or halflife == math.inf:
        halflife = None
    elif (halflife := positive("halflife", halflife)) < 1:
        raise ValueError(f"halflife counts rows and must be at least 1, but it is {halflife}.")
    if factors == 0:
        return q or PAPER_POWER, 0, None if isinstance(halflife, str) else halflife
    return q, factors, halflife


def clean_table(table: Table, q: float | None, factors: int | None, halflife: Halflife) -> Cleaned:
    """Clean a caller's series into plain arrays, with notes, and with names in any error."""
    refuse_unusable(table)
    refuse_matrix(table, "To clean one, pass n_obs, the number of observations behind it.")
    if message := price_warning(table):
        warn_caller(message)
    try:
        cleaned = _clean_usable(table, q, factors, halflife)
    except ValueError as error:
        raise table.explain(error) from None
    return replace(cleaned, notes=(*table.notes, *_gap_notes(table), *_row_notes(cleaned)))


def clean_series(
    series: FloatArray, q: float | None, factors: int | None, halflife: Halflife
) -> Cleaned:
    """Clean a float64 array with settings that have been checked."""
    table = settle(Table(series))
    refuse_unusable(table)
    return _clean_usable(table, q, factors, halflife)


def _clean_usable(
    table: Table, q: float | None, factors: int | None, halflife: Halflife
) -> Cleaned:
    estimate = weighted_estimate(table.values, halflife)
    cleaned = clean_estimate(estimate, len(table.values), q, factors)
    return replace(cleaned, rows_per_series=table.rows_per_series)


def _row_notes(cleaned: Cleaned) -> list[str]:
    if cleaned.halflife is not None:
        return [
            f"The latest rows weigh most (half-life {cleaned.halflife:g} rows), so this is the "
            "matrix at the last row. For that of all rows alike, pass --halflife none "
            "(halflife=None)."
        ]
    if cleaned.effective_obs == cleaned.n_obs:
        return []
    return [
        f"The series have memory: their {cleaned.n_obs} rows count alike, and are worth "
        f"{cleaned.effective_obs:.0f} independent ones."
    ]


def _gap_notes(table: Table) -> list[str]:
    if not table.has_gaps:
        return []
    n_obs, counts, names = len(table.values), table.rows_per_series, table.names
    notes = [
        f"Gaps in {count(int((counts < n_obs).sum()), 'series')}; the shortest is "
        f"{names[counts.argmin()]}, with {counts.min()} of {n_obs} rows. Their correlations over "
        "the rows that they lack come from a factor model."
    ]
    if len(apart := np.argwhere(np.triu(shared_rows(table.values) < enough_rows(n_obs)))):
        first, second = (names[k] for k in apart[0])
        notes.append(
            f"Pairs of series that share under {enough_rows(n_obs)} rows, such as {first} and "
            f"{second}: {len(apart)}. Their correlations rest on that model alone."
        )
    return notes


def _labelled(cleaned: Cleaned, table: Table) -> Cleaned:
    return replace(
        cleaned,
        correlation=table.label_matrix(cleaned.correlation),
        covariance=table.label_matrix(cleaned.covariance),
        volatility=table.label(cleaned.volatility),
        rows_per_series=table.label(cleaned.rows_per_series),
        loadings=table.label(cleaned.loadings),
    )
