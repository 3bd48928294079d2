"""The table of docs/evidence.md on series with memory. It takes a few minutes.

Usage: python bench/memory_table.py [DRAWS]
"""

import sys
import warnings

import numpy as np
from with_memory import UNRELATED, autoregressive, with_factors

import powmap as pm


def row(kind, draws):
    unrelated, planted, ratios = [], [], []
    for seed in range(draws):
        random = np.random.default_rng([2026, seed])
        noise = UNRELATED[kind](random)
        unrelated.append(pm.analyze(noise, 1.5, seed=seed))
        if kind in ("seven series", "random walks"):
            continue
        # The factors have no memory in half of the draws.
        x, truth = with_factors(noise, autoregressive(random, 0.8 * (seed % 2), (len(noise), 4)))
        planted.append(reading := pm.analyze(x, 1.5, seed=seed))
        matrix = reading.correlation.to_numpy()
        share = ((matrix - truth) ** 2).sum() / ((matrix**2).sum() - len(matrix))
        ratios.append(reading.noise_share / share)
    shares = [a.noise_share for a in unrelated]
    return [
        kind,
        f"{sum(a.factors > 0 for a in unrelated)}, {sum(a.mapped_factors > 0 for a in unrelated)}",
        max(a.mapped_factors for a in unrelated),
        f"{np.median(shares):.2f} ({min(shares):.2f})",
        sum(a.factors == 4 and a.mapped_factors <= 5 for a in planted) if planted else "",
        f"{np.median(ratios):.2f}" if ratios else "",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| noise | draws with a factor | most | share (least) | four found | share over truth |")
    for kind in UNRELATED:
        print("|", *(f"{cell} |" for cell in row(kind, int([*sys.argv, 30][1]))), flush=True)
