"""The expected spectrum. It gives a mean, not samples, so its time is never the sweep's."""

from functools import cache

import numpy as np
import pytest
from contenders import contenders, record

import powmap as pm

pytestmark = [
    pytest.mark.benchmark(min_rounds=3),
    pytest.mark.filterwarnings("ignore:The expected spectrum holds"),
]
MODEL = pm.SectorModel.preset("reference")
POWERS = [1, 1.25, 1.5, 1.75, 2, 2.25, 2.5]
T, SIZE = 1650, 25
SWEEP = "drawing the reference sweep"


@cache
def drawn():
    return pm.ensemble(MODEL, T, POWERS, 4 * SIZE, seed=1, dtype="float32").eigenvalues


def distance(found, pool):
    """Kolmogorov and Smirnov's."""
    samples = [np.sort(sample, axis=None) for sample in (found, pool)]
    ours, theirs = (np.searchsorted(s, np.concatenate(samples), "right") / s.size for s in samples)
    return np.abs(ours - theirs).max()


@contenders("powmap", SWEEP)
def test_seven_powers(benchmark, who):
    benchmark.group = "expected spectrum, seven powers"
    if who == SWEEP:
        found = benchmark(pm.ensemble, MODEL, T, POWERS, SIZE).eigenvalues.swapaxes(0, 1)
    else:
        found = benchmark(lambda: [MODEL.expected_spectrum(T, q) for q in POWERS])
    record(benchmark, max(map(distance, found, drawn().swapaxes(0, 1), strict=True)), 0.015)


@contenders("powmap", SWEEP)
def test_a_hundred_times_the_series(benchmark, who):
    benchmark.group = "expected spectrum, one power, K = 50,800"
    if who == SWEEP:
        benchmark(pm.ensemble, MODEL, T, POWERS, SIZE)
        return
    large = pm.SectorModel(100 * np.array(MODEL.sizes), MODEL.weights, 100 * MODEL.uncorrelated)
    benchmark(large.expected_spectrum, 100 * T, 1.5)
    # No such matrix can be drawn here. But unmapped, the bulk depends only on the ratios of sizes.
    record(benchmark, distance(large.expected_spectrum(100 * T), drawn()[:, 0]), 0.015)
