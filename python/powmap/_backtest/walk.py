"""`backtest`: fit on the past, hold over the future, step forward."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from powmap._backtest import calibration
from powmap._backtest.estimators import fit_rival, named_rivals
from powmap._backtest.folds import Fold, coverage, make_folds
from powmap._backtest.holdings import SINGULAR, Holding, hold_portfolio, score
from powmap._backtest.result import COLUMNS, MATRIX_COLUMNS, Backtest, title
from powmap._backtest.yardsticks import FEWEST_PAIR_ROWS, Holdout
from powmap._checks import FloatArray, flag, integer, positive
from powmap._covariance import (
    DEFAULT_HALFLIFE,
    TITLES,
    Halflife,
    checked_settings,
    clean_series,
    estimates,
)
from powmap._panel import warn_of_prices
from powmap._risk import RULES, Market, checked_level, simple_returns
from powmap._system.parallel import each
from powmap._system.threads import limit_threads
from powmap._text.words import Log

Outcomes = dict[str, list[Holding | str]]  # for each estimator and fold; text says why it failed

_TWINS = 0.9999  # a correlation that only two listings of one asset reach
# Numbers of series for which folds run side by side. With fewer, Python's lock would hold them up;
# with more, one fold keeps the threads busy, and several would take much memory.
_SIDE_BY_SIDE = range(100, 1000)


class _Step(NamedTuple):
    held: dict[str, Holding | str]
    forecast: Any  # of `risk`
    twins: str | None


def backtest(
    returns: Any,
    *,
    window: int = 250,
    hold: int = 63,
    q: float | None = None,
    factors: int | None = None,
    halflife: Halflife = DEFAULT_HALFLIFE,
    periods_per_year: float | None = None,
    long_only: bool = False,
    level: float | None = 0.99,
    rivals: Any = None,
    threads: int | None = None,
) -> Backtest:
    """Test `clean` against other estimators, and the forecasts of `risk`, with no look-ahead.

    Each estimator is fitted on `window` rows. Its minimum-variance portfolio (fully invested, no
    costs) is held at fixed weights for the next `hold` rows, and so on. Those rows also give each
    matrix a likelihood, and show the error of its closest pairs.

    Parameters
    ----------
    returns : table, array, or the result of `read_series`
        T × K. A series is held only if its training rows have no gap and are not constant. A gap
        while it is held earns nothing, and the notes count these. Prices from `read_series` become
        simple returns, because only those add up over a portfolio.
    window, hold : int
        The number of rows to fit on, and to hold for.
    q, factors, halflife
        As in `clean`, for the estimator ``powmap``.
    periods_per_year : float, optional
        Annualises the tables' volatilities: 252 for trading days.
    long_only : bool
        Whether short sales are ruled out.
    level : float or None
        The level of the Value-at-Risk in `risk_table`. None leaves that table out, which is about
        twice as fast.
    rivals : dict, list or estimator, optional
        More rows for the table: scikit-learn covariance estimators, under the dict's keys or else
        their classes' names. Each window is given to a fresh copy's ``fit``, as an array.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    Backtest
        A table of each estimator's scores, and one of the forecasts of `risk` with Kupiec's test.

    References
    ----------
    For QIS, O. Ledoit and M. Wolf, Bernoulli 28, 1519 (2022). For the test of breaches, P. H.
    Kupiec, Journal of Derivatives 3, 73 (1995).

    Examples
    --------
    >>> returns = pm.SectorModel([20, 30], uncorrelated=10).simulate(n_obs=1000)
    >>> pm.backtest(returns, window=200).table.shape
    (7, 9)
    """
    window, hold = integer("window", window, 3), integer("hold", hold, 1)
    settings = checked_settings(q, factors, halflife)
    if periods_per_year is not None:
        periods_per_year = positive("periods_per_year", periods_per_year)
    rule = "long-only" if flag("long_only", long_only) else "min-variance"
    level = None if level is None else checked_level(level)
    rivals = named_rivals(rivals)
    table = simple_returns(returns)
    warn_of_prices(table, Log())
    values, folds = table.values, make_folds(table.values, window, hold)

    def step(fold: Fold) -> _Step:
        past, forecast = table.take_rows(fold.past).take_series(fold.series), None
        try:
            ours = clean_series(past.values, *settings)
            fitted = estimates(past.values, ours)
            if level is not None:
                market = Market(past.values, *settings, ours)
                forecast = calibration.forecast(market, rule, level, fold.earned(values))
        except ValueError as error:
            raise past.explain(error) from None
        scale = np.sqrt(np.diag(fitted["sample"]))
        pearson = fitted["sample"] / np.outer(scale, scale)
        holdout = Holdout(pearson, values[fold.future, fold.series])
        theirs = {name: fit_rival(rival, past.values) for name, rival in rivals.items()}
        held = {
            name: matrix
            if isinstance(matrix, str)
            else hold_portfolio(matrix, RULES[rule], values, fold, holdout)
            for name, matrix in (fitted | theirs).items()
        }
        return _Step(held, forecast, _twins(pearson, past.names))

    # A caller's rivals may not be safe in threads.
    together = not rivals and max(len(fold.series) for fold in folds) in _SIDE_BY_SIDE
    with limit_threads(threads):
        steps = each(step, folds, "backtest", together=together)
    outcomes: Outcomes = {name: [done.held[name] for done in steps] for name in steps[0].held}
    forecasts = [done.forecast for done in steps]

    notes = (
        *table.notes,
        *coverage(values, folds, window, hold),
        *_missing_figures(outcomes, folds, window),
        *[done.twins for done in steps if done.twins][:1],
    )
    rows = table.frame().index[np.concatenate([np.r_[fold.future] for fold in folds])]
    annual = math.sqrt(periods_per_year or 1)
    tables = _tabulate(outcomes, rows, hold, annual)
    tested = {} if level is None else calibration.summary(forecasts, rows, level, annual)
    return Backtest(
        *tables, window, hold, len(folds), periods_per_year, notes, bool(long_only), level, **tested
    )


def _twins(matrix: FloatArray, labels: Sequence[object]) -> str | None:
    pairs = np.argwhere(np.triu(np.abs(matrix) > _TWINS, 1))
    if not len(pairs):
        return None
    first, second = pairs[0].tolist()
    return (
        f"Series {labels[first]} and {labels[second]} move as one in some windows. "
        "That can ruin the sample matrix and QIS; drop one of them for a fair comparison."
    )


def _missing_figures(outcomes: Outcomes, folds: list[Fold], window: int) -> Iterator[str]:
    for name, held in outcomes.items():
        if failed := [(f, why) for f, why in zip(folds, held, strict=True) if isinstance(why, str)]:
            share, why = f"{len(failed)} of {len(folds)} windows", failed[0][1]
            if why != SINGULAR:
                yield f"No figures for {title(name)}: it failed in {share}, first with {why}"
                continue
            wide = any(len(fold.series) >= window for fold, _ in failed)
            short = wide and (name == "sample" or name not in TITLES)
            cause = "it needs more rows than series" if short else "some series repeat others"
            yield f"No figures for {title(name)}: it is singular in {share}, because {cause}."
    ours = [held for held in outcomes["powmap"] if isinstance(held, Holding)]
    if unmeasured := sum(math.isnan(held.pair_error) for held in ours):
        yield (
            f"The closest pairs have no error in {unmeasured} of {len(folds)} holding periods. It "
            f"needs a hold of {FEWEST_PAIR_ROWS} rows, over which 2 series vary and have no gap."
        )
    if len(folds) == 1:
        yield "There is no turnover, because there is only one holding period."


def _tabulate(outcomes: Outcomes, rows: Any, hold: int, annual: float) -> tuple[Any, Any, Any]:
    """Return the scores, and each portfolio's returns and predicted volatility."""
    from pandas import DataFrame

    names = list(outcomes)
    whole = {name: [h for h in held if isinstance(h, Holding)] for name, held in outcomes.items()}
    whole = {name: held for name, held in whole.items() if len(held) == len(outcomes[name])}
    table = DataFrame([score(held) for held in whole.values()], list(whole), dtype=float)
    table = table.reindex(index=names, columns=[*COLUMNS, *MATRIX_COLUMNS]).rename_axis("estimator")
    realised = table["realised_volatility"]
    table["relative_to_qis"] = realised / realised["qis"]
    table[["realised_volatility", "predicted_volatility"]] *= annual
    returns = {name: np.concatenate([h.returns for h in held]) for name, held in whole.items()}
    predicted = {name: np.repeat([h.predicted for h in held], hold) for name, held in whole.items()}
    return table, *(DataFrame(d, rows).reindex(columns=names) for d in (returns, predicted))  # type: ignore[return-value]
