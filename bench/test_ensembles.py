"""The loops that generate, correlate, map and diagonalise."""

from functools import cache

import numpy as np
import pandas as pd
import peers
import pytest
from contenders import contenders, record, spectral_error

import powmap as pm

pytestmark = pytest.mark.benchmark(min_rounds=3)
MODEL = pm.SectorModel.preset("reference")
POWERS = [1, 1.25, 1.5, 1.75, 2, 2.25, 2.5]
T, SIZE = 1650, 25


@cache
def mean_spectra():
    """From other random numbers than any contender's."""
    return peers.ensemble(MODEL, T, POWERS, range(SIZE, 2 * SIZE), peers.tuned).mean(axis=0)


@contenders(
    "powmap",
    "powmap, float32",
    "tuned NumPy",
    long=["plain NumPy", "tuned PyTorch", "tuned MKL", "tuned LAPACK two-stage"],
)
def test_reference_sweep(benchmark, who):
    benchmark.group = "reference sweep"
    if who.startswith("powmap"):
        dtype = who.partition(", ")[2] or "float64"
        found = benchmark(pm.ensemble, MODEL, T, POWERS, SIZE, dtype=dtype).eigenvalues
    else:
        spread, library = who.split(" ", 1)
        solve = peers.eigensolver(library, vectors=False, threads=1)
        found = benchmark(
            peers.ensemble, MODEL, T, POWERS, range(SIZE), getattr(peers, spread), solve
        )
    # The random numbers differ, so only mean spectra can agree.
    record(benchmark, np.median(np.abs(found.mean(axis=0) / mean_spectra() - 1)), 0.005)


@pytest.mark.long
@contenders("powmap", "tuned NumPy")
def test_rolling_spectra(benchmark, who, data_dir):
    prices = pd.read_csv(data_dir / "sp500_2000_2024.csv.gz", index_col=0).dropna(axis=1)
    returns = np.diff(np.log(np.ascontiguousarray(prices)), axis=0)
    benchmark.group = f"rolling_spectra, 250-day windows of {returns.shape[1]} stocks, step 21"
    if who == "powmap":
        found = benchmark(pm.rolling_spectra, returns, 250, 21, 1.5).eigenvalues
    else:
        found = benchmark(peers.rolling_spectra, returns, 250, 21, 1.5)
    record(benchmark, spectral_error(found, peers.rolling_spectra(returns, 250, 21, 1.5)), 1e-12)
