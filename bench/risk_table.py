"""Print how the forecasts of `risk` fare on later rows. It takes about ten minutes.

    python bench/risk_table.py [NAME ...]

NAME picks the markets whose title holds it: those of backtest_markets.py, and "simulated".

The matrix and the weights are fitted once in each holding period. The default forecast stands for
all of that period. With a horizon, a forecast is made before each span of that many rows, from the
portfolio's latest returns, and the spans do not overlap. Amounts are judged by what the held
positions lost, and weights that add up to 1 by what the rebalanced portfolio did.
"""

import sys
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
from backtest_markets import DAILY, Case, cases, make_folds, print_table
from scipy.signal import lfilter

from powmap._covariance import DEFAULT_HALFLIFE
from powmap._risk import RULES, Market, Portfolio, Target
from powmap._risk.positions import Positions

PATHS = 4096  # an eighth of the usual, for speed, which adds about 3% of scatter to a forecast
LEVEL = 0.99
GAUSSIAN = 2.326
HORIZONS = {"default": None, "H = 1": 1, "H = 10": 10}
COLUMNS = ("markets", "market", "T", "year", "portfolio", "forecast", "spans", "breaches", "excess")
PLAIN = f"{GAUSSIAN} √(wᵀΣw)"


def shocks(rng, shape):
    return rng.standard_t(5, shape) * np.sqrt(3 / 5)


def garch(rng, shape):
    """Every source of risk has its own GARCH(1, 1), which losses raise more than gains."""
    moves, variance = shocks(rng, shape), np.ones(shape[1])
    for row in moves:
        row *= np.sqrt(variance)
        variance = 0.02 + np.where(row < 0, 0.1, 0.02) * row**2 + 0.92 * variance
    return moves


def wandering(rng, shape):
    """All sources share a log volatility that reverts with a half-life of 60 rows."""
    decay = 0.5 ** (1 / 60)
    level = lfilter([0.4 * np.sqrt(1 - decay**2)], [1, -decay], rng.standard_normal(shape[0]))
    return shocks(rng, shape) * np.exp(level)[:, None]


def crises(rng, shape):
    """Calm years alternate with quarters in which volatility doubles, and the market's triples."""
    lengths = rng.geometric(np.resize([1 / 250, 1 / 60], shape[0]))
    wild = np.repeat(np.arange(shape[0]) % 2, lengths)[: shape[0]]
    return shocks(rng, shape) * (1 + np.outer(wild, [2] + [1] * (shape[1] - 1)))


def simulated(names, n_rows=4000, n_series=50, n_sectors=8):
    for seed, draw in enumerate((shocks, garch, wandering, crises)):
        title = f"simulated, {draw.__name__}"
        if names and not any(name in title for name in names):
            continue
        rng = np.random.default_rng(seed)
        market, sectors, own = np.hsplit(
            draw(rng, (n_rows, 1 + n_sectors + n_series)), [1, 1 + n_sectors]
        )
        values = 0.008 * (
            market * rng.uniform(0.5, 1.5, n_series)
            + 0.7 * sectors[:, rng.integers(n_sectors, size=n_series)]
            + own * rng.lognormal(0.3, 0.3, n_series)
        )
        for window in DAILY["windows"]:
            folds = list(make_folds(values, window, DAILY["hold"]))
            yield Case("simulated", title, window, DAILY["periods"], values, folds)


def books(market, rng):
    """Yield each kind of portfolio by name, and its capital: None for amounts, which are held."""
    size = market.series.shape[1]
    three, normal, one = (
        rng.permutation(np.arange(size) < 3),
        rng.standard_normal(size),
        np.eye(size),
    )
    holdings = {
        "equal weights": (np.full(size, 1 / size), 1),
        "three holdings": (three / 3, 1),
        "amounts: three long": (1e6 * three, None),
        "amounts: all short": (np.full(size, -1e6), None),
        "amounts: long-short": (1e6 * normal, None),
        "amounts: one short": (-1e6 * one[rng.integers(size)], None),
    }
    for name, (weights, capital) in holdings.items():
        yield name, Portfolio.of_holdings(market, weights), capital
    for name, rule in RULES.items():
        yield name, Portfolio.of_rule(market, rule), 1


def spans(portfolio, capital, later, horizon):
    """Return the loss, the VaR and the shortfall of each span of the series' `later` rows."""
    target, n_rows, rows = Target(LEVEL, horizon), len(portfolio.gains), []
    if not target.allows(n_rows):
        return np.empty((0, 3))
    capital = capital and capital / portfolio.unit
    forecast, gains = portfolio.forecast(target, capital), later @ portfolio.weights
    if horizon is None:
        return np.c_[-gains, np.tile(figures(forecast), (len(gains), 1))]
    amounts, past = forecast.positions
    coming = later[:, portfolio.weights != 0] if len(amounts) > 1 else gains[:, None] / amounts
    returns = np.r_[past, portfolio.markup(target) * coming]
    for start in range(0, len(later) - horizon + 1, horizon):
        latest = Positions(amounts, returns[start : start + n_rows])
        loss = amounts @ (1 - (1 + coming[start : start + horizon]).prod(axis=0))
        rows.append([loss, *figures(replace(forecast, positions=latest, n_paths=PATHS))])
    return np.array(rows)


def figures(forecast):
    return forecast.tail.value_at_risk, forecast.tail.shortfall


def walk(case):
    """Yield the counts of each holding period, portfolio and forecast."""
    rng = np.random.default_rng(0)
    markets = "simulated" if case.group == "simulated" else "real"
    for fold in case.folds:
        market = Market(case.past(fold), None, None, DEFAULT_HALFLIFE)
        year, later = f"{case.market} {fold.future.start // case.periods}", fold.earned(case.values)
        for book, portfolio, capital in books(market, rng):
            labels = markets, case.market, case.window, year, book
            for name, horizon in HORIZONS.items():
                loss, at_risk, shortfall = spans(portfolio, capital, later, horizon).T
                breached = loss > at_risk
                yield *labels, name, len(loss), breached.sum(), (loss / shortfall)[breached].sum()
            breached = -later @ portfolio.weights > GAUSSIAN * portfolio.matrix_volatility
            yield *labels, PLAIN, len(later), breached.sum(), np.nan


def ratio(above, below):
    """Spell the ratio of two sums, and its standard error if five or more terms tell of it."""
    if not below.sum():
        return "-"
    value = above.sum() / below.sum()
    error = np.sqrt(np.square(above - value * below).sum()) / below.sum()
    return f"{value:.2f}" + f" ± {error:.2f}" * int(np.count_nonzero(below) >= 5)


def cells(counts):
    """Breaches come in clusters, in all portfolios at once, so a market's year is one term."""
    for name in HORIZONS:
        years = (
            counts[counts.forecast == name].groupby("year")[["spans", "breaches", "excess"]].sum()
        )
        yield ratio(100 * years.breaches, years.spans)
        yield ratio(years.excess, years.breaches)
    plain = counts[counts.forecast == PLAIN]
    yield f"{100 * plain.breaches.sum() / plain.spans.sum():.2f}"


def main(walks):
    counts = pd.DataFrame(chain.from_iterable(walks), columns=COLUMNS)
    if counts.empty:
        sys.exit("No market was found.")
    header = [f"{name}: {what}" for name in HORIZONS for what in ("% breached", "loss ÷ shortfall")]
    for keys in (["markets"], ["markets", "portfolio"], ["markets", "T"], ["market"]):
        rows = [[*labels, *cells(part)] for labels, part in counts.groupby(keys, sort=False)]
        print_table(f"By {keys[-1]}", [*keys, *header, f"{PLAIN}: % breached"], rows)


if __name__ == "__main__":
    main(map(walk, chain(cases(sys.argv[1:]), simulated(sys.argv[1:]))))
