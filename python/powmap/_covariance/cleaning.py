"""`clean`: from returns, or a ready matrix, to a covariance matrix that is safe to invert."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from powmap._checks import FloatArray, column_labels, integer, positive, real_array
from powmap._covariance.mapping import map_remainder
from powmap._covariance.weighting import (
    DEFAULT_HALFLIFE,
    allow_for_drift,
    volatility_clusters,
    weigh,
)
from powmap._engine import correlation
from powmap._engine.arguments import is_frame, series_array, with_labels

Halflife = float | Literal["auto"] | None

PAPER_POWER = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Cleaned:
    """A cleaned matrix, and what was chosen to make it.

    Attributes
    ----------
    correlation, covariance : ndarray or DataFrame
        K × K, symmetric and positive definite. The covariance is per period (per row).
    volatility : ndarray or Series
        The square root of the covariance's diagonal.
    q : float
        The power.
    factors : int
        The number of principal components that were kept out of the map.
    halflife : float or None
        The half-life of the volatilities in rows, or None if all rows counted alike.
    repair : str or None
        What was done to keep the matrix away from singular, if anything.
    n_obs : int
        The number of rows.
    """

    correlation: Any
    covariance: Any
    volatility: Any
    q: float
    factors: int
    halflife: float | None
    repair: str | None
    n_obs: int

    def __repr__(self) -> str:
        return (
            f"Cleaned(n_series={len(self.volatility)}, n_obs={self.n_obs}, q={self.q:.3g}, "
            f"factors={self.factors}, halflife={self.halflife}, repair={self.repair!r})"
        )


def clean(
    returns: Any,
    *,
    q: float | None = None,
    factors: int | None = None,
    halflife: Halflife = "auto",
    n_obs: int | None = None,
) -> Cleaned:
    """Estimate a covariance matrix with the noise suppressed by the power map.

    The correlation matrix is split into its large factors and a remainder R with a unit diagonal,
    C = B Bᵀ + D R D, and R is replaced by sign(R)·|R|^q.

    Parameters
    ----------
    returns : array, DataFrame, or the result of `read_series`
        T × K, oldest row first, with no gaps. With `n_obs`, a correlation or covariance matrix.
    q : float, optional
        The power. By default 1 plus the share of R that is noise, so between 1 and 2.
    factors : int, optional
        How many principal components to keep. By default, those above the noise band. 0 is the
        paper's plain map: unless they are given, q is then 1.5 and all rows count alike.
    halflife : float, "auto" or None
        The half-life of the volatilities in rows; that of the correlations is four times as long.
        With it, outliers are damped and the drift of the factors is allowed for. None starts from
        Pearson's matrix and keeps the sample volatilities. "auto" is 50 if the rows show that
        volatility clusters, and None otherwise.
    n_obs : int, optional
        The number of observations behind a ready matrix. Its variances are kept.

    Returns
    -------
    Cleaned
        In float64, and with a DataFrame's labels.

    Raises
    ------
    ValueError
        If a series is constant or has a gap, or a ready matrix is not a covariance matrix.

    References
    ----------
    T. Guhr and B. Kälber, "A New Method to Estimate the Noise in Financial Correlation Matrices".

    Examples
    --------
    >>> returns = pm.SectorModel([20, 30], uncorrelated=10).simulate(n_obs=500)
    >>> pm.clean(returns).factors
    2
    """
    table, n_obs = _unwrap(returns, n_obs)
    q, factors, halflife = checked_settings(q, factors, halflife)
    if n_obs is None:
        series = series_array("returns", table).astype(np.float64, copy=False)
        _refuse_matrix(series)
        warn_of_prices(series)
        if halflife is not None:
            refuse_newest_first(table)
        try:
            cleaned = clean_series(series, q, factors, halflife)
        except ValueError as error:
            raise with_labels(error, table) from None
    elif isinstance(halflife, float):
        raise ValueError("halflife weights rows, which a ready matrix has not. Leave it out.")
    else:
        n_obs = integer("n_obs", n_obs, 2)
        cleaned = _assemble(*_split_matrix(table), n_obs, n_obs, q, factors, None)
    return _labelled(cleaned, table.columns) if is_frame(table) else cleaned


def checked_settings(
    q: float | None, factors: int | None, halflife: Halflife
) -> tuple[float | None, int | None, Halflife]:
    q = None if q is None else positive("q", q)
    factors = None if factors is None else integer("factors", factors, 0)
    if isinstance(halflife, str):
        if halflife != "auto":
            raise ValueError(f"halflife must be a number, 'auto' or None, but it is {halflife!r}.")
    elif halflife is None or halflife == math.inf:
        halflife = None
    elif (halflife := positive("halflife", halflife)) < 1:
        raise ValueError(f"halflife counts rows and must be at least 1, but it is {halflife}.")
    if factors == 0:
        return q or PAPER_POWER, 0, None if halflife == "auto" else halflife
    return q, factors, halflife


def clean_series(
    series: FloatArray, q: float | None, factors: int | None, halflife: Halflife
) -> Cleaned:
    """Clean a float64 array with settings that have been checked."""
    matrix = correlation(series)  # refuses gaps and constant series
    with np.errstate(over="ignore"):
        variance = series.var(axis=0, ddof=1)
    if (beyond := ~((variance > 1e-290) & (variance < 1e290))).any():
        raise ValueError(
            f"the variance of series {beyond.argmax()} is beyond what float64 holds. Rescale it."
        )
    n_obs = len(series)
    effective_obs = float(n_obs)
    if halflife is not None:
        standardised = (series - series.mean(axis=0)) / np.sqrt(variance)
        if halflife == "auto":
            clusters = volatility_clusters(standardised, DEFAULT_HALFLIFE)
            halflife = DEFAULT_HALFLIFE if clusters else None
        if halflife is not None:
            matrix, change, effective_obs = weigh(standardised, halflife)
            variance = variance * change
    return _assemble(matrix, np.sqrt(variance), n_obs, effective_obs, q, factors, halflife)


def refuse_newest_first(table: Any) -> None:
    index = table.index if is_frame(table) else None
    if index is not None and index.dtype.kind == "M" and not index.is_monotonic_increasing:
        raise ValueError("the rows must run from oldest to newest. Call sort_index() first.")


def warn_of_prices(series: FloatArray) -> None:
    """Prices are positive, and differ far less from row to row than over the whole sample."""
    if len(series) < 30 or not series.size or not (np.isfinite(series) & (series > 0)).all():
        return
    scaled = series / series.max(axis=0)
    if (np.diff(scaled, axis=0).var(axis=0) < 0.2 * scaled.var(axis=0)).mean() > 0.5:
        message = "These look like prices, not returns. If so, pass their changes instead."
        warnings.warn(message, stacklevel=3)


def _assemble(
    matrix: FloatArray,
    volatility: FloatArray,
    n_obs: int,
    effective_obs: float,
    q: float | None,
    factors: int | None,
    halflife: float | None,
) -> Cleaned:
    most = min(len(matrix) - 1, n_obs - 2)
    if factors is not None and factors > most:
        raise ValueError(
            f"factors must be at most {most} for {len(matrix)} series and {n_obs} rows, so that "
            f"something is left to map, but it is {factors}."
        )
    cleaned, common_share, q, factors, repair = map_remainder(matrix, effective_obs, q, factors)
    if halflife is not None:
        cleaned, volatility = allow_for_drift(cleaned, volatility, common_share)
    covariance = cleaned * np.outer(volatility, volatility)
    return Cleaned(cleaned, covariance, volatility, q, factors, halflife, repair, n_obs)


def _unwrap(data: Any, n_obs: int | None) -> tuple[Any, int | None]:
    """Take the table out of what `read_series` returns."""
    if is_frame(data) or not hasattr(data, "dropped"):
        return data, n_obs
    if hasattr(data, "returns"):
        return data.returns, n_obs
    return data.values, data.n_obs if n_obs is None else n_obs


def _refuse_matrix(series: FloatArray) -> None:
    n_obs, n_series = series.shape
    square = n_obs == n_series > 2 and (np.diag(series) > 0).all()
    if square and np.allclose(series, series.T, atol=0):
        raise ValueError(
            "returns is square and symmetric, like a correlation or covariance matrix. To clean "
            "one, pass n_obs, the number of observations behind it."
        )


def _split_matrix(table: Any) -> tuple[FloatArray, FloatArray]:
    """Return a ready matrix's correlations and volatilities."""
    from powmap._readers.matrix import to_correlation

    values = real_array("the matrix", table).astype(np.float64)
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise ValueError(
            f"n_obs is for a square matrix, but the shape is {values.shape}. "
            "If these are returns, leave n_obs out."
        )
    labels = column_labels(table) or [f"series {k}" for k in range(len(values))]
    if is_frame(table) and list(table.index) != labels and set(table.index) == set(labels):
        raise ValueError("the matrix's rows and columns are in different orders. Sort them alike.")
    return to_correlation(values, labels), np.sqrt(np.diag(values))


def _labelled(cleaned: Cleaned, labels: Any) -> Cleaned:
    from pandas import DataFrame, Series

    return replace(
        cleaned,
        correlation=DataFrame(cleaned.correlation, labels, labels, copy=False),
        covariance=DataFrame(cleaned.covariance, labels, labels, copy=False),
        volatility=Series(cleaned.volatility, labels),
    )
