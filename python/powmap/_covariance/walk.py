"""`backtest`: fit on the past, hold over the future, step forward."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray, integer, positive
from powmap._covariance.cleaning import (
    Halflife,
    checked_settings,
    refuse_newest_first,
    warn_of_prices,
)
from powmap._covariance.portfolios import Holding, hold_minimum_variance
from powmap._covariance.rivals import TITLES, estimates
from powmap._covariance.scores import COLUMNS, Backtest, score
from powmap._engine.arguments import is_frame, series_array, with_labels
from powmap._progress import progress_bar

_TWINS = 0.9999  # a correlation that only two listings of one asset reach


class Fold(NamedTuple):
    past: slice
    future: slice
    series: NDArray[np.intp]


def backtest(
    returns: Any,
    *,
    window: int = 250,
    hold: int = 63,
    q: float | None = None,
    factors: int | None = None,
    halflife: Halflife = "auto",
    periods_per_year: float | None = None,
) -> Backtest:
    """Compare `clean` with other covariance estimators, walking forward with no look-ahead.

    Each estimator is fitted on `window` rows. Its minimum-variance portfolio (fully invested,
    short sales allowed, no costs) is held at fixed weights for the next `hold` rows, and so on.

    Parameters
    ----------
    returns : array, DataFrame, or the result of `read_series`
        T × K, oldest row first. A series is held only if its training rows have no gap and are not
        constant. A gap while it is held earns nothing, and the notes count these. Prices from
        `read_series` become simple returns, because only those add up over a portfolio.
    window, hold : int
        The number of rows to fit on, and to hold for.
    q, factors, halflife
        As in `clean`, for the estimator ``powmap``.
    periods_per_year : float, optional
        Annualises the table's volatilities: 252 for trading days.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> returns = pm.SectorModel([20, 30], uncorrelated=10).simulate(n_obs=1000)
    >>> pm.backtest(returns, window=100).table.shape
    (7, 7)
    """
    window, hold = integer("window", window, 3), integer("hold", hold, 1)
    settings = checked_settings(q, factors, halflife)
    if periods_per_year is not None:
        periods_per_year = positive("periods_per_year", periods_per_year)
    frame, notes = _as_frame(returns)
    values = frame.to_numpy()
    warn_of_prices(values)
    folds = _folds(values, window, hold)

    holdings: dict[str, list[Holding | None]] = {name: [] for name in TITLES}
    twins = None
    with progress_bar("backtest") as report:
        for done, (past, future, series) in enumerate(folds, 1):
            try:
                fitted = estimates(values[past, series], *settings)
            except ValueError as error:
                raise with_labels(error, frame.iloc[past, series]) from None
            twins = twins or _twins(fitted["sample"][0], frame.columns[series])
            for name, estimate in fitted.items():
                held = hold_minimum_variance(estimate, np.nan_to_num(values[future, series]))
                holdings[name].append(held and _widened(held, series, values.shape[1]))
            report(done, len(folds))

    notes += _coverage(values, folds, window, hold)
    notes += _missing_figures(holdings, folds, window)
    notes += [twins] if twins else []
    rows = frame.index[np.r_[tuple(fold.future for fold in folds)]]
    tables = _tabulate(holdings, rows, hold, periods_per_year)
    return Backtest(*tables, window, hold, len(folds), periods_per_year, tuple(notes))


def _as_frame(returns: Any) -> tuple[Any, list[str]]:
    from pandas import DataFrame

    notes = []
    if not is_frame(returns) and hasattr(returns, "returns"):
        panel, returns = returns, returns.returns
        if panel.kind == "prices":
            returns = np.expm1(returns)
            notes.append("The log returns were made simple ones, which add up over a portfolio.")
    values = series_array("returns", returns).astype(np.float64, copy=False)
    axes = (returns.index, returns.columns) if is_frame(returns) else ()
    frame = DataFrame(values, *axes)
    if np.isinf(values).any():
        row, series = np.argwhere(np.isinf(values))[0]
        fault = f"series {series} is infinite in row {row}. Correct it, or make it NaN for a gap."
        raise with_labels(ValueError(fault), frame)
    refuse_newest_first(frame)
    return frame, notes


def _folds(values: FloatArray, window: int, hold: int) -> list[Fold]:
    needed = window + max(hold, 2)
    if len(values) < needed:
        raise ValueError(
            f"a window of {window} and a hold of {hold} need {needed} rows of returns, but there "
            f"are {len(values)}. Choose a shorter window or hold."
        )
    folds = []
    for now in range(window, len(values) - hold + 1, hold):
        past = slice(now - window, now)
        rounding = 1e-12 * np.abs(values[past]).max(axis=0)
        series = np.flatnonzero(np.ptp(values[past], axis=0) > rounding)  # false for a gap too
        if len(series) > 1:
            folds.append(Fold(past, slice(now, now + hold), series))
    if not folds:
        raise ValueError(
            f"no window of {window} rows has 2 series that vary and have no gap. Choose a shorter "
            "window, or drop the rows with gaps."
        )
    return folds


def _widened(held: Holding, series: NDArray[np.intp], n_series: int) -> Holding:
    weights = np.zeros(n_series)
    weights[series] = held.weights
    return held._replace(weights=weights)


def _twins(matrix: FloatArray, labels: Sequence[object]) -> str | None:
    pairs = np.argwhere(np.triu(np.abs(matrix) > _TWINS, 1))
    if not len(pairs):
        return None
    return (
        f"Series {labels[pairs[0, 0]]} and {labels[pairs[0, 1]]} move as one in some windows. "
        "That can ruin the sample matrix and QIS; drop one of them for a fair comparison."
    )


def _coverage(values: FloatArray, folds: list[Fold], window: int, hold: int) -> Iterator[str]:
    sizes = [len(fold.series) for fold in folds]
    if min(sizes) < values.shape[1]:
        yield (
            f"The portfolios hold {min(sizes)} to {max(sizes)} of the {values.shape[1]} series: "
            "those that vary and have no gap in the training window."
        )
    if gaps := sum(np.isnan(values[fold.future, fold.series]).sum() for fold in folds):
        yield f"Gaps in a series while it was held count as a return of 0; there were {gaps}."
    possible, unused = divmod(len(values) - window, hold)
    if possible > len(folds):
        yield f"Skipped {possible - len(folds)} of {possible} windows with under 2 usable series."
    if unused:
        yield f"Rows at the end that do not fill a holding period are not used: {unused}."


def _missing_figures(
    holdings: dict[str, list[Holding | None]], folds: list[Fold], window: int
) -> Iterator[str]:
    for name, held in holdings.items():
        if failed := [fold for fold, one in zip(folds, held, strict=True) if one is None]:
            short = name == "sample" and any(len(fold.series) >= window for fold in failed)
            cause = "it needs more rows than series" if short else "some series repeat others"
            yield (
                f"No figures for {TITLES[name]}: it is singular in {len(failed)} of {len(folds)} "
                f"windows, because {cause}."
            )
    if len(folds) == 1:
        yield "There is no turnover, because there is only one holding period."


def _tabulate(
    holdings: dict[str, list[Holding | None]], rows: Any, hold: int, periods_per_year: float | None
) -> tuple[Any, Any, Any]:
    """Return the scores, and each portfolio's returns and predicted volatility."""
    from pandas import DataFrame

    names = list(TITLES)
    whole = {name: list(filter(None, held)) for name, held in holdings.items() if all(held)}
    table = DataFrame([score(held) for held in whole.values()], list(whole), dtype=float)
    table = table.reindex(index=names, columns=list(COLUMNS)).rename_axis("estimator")
    realised = table["realised_volatility"]
    table["relative_to_qis"] = realised / realised["qis"]
    table[["realised_volatility", "predicted_volatility"]] *= math.sqrt(periods_per_year or 1)
    returns = {name: np.concatenate([h.returns for h in held]) for name, held in whole.items()}
    predicted = {name: np.repeat([h.predicted for h in held], hold) for name, held in whole.items()}
    return table, *(DataFrame(d, rows).reindex(columns=names) for d in (returns, predicted))  # type: ignore[return-value]
