"""Print what late listings cost `clean`, and what each of its steps for gaps earns. T = 750.

    python bench/backtest_gaps.py [NAME ...]

In each window, a third of the series lose the first 20 to 80% of their rows. NAME picks the markets
whose title holds it.
"""

import sys
from unittest.mock import patch

import numpy as np
from backtest_markets import GROUPS, OTHER_GROUPS, cases, changes_of, print_table, yardsticks

from powmap import clean
from powmap._covariance import gaps, weighting
from powmap._engine import fit_factors

WINDOW = 750
MOST_FOLDS = {"large": 8, "small": 40}


def no_common_scale(squares, absent, _):
    return np.ones(len(squares)), squares.sum(axis=0) / (~absent).sum(axis=0)


def no_doubt(*arguments, **options):
    model = fit_factors(*arguments, **options)
    return model._replace(doubt=0 * model.doubt)


STEPS = {
    "referring a volatility to all rows": patch.object(weighting, "common_scale", no_common_scale),
    "the same for a series' own moves": patch.object(gaps, "common_scale", no_common_scale),
    "the doubt about the factors": patch.object(gaps, "fit_factors", no_doubt),
    "what a pair shares beyond them": patch.object(gaps, "_evident", lambda m, _: np.eye(len(m))),
    "its threshold": patch.object(gaps, "_evident", lambda matrix, _: matrix.clip(-1, 1)),
}


def hide(past, rng):
    """Return the rows with late listings, and which series are whole."""
    n_obs, n_series = past.shape
    first_rows = np.zeros(n_series)
    first_rows[: round(n_series / 3)] = n_obs * rng.uniform(0.2, 0.8, round(n_series / 3))
    rng.shuffle(first_rows)
    holed = np.where(np.arange(n_obs)[:, None] < first_rows, np.nan, past)
    constant = np.nanmax(holed, axis=0) == np.nanmin(holed, axis=0)  # a peg, in what is left of it
    return np.where(constant, past, holed), (first_rows == 0) | constant


def scores(case):
    rng, holdings = np.random.default_rng(0), {}
    for fold in case.spread_folds(MOST_FOLDS["large" if case.values.shape[1] > 100 else "small"]):
        past, holdout = case.past(fold), case.holdout(fold)
        holed, whole = hide(past, rng)
        fewer = fold._replace(series=fold.series[whole])
        held = {
            "whole": case.hold(clean(past).covariance, fold, holdout),
            "kept": case.hold(clean(holed).covariance, fold, holdout),
            "left out": case.hold(clean(past[:, whole]).covariance, fewer),
        }
        for step, taken_out in STEPS.items():
            with taken_out:
                held[step] = case.hold(clean(holed).covariance, fold, holdout)
        for name, holding in held.items():
            holdings.setdefault(name, []).append(holding)
    return {name: yardsticks(held) for name, held in holdings.items()}


def main(names):
    rows, groups = [], {}
    for case in cases(names, GROUPS | {"Yields": OTHER_GROUPS["Yields"]}):
        if case.window == WINDOW:
            groups.setdefault(case.group, []).append(found := scores(case))
            kept, left_out = (found[name] - found["whole"] for name in ("kept", "left out"))
            ratios = (f"{np.exp(change[0]):.3f}" for change in (left_out, kept))
            rows.append([case.market, *ratios, f"{kept[1]:+.3f}", f"{kept[2]:+.3f}"])
    header = ["market", "volatility, left out", "volatility, kept", "likelihood", "closest pairs"]
    print_table("Against the fit with no gaps", header, rows)
    rows = [
        [step]
        + [
            changes_of(*([found[name] for found in group] for name in (step, "kept")))
            for group in groups.values()
        ]
        for step in STEPS
    ]
    title = "Change in volatility (%), likelihood and size of the pairs' error (thousandths)"
    print_table(title, ["taken out", *groups], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
