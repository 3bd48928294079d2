"""The engine's sources and measures on five years of the S&P 500. Each time is that of the whole
job, from the returns or their matrix. The random numbers differ, so only medians can agree."""

from functools import cache

import numpy as np
import pandas as pd
import peers
import pytest
from contenders import contenders, record
from scipy.stats import zscore

import powmap as pm

pytestmark = pytest.mark.benchmark(min_rounds=3)
POWERS = [1, 1.25, 1.5, 1.75, 2, 2.25, 2.5]
BLOCK = 20


@pytest.fixture
def returns(data_dir):
    return read_returns(data_dir)


@cache
def read_returns(folder):
    prices = pd.read_csv(folder / "sp500_2013_2018.csv.gz", index_col=0).dropna(axis=1)
    return np.diff(np.log(np.ascontiguousarray(prices)), axis=0)


def compare(benchmark, who, ours, theirs, below):
    found = benchmark(ours if who.startswith("powmap") else theirs)
    other = (theirs if who.startswith("powmap") else ours)()
    medians = [np.median(np.nan_to_num(x, nan=1e9), axis=0) for x in (found, other)]
    record(benchmark, np.median(abs(medians[0] / medians[1] - 1)), below)


def read_each(make, read, powers, size):
    def member(seed):
        matrix = make(seed)
        return [read(peers.power_map(matrix, q), matrix) for q in powers]

    return peers.tuned(member, range(size))


def spectrum(mapped, _):
    return peers.lapack.eigvalsh(mapped)


@contenders("powmap", "tuned NumPy")
@pytest.mark.parametrize(("measure", "size"), [("eigenvalues", 16), ("risk", 48)])
def test_matrix_model(benchmark, who, returns, measure, size):
    benchmark.group = f"MatrixModel, {measure} of {size} members at seven powers"
    truth, rows = np.corrcoef(returns.T), len(returns)

    def ours():
        runs = pm.ensemble(pm.MatrixModel(truth), rows, POWERS, size, measure=measure)
        return runs.measures[measure]

    def theirs():
        with peers.BLAS.limit(limits=1):
            root = np.linalg.cholesky(truth)
            least = 1 / peers.lapack.solve_for_ones(truth.copy()).sum()

        def risk(mapped, unmapped):
            return peers.relative_risk(
                mapped.copy() if mapped is unmapped else mapped, truth, least
            )

        read = risk if measure == "risk" else spectrum
        return read_each(lambda seed: peers.matrix_member(root, rows, seed), read, POWERS, size)

    compare(benchmark, who, ours, theirs, 0.02)


@contenders("powmap", "tuned NumPy")
@pytest.mark.parametrize(("measure", "top"), [("eigenvalues", None), ("vectors", 3)])
def test_bootstrap(benchmark, who, returns, measure, top):
    benchmark.group = f"Bootstrap, {measure} of 100 members" + f", top={top}" * bool(top)

    def ours():
        runs = pm.ensemble(pm.Bootstrap(returns, BLOCK), size=100, measure=measure, top=top)
        return abs(runs.measures[measure])

    def theirs():
        z, read = zscore(returns), spectrum
        if top:
            with peers.BLAS.limit(limits=1):
                own = peers.power_map(z.T @ z / len(z), 1.5)
                start = peers.leading_vectors(own, np.ones(len(own)), top).sum(axis=1)
            read = lambda mapped, _: peers.leading_vectors(mapped, start, top)  # noqa: E731
        return abs(read_each(lambda seed: peers.bootstrap_member(z, BLOCK, seed), read, [1.5], 100))

    compare(benchmark, who, ours, theirs, 0.1 if top else 0.01)


@contenders("powmap", "tuned NumPy")
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_surrogates(benchmark, who, returns, dtype):
    benchmark.group = f"Surrogates, eigenvalues of 100 members, both in {dtype}"

    def ours():
        return pm.ensemble(pm.Surrogates(returns), size=100, dtype=dtype).eigenvalues

    def theirs():
        z = zscore(returns).astype(dtype)
        return read_each(lambda seed: peers.surrogate_member(z, seed), spectrum, [1.5], 100)

    compare(benchmark, who, ours, theirs, 0.005)
