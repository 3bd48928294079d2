"""The expected spectrum against drawn ensembles of random sector models. It takes a few minutes.

python tests/theory/survey.py [spectra] [emerging] [rows]
"""

import sys
import warnings

import numpy as np

import powmap as pm

USUAL = {"series": (200, 1000), "rows": (1.2, 8), "q": (1, 1.75), "weights": (0.2, 3)}
ROWS = {
    "K from 200 to 1000, T from 1.2K to 8K, q from 1 to 1.75, weights from 0.2 to 3": {},
    "q from 1.75 to 2": {"q": (1.75, 2)},
    "q from 0.75 to 1": {"q": (0.75, 1)},
    "K from 100 to 200": {"series": (100, 200)},
    "T from 8K to 10,000K": {"rows": (8, 10_000)},
    "T from 0.2K to 1.2K, and at least 100": {"rows": (0.2, 1.2)},
    "weights from 0.01 to 30": {"weights": (0.01, 30)},
    "outside: q from 2 to 3": {"q": (2, 3)},
    "outside: q from 0.25 to 0.75": {"q": (0.25, 0.75)},
    "outside: K from 20 to 100": {"series": (20, 100), "least_rows": 24},
    "outside: T from 20 to 100": {"rows": (0.1, 0.25), "least_rows": 20},
}


def log_uniform(rng, bounds, size=None):
    return np.exp(rng.uniform(*np.log(bounds), size))


def random_model(rng, n_series, weights, loose=0.75):
    """Equal sectors of 2 to 50, or 1 to 80 unequal ones. `loose` is the chance of other series."""
    has_loose = rng.random() < loose
    members = max(2, int(n_series * rng.uniform(0.15, 0.9))) if has_loose else n_series
    if rng.random() < 1 / 3:
        size = min(int(log_uniform(rng, (2, 50))), members)
        sizes = [size] * (members // size)
    else:
        count = min(int(log_uniform(rng, (1, 80))), members // 2)
        shares = rng.dirichlet(np.full(count, rng.choice([0.5, 3])))
        sizes = 2 + rng.multinomial(members - 2 * count, shares)
    strengths = np.resize(log_uniform(rng, weights, rng.choice([1, len(sizes)])), len(sizes))
    return pm.SectorModel(sizes, strengths, has_loose * (n_series - sum(sizes)))


def distance(spectrum, drawn):
    """Kolmogorov and Smirnov's, from the pooled spectra. It is at least 1/(2K)."""
    pool = np.sort(drawn, axis=None)
    x = np.concatenate([spectrum, pool])
    ours, theirs = (np.searchsorted(part, x, side="right") / part.size for part in (spectrum, pool))
    return np.abs(ours - theirs).max()


def spectrum_errors(seed, series, rows, q, weights, least_rows=100, eigenvalues=30_000):
    """The distance and the largest eigenvalue's error, for one random case."""
    rng = np.random.default_rng(seed)
    model = random_model(rng, int(log_uniform(rng, series)), weights)
    n_obs = max(int(model.n_series * log_uniform(rng, rows)), least_rows)
    case = n_obs, rng.uniform(*q)
    normalize, size = bool(rng.integers(2)), eigenvalues // model.n_series
    drawn = pm.ensemble(model, *case, size, seed, normalize, "float32").eigenvalues[:, 0]
    expected = model.expected_spectrum(*case, normalize)
    return distance(expected, drawn), abs(expected[-1] / drawn[:, -1].mean() - 1)


def emerging_errors(model, n_obs, q, normalize, size):
    """Those of the mean and of the width."""
    zeros = model.n_series - n_obs + normalize
    drawn = pm.ensemble(model, n_obs, q, size, 0, normalize, "float32").eigenvalues[:, 0, :zeros]
    expected = model.expected_spectrum(n_obs, q, normalize)[:zeros]
    return np.abs([expected.mean() / drawn.mean() - 1, expected.std() / drawn.std() - 1])


def verdicts(model, q, normalize, seed=0):
    """Whether 25 matrices are resolved at `rows_needed` over 1.4 and times 1.4, or None."""
    needed = pm.theory.rows_needed(model, q, normalize=normalize)
    return needed and tuple(
        resolved(model, round(needed * factor), q, normalize, seed) for factor in (1 / 1.4, 1.4)
    )


def resolved(model, n_obs, q, normalize, seed):
    runs = pm.ensemble(model, n_obs, q, 25, seed, normalize, "float32")
    return pm.fit_bulk(runs.eigenvalues[:, 0]).resolved


def spectra():
    for row, (name, changes) in enumerate(ROWS.items()):
        seeds = range(1000 * row, 1000 * row + (25 if changes else 100))
        settings = USUAL | ({"series": (200, 400)} | changes if changes else {})
        errors = np.array([spectrum_errors(seed, **settings) for seed in seeds])
        (median, _), (worst, largest) = np.median(errors, axis=0), errors.max(axis=0)
        print(f"| {name} | {len(seeds)} | {median:.4f} | {worst:.4f} | {largest:.1%} |", flush=True)


def emerging():
    for name in ("reference", "many-sectors", "weak-sectors", "two-sectors"):
        model = pm.SectorModel.preset(name)
        errors = [emerging_errors(model, 100, 1.01, pearson, 100) for pearson in (False, True)]
        print(f"| `{name}` |", *(f"{error:.1%} |" for error in np.ravel(errors)), flush=True)


def rows():
    found = []
    for seed in range(100, 160):
        rng = np.random.default_rng(seed)
        model = random_model(rng, int(log_uniform(rng, (200, 500))), USUAL["weights"], loose=1)
        found.append(verdicts(model, rng.uniform(1, 1.75), bool(rng.integers(2)), seed))
    print("(resolved below, resolved above):", {key: found.count(key) for key in set(found)})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (spectra, emerging, rows):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
