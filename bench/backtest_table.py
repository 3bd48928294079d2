"""Print the out-of-sample tables of `clean` against QIS and others. It takes a few minutes.

    python bench/backtest_table.py [NAME ...]

NAME picks the markets whose title holds it.
"""

import sys

import numpy as np
import pandas as pd
from backtest_markets import GROUPS, OTHER_GROUPS, cases, print_table

from powmap import clean
from powmap._backtest.holdings import score
from powmap._covariance import TITLES, estimates


def scores(case):
    """Return a row of scores for each estimator; NaN for one that is singular in some window."""
    holdings = {}
    for fold in case.folds:
        past, holdout = np.ascontiguousarray(case.past(fold)), case.holdout(fold)
        matrices = {TITLES[name]: matrix for name, matrix in estimates(past, clean(past)).items()}
        matrices['`halflife="auto"`'] = clean(past, halflife="auto").covariance
        matrices["`halflife=None`"] = clean(past, halflife=None).covariance
        for name, covariance in matrices.items():
            holdings.setdefault(name, []).append(case.hold(covariance, fold, holdout))
    whole = {n: held for n, held in holdings.items() if not any(isinstance(h, str) for h in held)}
    return pd.DataFrame({name: score(held) for name, held in whole.items()}).T.reindex(holdings)


def against_qis(table):
    qis = table.loc[TITLES["qis"]]
    figures = np.log((table / qis)[["realised_volatility", "turnover"]])
    figures["likelihood"] = table["log_likelihood"] - qis["log_likelihood"]
    figures["pairs"] = table["closest_pair_error"].abs()
    return figures


def means(tables):
    return [
        "-" if np.isnan(a) else f"{np.exp(a):.3f} ({np.exp(b):.2f}), {c:+.3f}, {d:.3f}"
        for a, b, c, d in np.mean(tables, axis=0)
    ]


def main(names):
    rows, groups = [], {}
    for case in cases(names, GROUPS | OTHER_GROUPS):
        table = scores(case)
        ours, qis, relative = table.loc["powmap"], table.loc[TITLES["qis"]], against_qis(table)
        groups.setdefault(case.group, []).append(relative)
        rows.append(
            [
                case.market,
                max(len(fold.series) for fold in case.folds),
                case.window,
                len(case.folds),
                f"{np.exp(relative.at['powmap', 'realised_volatility']):.3f}",
                f"{relative.at['powmap', 'likelihood']:+.3f}",
                f"{ours['closest_pair_error']:+.3f} ({qis['closest_pair_error']:+.3f})",
                *(f"{ours[name]:.2f} ({qis[name]:.2f})" for name in ("turnover", "risk_ratio")),
            ]
        )
    if not rows:
        sys.exit("No market was found.")
    print_table(
        "Volatility (and turnover) ÷ QIS's, likelihood − QIS's, size of the closest pairs' error",
        ["estimator", *groups],
        zip(table.index, *map(means, groups.values()), strict=True),
    )
    header = ["market", "K", "T", "periods", "volatility ÷ QIS", "likelihood − QIS"]
    header += ["error of closest pairs", "turnover", "realised ÷ predicted"]
    print_table("powmap (and QIS)", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
