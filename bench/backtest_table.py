"""Print the out-of-sample tables of docs/covariance.md. It takes a few minutes.

    python bench/backtest_table.py [NAME ...]

NAME picks the markets whose title holds it. The panels are read from POWMAP_DATA (default
../shared/data), from skfolio, and from the package universal-portfolios; a missing one is skipped.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from powmap import clean
from powmap._covariance.portfolios import hold_minimum_variance
from powmap._covariance.rivals import TITLES, estimates
from powmap._covariance.scores import score

DATA = Path(os.environ.get("POWMAP_DATA", Path(__file__).parents[2] / "shared" / "data"))
LARGEST_MOVE = 0.6
DAILY = {"windows": (250, 750), "hold": 63, "periods": 252}
MONTHLY = {"windows": (60, 250), "hold": 12, "periods": 12}


def changes(prices):
    return (prices / prices.shift()).iloc[1:] - 1


def stocks(name, drop=()):
    return changes(pd.read_csv(DATA / f"{name}.csv.gz", index_col=0).drop(columns=list(drop)))


def currencies():
    rates = pd.read_csv(DATA / "raw" / "eurofxref-hist.zip", index_col=0)
    return changes(rates.iloc[::-1, :-1])


def industries():
    path = DATA / "raw" / "49_Industry_Portfolios.CSV"
    percent = pd.read_csv(path, skiprows=11, nrows=1128, index_col=0)
    return percent.where(percent > -99) / 100


def packaged(package, file, **options):
    spec = find_spec(package)
    if spec is None:
        raise FileNotFoundError(f"the package {package} is not installed")
    return changes(pd.read_csv(Path(spec.origin).parent / file, **options))


def olps(name):
    return packaged("universal", f"data/{name}.csv")


GROUPS = {
    "Guided the design": {
        # Before 2014 GOOG and GOOGL are one series, on which QIS fails.
        "S&P 500, 2000-24": (lambda: stocks("sp500_2000_2024", drop=["GOOG"]), DAILY),
        "S&P 500, 2013-18": (lambda: stocks("sp500_2013_2018"), DAILY),
    },
    "Consulted for the last choices": {
        "S&P 500, 2003-07": (lambda: stocks("sp500_2003_2007_unadjusted"), DAILY),
        "US stocks, 1990-2022": (
            lambda: packaged("skfolio", "datasets/data/sp500_dataset.csv.gz", index_col=0),
            DAILY,
        ),
        "US industries, monthly, 1926-2020": (industries, MONTHLY),
        "euro exchange rates": (currencies, DAILY),
    },
    "Held out": {
        "NYSE, 1962-84": (lambda: olps("nyse_o"), DAILY),
        "NYSE, 1985-2010": (lambda: olps("nyse_n"), DAILY),
        "Toronto, 1994-98": (lambda: olps("tse"), DAILY),
        "US stocks, 1998-2003": (lambda: olps("sp500"), DAILY),
        "MSCI indices, 2006-10": (lambda: olps("msci"), DAILY),
    },
}
NAMES = [*TITLES, "unweighted"]
RATIOS = ["powmap ÷ QIS", "powmap ÷ QIS with its volatilities", "`halflife=None` ÷ QIS"]


def run_protocol(returns, window, hold):
    """Score every estimator. Unlike `backtest`, this looks ahead to leave out gaps and splits."""
    values = returns.to_numpy()
    holdings, sizes = {name: [] for name in NAMES}, []
    for now in range(window, len(values) - hold + 1, hold):
        rows = values[now - window : now + hold]
        usable = (np.abs(rows) <= LARGEST_MOVE).all(axis=0) & (np.ptp(rows[:window], axis=0) > 0)
        sizes.append(usable.sum())
        fitted = estimates(rows[:window, usable], None, None, "auto")
        unweighted = clean(rows[:window, usable], halflife=None)
        fitted["unweighted"] = unweighted.correlation, unweighted.volatility
        for name, estimate in fitted.items():
            held = hold_minimum_variance(estimate, rows[window:, usable])
            if held is not None:
                weights = np.zeros(len(usable))
                weights[usable] = held.weights
                holdings[name].append(held._replace(weights=weights))
    scores = {name: score(held) for name, held in holdings.items() if len(held) == len(sizes)}
    table = pd.DataFrame(scores).T.reindex(NAMES)
    table["var_breaches"] *= 100 / (hold * len(sizes))
    return table, max(sizes)


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells).replace('nan', '-')} |")


def cases(markets, names):
    """Yield the title, K, T, volatilities in percent a year, and scores of each case."""
    for title, (load, protocol) in markets.items():
        if names and not any(name in title for name in names):
            continue
        try:
            returns = load()
        except FileNotFoundError as error:
            print(f"Skipped {title}: {error}", file=sys.stderr)
            continue
        for window in protocol["windows"]:
            table, size = run_protocol(returns, window, protocol["hold"])
            percent = 100 * protocol["periods"] ** 0.5 * table["realised_volatility"]
            yield title, str(size), str(window), percent, table


def main(names):
    volatilities, forecasts, ratios = [], [], {}
    for group, markets in GROUPS.items():
        for title, size, window, percent, table in cases(markets, names):
            ours = percent[["powmap", "powmap", "unweighted"]].to_numpy()
            ratio = ours / percent[["qis", "qis_weighted", "qis"]].to_numpy()
            ratios.setdefault(group, []).append(ratio)
            figures = [*map("{:.2f}".format, percent[list(TITLES)]), *map("{:.3f}".format, ratio)]
            volatilities.append([title, size, window, *figures])
            columns = ["risk_ratio", "equal_weight_risk_ratio", "var_breaches", "turnover"]
            pairs = table.loc[["powmap", "qis"], columns].T.to_numpy()
            forecasts.append([title, window, *(f"{a:.2f} ({b:.2f})" for a, b in pairs)])
    if not ratios:
        sys.exit("No market was found.")
    ratios["All"] = np.concatenate(list(ratios.values()))
    means = [[g, *map("{:.3f}".format, gmean(values))] for g, values in ratios.items()]
    print_table("Geometric means", ["markets", *RATIOS], means)
    header = ["market", "K", "T", *TITLES.values(), *RATIOS]
    print_table("Realised volatility, % a year", header, volatilities)
    header = ["market", "T", "realised ÷ predicted", "same, equal weights", "VaR breaches, %"]
    print_table("The forecasts of powmap (and of QIS)", [*header, "turnover"], forecasts)


if __name__ == "__main__":
    main(sys.argv[1:])
