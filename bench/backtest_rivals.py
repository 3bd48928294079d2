"""Print how `clean` fares against newer rivals, each at the best of several settings.

    python bench/backtest_rivals.py [NAME ...]

NAME picks the markets whose title holds it. The rivals take a quarter of an hour, so their
portfolios are kept in build/backtest_rivals.
"""

import inspect
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from backtest_markets import cases, print_table
from joblib import Memory
from scipy.optimize import isotonic_regression
from scipy.stats import gmean

import powmap as pm
from powmap._risk import min_variance

LARGE = 100  # series


def bahc(returns):
    """Bongiorno and Challet's k-BAHC, from their package."""
    from bahc import BAHC

    orders, bootstraps = [1, 4, 12], 20 if returns.shape[1] > LARGE else 50
    fitted = BAHC(returns.T, K=orders, Nboot=bootstraps, method="no-neg", seed=0)
    for order, covariance in zip(orders, fitted.filter_matrix(), strict=True):
        yield f"k = {order}", covariance


def regime_adjusted(returns):
    from skfolio.moments import RegimeAdjustedEWCovariance

    for halflives in ((40, 250), (100, 1000)):
        estimator = RegimeAdjustedEWCovariance(*halflives, min_observations=2)
        yield "half-lives {}, {}".format(*halflives), estimator.fit(returns).covariance_


def denoised(returns):
    from skfolio.moments import DenoiseCovariance, EWCovariance

    yield "equal weights", DenoiseCovariance().fit(returns).covariance_
    for halflife in (100, 300):
        estimator = DenoiseCovariance(EWCovariance(half_life=halflife, min_observations=2))
        yield f"half-life {halflife}", estimator.fit(returns).covariance_


def cross_validated(returns):
    """Exponentially weighted cross-validated shrinkage (Tan and Zohren), which has no package."""
    for halflife, standardise in ((100, True), (200, True), (400, True), (200, False)):
        weights = 0.5 ** (np.arange(len(returns))[::-1] / halflife)
        rows = (returns - returns.mean(axis=0)) * np.sqrt(weights / weights.sum())[:, None]
        scale = np.linalg.norm(rows, axis=0) if standardise else np.ones(rows.shape[1])
        rows /= scale
        # An eigenvalue becomes the variance that rows left out have along the others' eigenvector.
        whole, variances = rows.T @ rows, 0
        for left_out in np.array_split(np.random.default_rng(0).permutation(rows), 10):
            variances += np.square(left_out @ pm.eigh(whole - left_out.T @ left_out)[1]).sum(axis=0)
        vectors = pm.eigh(whole)[1]
        shrunk = (vectors * isotonic_regression(variances).x) @ vectors.T
        matrix = "correlation" if standardise else "covariance"
        yield f"half-life {halflife}, {matrix}", shrunk * np.outer(scale, scale)


# With the most holding periods of a case that each is run on, for large and for small markets.
RIVALS = {
    "cross-validated shrinkage": (cross_validated, 16, 1000),
    "k-BAHC": (bahc, 5, 16),
    "DenoiseCovariance": (denoised, 8, 16),
    "RegimeAdjustedEWCovariance": (regime_adjusted, 2, 16),
}


@Memory(Path(__file__).parents[1] / "build" / "backtest_rivals", verbose=0).cache(ignore=["rival"])
def portfolios(rival, source, returns):
    """Return the weights for each setting. The rival's `source` is there to key the cache."""
    return {setting: _weights(covariance) for setting, covariance in rival(returns)}


def _weights(covariance):
    try:
        return min_variance(covariance)
    except np.linalg.LinAlgError:
        return np.full(len(covariance), np.nan)


def compare(case, rival, folds):
    """Return powmap's realised volatility over that of each setting, on the same folds."""
    earned = []
    for fold in folds:
        past = np.ascontiguousarray(case.past(fold))
        weights = portfolios(rival, inspect.getsource(rival), past)
        weights["powmap"] = min_variance(pm.clean(past).covariance)
        earned.append(pd.DataFrame(fold.earned(case.values)) @ pd.DataFrame(weights))
    volatility = pd.concat(earned).std(skipna=False)
    return volatility.pop("powmap") / volatility


def main(names):
    chosen, rows = list(cases(names)), []
    for title, (rival, large, small) in RIVALS.items():
        for group in dict.fromkeys(case.group for case in chosen):
            ratios, run, possible = {}, 0, 0
            for case in (case for case in chosen if case.group == group):
                folds = case.spread_folds(large if case.values.shape[1] > LARGE else small)
                ratios[f"{case.market}, T = {case.window}"] = compare(case, rival, folds)
                run, possible = run + len(folds), possible + len(case.folds)
            table = pd.DataFrame(ratios).T
            print(title, table.round(3).to_string(), sep="\n", file=sys.stderr)
            best = table.dropna(how="all").apply(gmean).idxmax()
            ratio = table[best].dropna()  # without the cases in which the rival is singular
            figures = (
                f"{gmean(ratio):.3f}",
                f"{ratio.max():.3f}",
                f"{(ratio < 1).sum()} of {len(ratio)}",
            )
            rows.append([title, group, best, f"{run} of {possible}", *figures])
    header = ["rival", "markets", "best setting", "periods", "powmap ÷ rival", "worst", "cases won"]
    print_table("Newer rivals", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
