"""Print how the forecasts of `risk` fare on later rows. It takes about ten minutes.

    python bench/risk_table.py [NAME ...]

NAME picks the markets whose title holds it: those of backtest_markets.py, and "simulated".

The matrix and the weights are fitted once in each holding period. The default forecast stands for
all of that period. With a horizon, a forecast is made before each span of that many rows, from the
portfolio's latest returns, and the spans do not overlap.
"""

import sys
from itertools import chain

import numpy as np
import pandas as pd
from backtest_markets import DAILY, Case, cases, make_folds, print_table
from scipy.signal import lfilter

from powmap._covariance import DEFAULT_HALFLIFE
from powmap._risk import RULES, Market, Terms, forecast_holdings, forecast_rule, outlook

outlook._PATHS //= 8  # for speed, which adds about 3% of scatter to a forecast
LEVEL = 0.99
GAUSSIAN = 2.326
HORIZONS = {"default": None, "H = 1": 1, "H = 10": 10}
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
    """Yield the name and the forecast of each kind of portfolio."""
    size = market.series.shape[1]
    holdings = {
        "equal weights": np.full(size, 1 / size),
        "all short": np.full(size, -1 / size),
        "three holdings": rng.permutation(np.arange(size) < 3) / 3,
        "long-short": rng.standard_normal(size) / size,
    }
    for name, weights in holdings.items():
        yield name, forecast_holdings(market, weights)
    for name, rule in RULES.items():
        yield name, forecast_rule(market, rule)


def spans(market, forecast, earned, horizon):
    """Return the loss, the VaR and the shortfall of each span of the rows `earned`."""
    terms = Terms(LEVEL, horizon, capital=1)
    if not terms.allow(len(forecast.history)):
        return np.empty((0, 3))
    if horizon is None:
        return np.c_[-earned, np.tile(forecast.outlook(market, terms).losses(), (len(earned), 1))]
    returns, rows = np.r_[forecast.history, earned], []
    for start in range(0, len(earned) - horizon + 1, horizon):
        latest = forecast._replace(returns=returns[start : start + len(forecast.history)])
        loss = -terms.total(earned[start : start + horizon])
        rows.append([loss, *latest.outlook(market, terms).losses()])
    return np.array(rows)


def walk(case):
    """Yield the counts of each holding period, portfolio and forecast."""
    rng = np.random.default_rng(0)
    markets = "simulated" if case.group == "simulated" else "real"
    for fold in case.folds:
        market = Market(case.past(fold), None, None, DEFAULT_HALFLIFE)
        year = f"{case.market} {fold.future.start // case.periods}"
        for book, forecast in books(market, rng):
            earned = fold.earned(case.values) @ forecast.weights
            labels = markets, case.market, case.window, year, book
            for name, horizon in HORIZONS.items():
                loss, at_risk, shortfall = spans(market, forecast, earned, horizon).T
                breached = loss > at_risk
                yield *labels, name, len(loss), breached.sum(), (loss / shortfall)[breached].sum()
            breached = -earned > GAUSSIAN * np.sqrt(market.variance(forecast.weights))
            yield *labels, PLAIN, len(earned), breached.sum(), np.nan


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


def main(names):
    columns = (
        "markets",
        "market",
        "T",
        "year",
        "portfolio",
        "forecast",
        "spans",
        "breaches",
        "excess",
    )
    walks = map(walk, chain(cases(names), simulated(names)))
    counts = pd.DataFrame(chain.from_iterable(walks), columns=columns)
    if counts.empty:
        sys.exit("No market was found.")
    header = [f"{name}: {what}" for name in HORIZONS for what in ("% breached", "loss ÷ shortfall")]
    for keys in (["markets"], ["markets", "portfolio"], ["markets", "T"], ["market"]):
        rows = [[*labels, *cells(part)] for labels, part in counts.groupby(keys, sort=False)]
        print_table(f"By {keys[-1]}", [*keys, *header, f"{PLAIN}: % breached"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
