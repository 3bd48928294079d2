"""The three tables of docs/evidence.md that rest on many random cases. It takes a few minutes.

Usage: python tests/fits/survey.py [FOLDER_OF_PRICE_PANELS]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sector_models import FAMILIES, judged, resolved_cases

import powmap as pm

random = np.random.default_rng(2003)


def new_seed():
    return int(random.integers(2**32))


def log_uniform(low, high):
    return int(np.exp(random.uniform(np.log(low), np.log(high))))


def some_powers():
    return [random.uniform(0.3, 1), 1, *random.uniform(1, 3, 5), random.uniform(3, 6)]


def preset_spectra(name, q, pool, count):
    model = pm.SectorModel.preset(name)
    runs = pm.ensemble(model, n_obs=1650, q=q, size=pool * count, seed=new_seed())
    return runs.eigenvalues.reshape(count, pool, -1)


def one_peak_spectra(pool, count):
    for i in range(count):
        n_series = log_uniform(80, 300)
        sizes = [n_series] * (i % 3 == 0)
        model = pm.SectorModel(sizes, random.uniform(0, 3, len(sizes)), n_series - sum(sizes))
        n_obs = log_uniform(n_series / 20, 12 * n_series)
        runs = pm.ensemble(model, n_obs, some_powers(), pool, new_seed(), normalize=i % 2 == 0)
        yield from runs.eigenvalues.swapaxes(0, 1)


def real_spectra(folder, count):
    panels = [pd.read_csv(path, index_col=0) for path in sorted(folder.glob("sp500*.csv.gz"))]
    for i in range(count):
        panel = panels[i % len(panels)]
        n_obs = log_uniform(20, len(panel))
        first = random.integers(len(panel) - n_obs)
        z = np.diff(np.log(panel[first : first + n_obs + 1].dropna(axis=1)), axis=0)
        z = random.permutation(z[:, z.std(axis=0) > 0], axis=1)[:, : log_uniform(80, 600)]
        z = (z - z.mean(axis=0)) / z.std(axis=0)
        if i % 2:
            market = np.linalg.eigh(z.T @ z)[1][:, -1]
            z -= np.outer(z @ market, market)
        yield from (pm.eigenvalues(pm.power_map(pm.correlation(z), q)) for q in some_powers())


def survey_resolved(name, cases):
    verdicts = [pm.fit_bulk(case).resolved for case in cases]
    print(f"| {name} | {sum(verdicts)} of {len(verdicts)} |", flush=True)


def survey_interval(name, count, **choices):
    cases = resolved_cases(np.random.default_rng([2, *name.encode()]), count, **choices)
    covered, widths, biases = np.array([judged(*case) for case in cases]).T
    cells = f"{covered.size} | {covered.mean():.0%} | {np.median(widths):.2f}"
    print(f"| {name} | {cells} | {np.median(biases) - 1:+.0%} |", flush=True)


def survey_intervals():
    print("\n| models | resolved | coverage | median width | median bias of r |")
    for name, choices in FAMILIES.items():
        survey_interval(name, 150, **choices)


def survey_count(name, largest, *, hardest=False, dof=None):
    rows = []
    for _ in range(100):
        n_series = 200 if hardest else int(random.integers(200, 601))
        n_obs = int(n_series * (2 if hardest else max(2, random.uniform(0, 5))))
        left, sizes = int(n_series * np.clip(random.uniform(-0.1, 1.1), 0, 1)), []
        while left >= 2:
            sizes.append(min(left, int(random.integers(2, largest + 1))))
            left -= sizes[-1]
        weights = random.uniform(0.3, 0.3 if hardest else 1, len(sizes))
        model = pm.SectorModel(sizes, weights, n_series - sum(sizes))
        series = random.permutation(model.simulate(n_obs, new_seed(), dof=dof), axis=1)
        result = pm.estimate_uncorrelated(series)
        (low, high), truth = result.interval, model.uncorrelated
        error = (result.count - truth) / n_series
        rows.append((error, abs(error), (high - low) / n_series, low <= truth <= high))
    print(
        "| {} | {:+.2%} | {:.2%} | {:.1%} | {:.0%} |".format(name, *np.mean(rows, axis=0)),
        flush=True,
    )


if __name__ == "__main__":
    print("| spectra | resolved |")
    survey_resolved("reference, q = 1.5, one matrix", preset_spectra("reference", 1.5, 1, 500))
    survey_resolved("reference, q = 1, one matrix", preset_spectra("reference", 1, 1, 200))
    survey_resolved("many-sectors, q = 1.5, 25 pooled", preset_spectra("many-sectors", 1.5, 25, 40))
    survey_resolved("one peak, one matrix", one_peak_spectra(1, 400))
    survey_resolved("one peak, 8 pooled", one_peak_spectra(8, 100))
    if sys.argv[1:]:
        survey_resolved("real prices", real_spectra(Path(sys.argv[1]), 400))
    survey_intervals()
    print("\n| sector sizes | bias | mean absolute error | interval width | coverage |")
    survey_count("2 to 600", 600)
    survey_count("2 to 30", 30)
    survey_count("2 to 30, Student-t", 30, dof=4)
    survey_count("2 to 5", 5)
    survey_count("2", 2)
    survey_count("2 or 3, the hardest case", 3, hardest=True)
