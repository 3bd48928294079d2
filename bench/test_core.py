"""Ensembles, sliding windows and their stages, against their peers."""

from functools import partial

import numpy as np
import pandas as pd
import peers
import pytest

import powmap as pm

MODEL = pm.SectorModel.preset("reference")
POWERS = [1, 1.25, 1.5, 1.75, 2, 2.25, 2.5]
K, T, SIZE = 508, 1650, 25
SWEEP_FLOPS = SIZE * (len(POWERS) * 4 / 3 + 1 / 3) * K**3


def sampling_error(ours, theirs):
    """The random numbers differ, so only mean spectra can agree: the median relative gap."""
    gap = np.median(np.abs(ours.mean(axis=0) / theirs.mean(axis=0) - 1))
    assert gap < 0.005
    return gap


def sweep(n_obs=T, dtype="float64"):
    return pm.ensemble(MODEL, n_obs, POWERS, SIZE, dtype=dtype).eigenvalues


@pytest.mark.parametrize(("dtype", "target"), [("float64", 4), ("float32", 6.5)])
def test_reference_sweep(race, dtype, target):
    numpy_sweep = partial(peers.ensemble, MODEL, T, POWERS, SIZE)
    rivals = {"tuned NumPy": partial(numpy_sweep, peers.tuned)}
    if dtype == "float64":
        solvers = peers.eigensolvers(None)
        rivals["plain NumPy"] = partial(numpy_sweep, peers.plain)
        rivals["SciPy"] = partial(numpy_sweep, peers.tuned, lambda a: solvers["SciPy"](a)[0])
        if torch := peers.eigensolvers(1).get("PyTorch"):
            rivals["PyTorch"] = partial(numpy_sweep, peers.tuned, torch)
    flops = SWEEP_FLOPS if dtype == "float64" else None
    ours = partial(sweep, dtype=dtype)
    race(f"reference sweep, {dtype}", ours, rivals, sampling_error, target, "tuned NumPy", flops)


def test_long_series(race):
    race(
        "the sweep at T = 50,000",
        partial(sweep, 50_000),
        {"ours at T = 1650": sweep},
        target=1 / 1.2,
    )


def test_power_map(race):
    matrix = pm.correlation(MODEL.simulate(T))
    result = race(
        "power map, K = 508, q = 1.37",
        partial(pm.power_map, matrix, 1.37),
        {"NumPy": partial(peers.power_map, matrix, 1.37)},
        lambda ours, theirs: np.abs(ours / theirs - 1).max(),
        target=3,
    )
    assert result.error < 1e-13


def test_simulate(race):
    result = race(
        "simulate, 1650 × 508",
        partial(MODEL.simulate, T),
        {"NumPy": partial(peers.simulate, MODEL, T, 0)},
        lambda ours, theirs: abs(ours.std() / theirs.std() - 1),
        target=3,
    )
    assert result.error < 0.02


def test_correlation(race):
    series = MODEL.simulate(T)
    result = race(
        "correlation, 1650 × 508",
        partial(pm.correlation, series),
        {"NumPy": partial(np.corrcoef, series.T)},
        lambda ours, theirs: np.abs(ours - theirs).max(),
        flops=T * K**2,
    )
    assert result.error < 1e-13


def test_rolling_spectra(race, data_dir):
    prices = pd.read_csv(data_dir / "sp500_2000_2024.csv.gz", index_col=0).dropna(axis=1)
    returns = np.diff(np.log(np.ascontiguousarray(prices)), axis=0)
    result = race(
        f"250-day windows, {returns.shape[1]} stocks, step 21",
        lambda: pm.rolling_spectra(returns, 250, 21, 1.5).eigenvalues,
        {"tuned NumPy": partial(peers.rolling_spectra, returns, 250, 21, 1.5, peers.tuned)},
        peers.spectral_error,
        target=2.5,
    )
    assert result.error < 1e-12
