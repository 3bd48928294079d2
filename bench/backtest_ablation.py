"""Print what each step and constant of `clean` earns, by taking it out. It takes some minutes.

    python bench/backtest_ablation.py [NAME ...]

NAME picks the markets whose title holds it. The steps are written out here with a switch each, and
with none thrown they must give the matrix of `clean`.
"""

import sys
from functools import cache

import numpy as np
from backtest_markets import GROUPS, OTHER_GROUPS, cases, changes_of, print_table, yardsticks
from scipy.cluster.hierarchy import average, cophenet
from scipy.signal import lfilter
from scipy.spatial.distance import squareform

import powmap as pm
from powmap._covariance.gaps import unit_diagonal
from powmap._covariance.weighting import volatility_clusters

MOST_FOLDS = {"large": 12, "small": 50}
NEVER = 1e9
CLIPPING = {"long_run": 0.2, "limit": 3}
VOLATILITY = {"level": True, "retained": True, "slow": 150, "taper": 1, "usual": 0.25, "most": 2}
CORRELATION = {"memory": 200, "damping": 0.25, "restore": True}
MAP = {"factors": None, "soft": 1, "q": None, "rising": 1, "least": 0.01, "own": 1e-3}
TREE = {"share": 0.5, "lowest": 0}
DEFAULT = {"weigh": None} | CLIPPING | VOLATILITY | CORRELATION | MAP | TREE
STEPS = {
    "all weights": {"weigh": False},
    "the test for clustering": {"weigh": True},
    "clipping at 3": {"limit": NEVER},
    "giving back what is clipped": {"retained": False},
    "the long-run weight 0.2": {"long_run": 0},
    "the fast common level": {"level": False},
    "the half-life 150 (50 instead)": {"slow": 50},
    "the taper": {"taper": 0},
    "raising unsteady variances": {"most": 0.25},
    "its threshold 0.25": {"usual": 0},
    "its limit 2": {"most": NEVER},
    "the correlations' half-life": {"memory": NEVER},
    "its factor 4": {"memory": 50},
    "damping wild rows": {"damping": 0},
    "restoring the market": {"restore": False},
    "keeping factors": {"factors": 0},
    "lowering them by λₖ₊₁": {"soft": 0},
    "the map (and so the tree)": {"q": 1},
    "choosing q (1.5 instead)": {"q": 1.5},
    "the floor (q − 1)/√n": {"rising": 0},
    "the floors 0.01 and 0.001": {"least": 1e-9, "own": 1e-9},
    "the tree": {"share": 0},
    "its factor ½": {"share": 1},
    "its floor at 0": {"lowest": -1},
}
# What guards other settings than the default: those settings, and the switch.
GUARDS = {
    "the floor (q − 1)/√n, from `factors=0`": ({"weigh": False, "factors": 0, "q": 1.5}, "rising"),
    "the floor 0.01, from `q=1`": ({"q": 1}, "least"),
}


def decay(n_rows, halflife):
    return 0.5 ** (np.arange(n_rows)[::-1] / halflife)


def model(past):
    """Return the covariance as a function of the switches. Stages are shared among variants."""
    variance = past.var(axis=0, ddof=1)
    z = np.ascontiguousarray((past - past.mean(axis=0)) / np.sqrt(variance))
    (n_rows, size), clusters = z.shape, volatility_clusters(z)

    @cache
    def clipped(long_run, limit):
        step = 0.5 ** (1 / 50)
        recent = lfilter([0, 1 - step], [1, -step], z**2, axis=0, zi=np.ones((1, size)))[0]
        largest = limit * np.sqrt((1 - long_run) * recent + long_run)
        return np.clip(z, -largest, largest)

    def volatility(clipping, level, retained, slow, taper, usual, most):
        squares, fast, weights = (
            clipped(*clipping) ** 2,
            *(decay(n_rows + 1, h) for h in (50, slow)),
        )
        kept = np.quantile(squares.sum(axis=0) / (n_rows - 1), 0.5, method="higher") ** retained
        latest = fast[0] + (1 - fast[0]) * np.average(squares, 0, fast[1:]) / kept
        spells = np.array([part.mean(axis=0) for part in np.array_split(squares, 5)])
        logs = np.log(spells / spells.mean(axis=0) + 1e-3)
        unsteadiness = (logs - np.median(logs, axis=1, keepdims=True)).var(axis=0)
        own = np.average(squares, 0, weights[1:] - taper * weights[0])
        own *= np.exp(np.clip(unsteadiness, usual, most) - usual)
        forecast = (1 - clipping[0]) * latest + clipping[0]
        return np.sqrt(variance * own / (np.median(own / forecast) if level else kept))

    @cache
    def correlation(clipping, memory, damping, restore):
        rows, weights = clipped(*clipping), decay(n_rows, memory)
        damped = rows / np.square(rows).mean(axis=1, keepdims=True) ** damping
        matrix = pm.correlation(damped, halflife=memory)
        if restore:
            (value,), market = pm.eigh(matrix, top=1)
            wanted = (market.T @ pm.correlation(rows, halflife=memory) @ market).item()
            rest = (size - wanted) / (size - value)
            matrix = unit_diagonal(rest * matrix + (wanted - rest * value) * market @ market.T)
        values, vectors = pm.eigh(matrix, top=min(size, 50))
        return matrix, weights.sum() ** 2 / (weights @ weights), values[::-1], vectors[:, ::-1]

    @cache
    def mapped(estimate, factors, soft, q, rising, least, own):
        matrix, n_obs, values, vectors = correlation(*estimate)
        if factors is None:
            factors = np.sum(values > (1 + np.sqrt(size / (n_obs - 1))) ** 2)
        loadings = vectors[:, :factors] * np.sqrt(values[:factors] - soft * values[factors])
        common = loadings @ loadings.T
        scales = np.outer(*[np.sqrt(np.maximum(1 - np.diag(common), own))] * 2)
        rest = np.clip((matrix - common) / scales, -1, 1)
        np.fill_diagonal(rest, 1)
        q = q or 1 + min(1, size * (size - 1) / (n_obs - 1) / (np.vdot(rest, rest) - size))
        rest, floor = pm.power_map(rest, q), max(rising * (q - 1) / np.sqrt(n_obs), least)
        try:
            np.linalg.cholesky(rest - floor * np.eye(size))
        except np.linalg.LinAlgError:
            values, vectors = pm.eigh(rest)
            rest = unit_diagonal((vectors * np.maximum(values, floor)) @ vectors.T)
        return unit_diagonal(common + scales * rest), tuple(loadings[:, :1].flat), q

    @cache
    def tree(estimate, market, lowest):
        market = np.clip(market, -np.sqrt(0.999), np.sqrt(0.999))
        common = np.outer(market, market)
        scales = np.outer(*[np.copysign(np.sqrt(1 - market**2), market)] * 2)
        rest = squareform((correlation(*estimate)[0] - common) / scales, checks=False)
        pooled = np.maximum(1 - cophenet(average(np.maximum(1 - rest, 0))), lowest)
        return common + scales * (squareform(pooled) + np.eye(size))

    def covariance(switches):
        chosen = DEFAULT | switches

        def pick(stage):
            return tuple(chosen[name] for name in stage)

        if not (clusters if chosen["weigh"] is None else chosen["weigh"]):
            matrix = mapped(((1, NEVER), 1e300, 0, False), *pick(MAP))[0]
            return matrix * np.sqrt(np.outer(variance, variance))
        estimate = (pick(CLIPPING), *pick(CORRELATION))
        matrix, market, q = mapped(estimate, *pick(MAP))
        if market and (share := chosen["share"] * (q - 1)):
            matrix = (1 - share) * matrix + share * tree(estimate, market, chosen["lowest"])
        return matrix * np.outer(*[volatility(pick(CLIPPING), *pick(VOLATILITY))] * 2)

    return covariance


def scores(case):
    variants = {"default": {}, **STEPS}
    for name, (settings, switch) in GUARDS.items():
        variants |= {f"with {name}": settings, name: settings | {switch: 1e-9}}
    holdings = {name: [] for name in variants}
    for fold in case.spread_folds(MOST_FOLDS["large" if case.values.shape[1] > 100 else "small"]):
        past, holdout = case.past(fold), case.holdout(fold)
        covariance, ours = model(past), pm.clean(past)
        scales = np.outer(ours.volatility, ours.volatility)
        np.testing.assert_allclose(covariance({}) / scales, ours.correlation, atol=1e-7)
        for name, switches in variants.items():
            holdings[name].append(case.hold(covariance(switches), fold, holdout))
    return {name: yardsticks(held) for name, held in holdings.items()}


def main(names):
    groups = {}
    for case in cases(names, GROUPS | OTHER_GROUPS):
        groups.setdefault(case.group, []).append(scores(case))
    rows = [
        [step]
        + [
            changes_of(*([found[name] for found in group] for name in (step, base)))
            for group in groups.values()
        ]
        for step, base in (
            dict.fromkeys(STEPS, "default") | {g: f"with {g}" for g in GUARDS}
        ).items()
    ]
    title = "Change in volatility (%), likelihood and size of the pairs' error (thousandths)"
    print_table(title, ["taken out", *groups], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
