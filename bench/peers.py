"""The same jobs with NumPy, SciPy and PyTorch, each at its best settings."""

import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import scipy.linalg
from threadpoolctl import ThreadpoolController

from powmap._core import default_threads

CORES = default_threads()
BLAS = ThreadpoolController().select(user_api="blas")


def dgemm_rate(threads):
    """Flops per second of a large matrix product, now."""
    a = np.ones((1000, 1000))
    out = a @ a
    with BLAS.limit(limits=threads or CORES):
        start = time.perf_counter()
        for _ in range(2):
            np.matmul(a, a, out=out)
        return 4e9 / (time.perf_counter() - start)


def spectral_error(ours, theirs):
    return (np.abs(ours - theirs).max(axis=-1) / np.abs(theirs).max(axis=-1)).max()


def power_map(matrix, q):
    return matrix if q == 1 else np.copysign(np.abs(matrix) ** q, matrix)


def simulate(model, n_obs, seed):
    rng = np.random.default_rng(seed)
    series = rng.standard_normal((model.n_series, n_obs))
    first = 0
    for size, p in zip(model.sizes, model.weights, strict=True):
        sector = series[first : first + size]
        sector += np.sqrt(p) * rng.standard_normal(n_obs)
        sector *= 1 / np.sqrt(1 + p)
        first += size
    return series.T


def plain(function, items):
    """One item after another, with BLAS on every core."""
    return np.array([function(item) for item in items])


def tuned(function, items):
    """A thread pool over the items, with one BLAS thread each."""
    with BLAS.limit(limits=1), ThreadPoolExecutor(CORES) as pool:
        return np.array(list(pool.map(function, items)))


def ensemble(model, n_obs, powers, size, spread, eigenvalues=np.linalg.eigvalsh):
    def member(seed):
        series = simulate(model, n_obs, seed)
        matrix = series.T @ series / n_obs
        return [eigenvalues(power_map(matrix, q)) for q in powers]

    return spread(member, range(size))


def rolling_spectra(returns, window, step, q, spread):
    def spectrum(first):
        return np.linalg.eigvalsh(power_map(np.corrcoef(returns[first : first + window].T), q))

    return spread(spectrum, range(0, len(returns) - window + 1, step))


def eigensolvers(threads):
    """Each peer's eigenvalues of a matrix or a stack, on this many threads."""

    def limited(solve):
        def run(matrices):
            if threads is None:
                return solve(matrices)
            with BLAS.limit(limits=threads):
                return solve(matrices)

        return run

    def with_scipy(matrices):
        stack = matrices.reshape(-1, *matrices.shape[-2:])
        return [scipy.linalg.eigvalsh(a.T, check_finite=False, driver="evd") for a in stack]

    def with_torch(matrices):
        import torch

        torch.set_num_threads(threads or CORES)
        return torch.linalg.eigvalsh(torch.from_numpy(matrices)).numpy()

    solvers = {"NumPy": limited(np.linalg.eigvalsh), "SciPy": limited(with_scipy)}
    return solvers | ({"PyTorch": with_torch} if find_spec("torch") else {})
