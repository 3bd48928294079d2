"""Eigenvalues and eigenvectors, beside LAPACK. Stacks run on one thread, the rest on all cores."""

from functools import lru_cache, partial

import numpy as np
import peers
import pytest
from contenders import contenders, record, spectral_error
from jobs import market

import powmap as pm

pytestmark = pytest.mark.benchmark(min_rounds=3)
OTHERS = ["SciPy", "PyTorch", "NumPy, one thread"]


def sizes(*usual):
    """The usual (count, K), and under the marker one matrix of every size."""
    every = [(1, n) for n in (3, 10, 23, 50, 100, 200, 508, 1000, 2000, 5000)]
    rest = [pytest.param(*size, marks=pytest.mark.long) for size in every if size not in usual]
    return pytest.mark.parametrize(("count", "n"), [*usual, *rest])


@lru_cache(1)
def mapped_matrices(count, n):
    """With their spectra."""
    model = pm.SectorModel([n // 8 + 2], uncorrelated=n - n // 8 - 2)
    matrices = [pm.correlation(model.simulate(3 * n, seed)) for seed in range(count)]
    matrices = pm.power_map(np.squeeze(matrices), 1.5)
    with peers.BLAS.limit(limits=1 if n < 2000 else None):  # leaves no thread spinning
        return matrices, np.linalg.eigvalsh(matrices)


@lru_cache(1)
def mapped_market(n):
    """With its spectrum. Beyond the top 20, the eigenvalues lie in the bulk."""
    matrix = pm.power_map(pm.correlation(market(1000, n)), 1.5)
    return matrix, np.linalg.eigvalsh(matrix)


def solve(benchmark, who, function, count, n):
    library, _, one_thread = who.partition(", ")
    if one_thread and (count > 1 or n > 1000):
        pytest.skip("a second thread count is tried only for one small matrix")
    threads = 1 if count > 1 or one_thread else peers.CORES
    if library == "powmap":
        call = partial(getattr(pm, function), threads=threads)
    else:
        call = peers.eigensolver(library, function == "eigh", threads)
    what = f"stack of {count}" if count > 1 else "one matrix"
    benchmark.group = f"{function}, {what}, K = {n}"
    matrices = mapped_matrices(count, n)[0]
    with peers.BLAS.limit(limits=threads):
        return benchmark(call, matrices) if n <= 2000 else benchmark.pedantic(call, [matrices])


def record_eigensystem(benchmark, matrices, spectra, values, vectors):
    values, vectors = np.asarray(values), np.asarray(vectors)
    residual = np.abs(matrices @ vectors - vectors * values[..., None, :]).max() / spectra.max()
    record(
        benchmark, max(residual, spectral_error(values, spectra[..., -values.shape[-1] :])), 1e-13
    )
    overlap = np.abs(vectors.mT @ vectors - np.eye(values.shape[-1])).max()
    benchmark.extra_info["orthogonality"] = overlap
    assert overlap < 1e-12


@contenders("powmap", "NumPy", long=[*OTHERS, *peers.lapack.DRIVERS])
@sizes((512, 100), (32, 508), (1, 508))
def test_eigenvalues(benchmark, who, count, n):
    found = solve(benchmark, who, "eigenvalues", count, n)
    record(benchmark, spectral_error(np.asarray(found), mapped_matrices(count, n)[1]), 1e-13)


@contenders("powmap", "NumPy", long=OTHERS)
@sizes((2000, 23), (256, 100), (16, 508), (1, 508), (1, 2000))
def test_eigh(benchmark, who, count, n):
    found = solve(benchmark, who, "eigh", count, n)
    pair = zip(*found, strict=True) if isinstance(found, list) else found
    record_eigensystem(benchmark, *mapped_matrices(count, n), *pair)


def find_top(benchmark, who, top, matrix, spectrum):
    if who == "powmap":
        found = benchmark(pm.eigh, matrix, top)
    else:
        with peers.BLAS.limit(limits=1 if who.endswith("one thread") else peers.CORES):
            once = who == "LAPACK" and len(matrix) > 2000
            call = partial(peers.leading, who, matrix, top)
            found = benchmark.pedantic(call) if once else benchmark(call)
    record_eigensystem(benchmark, matrix, spectrum, *found)


@contenders("powmap", "LAPACK", "eigsh", "eigsh, tuned", long=["LAPACK, one thread"])
@pytest.mark.parametrize(("top", "n"), [(50, 2000), (20, 508)])
def test_top(benchmark, who, top, n):
    benchmark.group = f"eigh, top {top} of K = {n}"
    find_top(benchmark, who, top, *mapped_matrices(1, n))


@contenders("powmap", "LAPACK", "eigsh", "eigsh, tuned")
@pytest.mark.parametrize("top", [1, 10, 20, 50])
@pytest.mark.parametrize("n", [2000, pytest.param(5000, marks=pytest.mark.long)])
def test_top_of_a_market(benchmark, who, top, n):
    benchmark.group = f"eigh, top {top} of a market, K = {n}"
    find_top(benchmark, who, top, *mapped_market(n))
