"""How often the test of `Surrogates` rejects unrelated series, and how often the interval of
`Bootstrap` holds the truth. docs/researchers.md has the results.

python tests/engine/survey.py surrogates|bootstrap [DRAWS]
"""

import sys
import warnings
from itertools import product

import numpy as np
from scipy.signal import butter, sosfilt

import powmap as pm

BAND = butter(4, [0.04, 0.4], "bandpass", output="sos")


def unrelated(n, rows, seed, **options):
    return pm.SectorModel([], uncorrelated=n).simulate(rows, seed, **options)


def with_gaps(series, seed):
    """A third of the series start late, and one value in fifty is missing."""
    rng = np.random.default_rng(seed)
    starts = rng.integers(len(series) // 2, size=series.shape[1]) * (
        rng.random(series.shape[1]) < 1 / 3
    )
    lacking = (np.arange(len(series))[:, None] < starts) | (rng.random(series.shape) < 0.02)
    return np.where(lacking, np.nan, series)


PANELS = {
    "AR(0.7), 50 × 500": lambda seed: unrelated(50, 500, seed, autocorrelation=0.7),
    "AR(0.7), 10 × 200": lambda seed: unrelated(10, 200, seed, autocorrelation=0.7),
    "AR(0.7), 100 × 100": lambda seed: unrelated(100, 100, seed, autocorrelation=0.7),
    "AR(0.7), 150 × 60": lambda seed: unrelated(150, 60, seed, autocorrelation=0.7),
    "AR(0.7), 200 × 1000": lambda seed: unrelated(200, 1000, seed, autocorrelation=0.7),
    "AR(0.95)": lambda seed: unrelated(50, 500, seed, autocorrelation=0.95),
    "AR(0.7) with gaps": lambda seed: with_gaps(
        unrelated(50, 500, seed, autocorrelation=0.7), seed
    ),
    "AR(0.7), common_dof=4": lambda seed: unrelated(
        50, 500, seed, autocorrelation=0.7, common_dof=4
    ),
    "AR(0.7), rows of common scales": lambda seed: (
        unrelated(50, 500, seed, autocorrelation=0.7) * abs(unrelated(1, 500, seed + 10**6, dof=4))
    ),
    "band-passed": lambda seed: sosfilt(BAND, unrelated(50, 400, seed), axis=0)[200:],
    "random walks": lambda seed: unrelated(50, 500, seed).cumsum(axis=0),
    "AR(0.1)": lambda seed: unrelated(50, 500, seed, autocorrelation=0.1),
    "independent": lambda seed: unrelated(50, 500, seed),
    "independent, common_dof=4": lambda seed: unrelated(50, 500, seed, common_dof=4),
    "counts with a mean of 0.1": lambda seed: np.random.default_rng(seed).poisson(0.1, (500, 50)),
}


def surrogates(draws):
    print("unrelated series: rejected at 5%, at q = 1 and 1.5 (names give series × rows)")
    for name, panel in PANELS.items():
        sources = ((pm.Surrogates(panel(seed)), seed) for seed in range(draws))
        runs = (pm.ensemble(x, q=[1, 1.5], size=19, seed=seed, top=1) for x, seed in sources)
        rejected = np.mean([run.p_values()[:, 0] <= 0.05 for run in runs], axis=0)
        print(f"{name}: {rejected[0]:.1%} {rejected[1]:.1%}", flush=True)


def bootstrap(draws):
    models = {
        "one mode of 50": pm.SectorModel([50], [0.5]),
        "sectors of 20 and 10 in 50": pm.SectorModel([20, 10], [1, 1], uncorrelated=20),
    }
    cases = [(500, 0, None), (500, 0, 5), (500, 0.6, None), (200, 0.6, None)]
    print("the 95% interval holds the largest, third and smallest eigenvalue; the largest, shifted")
    for (name, model), (rows, phi, dof) in product(models.items(), cases):
        truth, held, warned = model.true_spectrum(), [], []
        for seed in range(draws):
            source = pm.Bootstrap(model.simulate(rows, seed, autocorrelation=phi, common_dof=dof))
            runs = pm.ensemble(source, q=1, size=200, seed=seed)
            with warnings.catch_warnings(action="ignore"):
                low, high = (end[0] for end in runs.interval())
            shift = 2 * (runs.eigenvalues.mean(axis=0) - runs.observed["eigenvalues"])[0]
            plain, unbiased = ((low <= x) & (x <= high) for x in (truth, truth + shift))
            held.append([*plain[[-1, -3, 0]], unbiased[-1]])
            warned.append(runs.reliable_ranks()[0] == 0)
        shares = " ".join(f"{share:.1%}" for share in np.mean(held, axis=0))
        print(f"{name}, T = {rows}, AR({phi}), common_dof={dof}: {shares};", end=" ")
        print(f"warned of the largest: {np.mean(warned):.0%}", flush=True)


if __name__ == "__main__":
    survey = {"surrogates": surrogates, "bootstrap": bootstrap}.get("".join(sys.argv[1:2]))
    (survey or sys.exit(__doc__))(int("".join(sys.argv[2:3]) or 1000))
