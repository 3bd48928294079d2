"""The same jobs with NumPy, SciPy and PyTorch, each at its best settings."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import ThreadpoolController

from powmap._core import default_threads

CORES = default_threads()
BLAS = ThreadpoolController().select(user_api="blas")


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


def ensemble(model, n_obs, powers, seeds, spread, eigenvalues=np.linalg.eigvalsh):
    def member(seed):
        series = simulate(model, n_obs, seed)
        matrix = series.T @ series / n_obs
        return [eigenvalues(power_map(matrix, q)) for q in powers]

    return spread(member, seeds)


def rolling_spectra(returns, window, step, q):
    def spectrum(first):
        return np.linalg.eigvalsh(power_map(np.corrcoef(returns[first : first + window].T), q))

    return tuned(spectrum, range(0, len(returns) - window + 1, step))


def window_distances(returns, window, step, q):
    upper = np.triu_indices(returns.shape[1], 1)

    def entries(first):
        return power_map(np.corrcoef(returns[first : first + window].T)[upper], q)

    rows = tuned(entries, range((len(returns) - window) % step, len(returns) - window + 1, step))
    return squareform(pdist(rows, "cityblock")) / rows.shape[1]


def eigensolver(library, vectors, threads=CORES):
    """A library's function for a matrix or a stack. BLAS's threads are the caller's to limit."""
    name = "eigh" if vectors else "eigvalsh"
    if library == "NumPy":
        return getattr(np.linalg, name)
    if library == "PyTorch":
        torch = pytest.importorskip("torch")
        torch.set_num_threads(threads)
        return lambda matrices: getattr(torch.linalg, name)(torch.from_numpy(matrices))

    def solve(matrix):
        return getattr(scipy.linalg, name)(matrix.T, check_finite=False, driver="evd")

    return lambda matrices: solve(matrices) if matrices.ndim == 2 else [*map(solve, matrices)]


def leading(who, matrix, top):
    """The `top` largest eigenpairs. No peer checks that the matrix is finite and symmetric."""
    n = len(matrix)
    if who.startswith("LAPACK"):
        return scipy.linalg.eigh(matrix.T, subset_by_index=(n - top, n - 1), check_finite=False)
    start = np.random.default_rng(0).standard_normal(n)
    if who == "eigsh":
        return eigsh(matrix, top, which="LA", v0=start)
    # Tuned: products read one triangle, and it stops at our accuracy, for one vector sooner.
    product = partial(scipy.linalg.blas.dsymv, 1, matrix.T)
    operator = LinearOperator(matrix.shape, product, dtype=float)
    return eigsh(operator, top, which="LA", v0=start, tol=1e-13, ncv=6 if top == 1 else None)
