"""The same jobs with NumPy, SciPy and PyTorch, each at its best settings."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import lapack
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
    """Quarters of a power come from square roots, as in powmap."""
    if q == 1:
        return matrix
    size = np.abs(matrix)
    if not 1 < q < 3 or q % 0.25:
        return np.copysign(np.power(size, q, out=size), matrix, out=size)
    mapped = matrix * size if q >= 2 else matrix
    if q % 1:
        root = np.sqrt(size, out=size)
        if q % 0.5:
            root = (
                np.multiply(root, np.sqrt(root), out=root)
                if q % 1 > 0.5
                else np.sqrt(root, out=root)
            )
        mapped = np.multiply(mapped, root, out=root)
    return mapped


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


def bartlett_factor(order, n_obs, seed):
    """B, for which B Bᵀ has the law of the mean product of `n_obs` ≥ `order` Gaussian rows."""
    rng = np.random.default_rng(seed)
    factor = np.zeros((order, order))
    factor[_below_diagonal(order)] = rng.standard_normal(order * (order - 1) // 2)
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(n_obs - np.arange(order))))
    factor /= np.sqrt(n_obs)
    return factor


@cache
def _below_diagonal(order):
    return np.tri(order, k=-1, dtype=bool)


def sector_member(model, n_obs, seed):
    factor = bartlett_factor(len(model.sizes) + model.n_series, n_obs, seed)
    series, first = factor[len(model.sizes) :], 0
    for common, size, p in zip(factor, model.sizes, model.weights, strict=False):
        sector = series[first : first + size]
        sector += np.sqrt(p) * common
        sector *= 1 / np.sqrt(1 + p)
        first += size
    return series @ series.T


def matrix_member(root, n_obs, seed):
    factor = bartlett_factor(len(root), n_obs, seed)
    product = lapack.triangular_product(root, factor)
    return product @ product.T


def pearson(rows, sums, total):
    """From rows that are nearly centred, and their sums."""
    matrix = rows.T @ rows
    scales = 1 / np.sqrt(np.diag(matrix) - sums**2 / total)
    matrix -= np.outer(sums / total, sums)
    matrix *= scales
    matrix *= scales[:, None]
    return matrix


def bootstrap_member(z, block, seed):
    """Each distinct row is taken once, with its count as a weight."""
    starts = np.random.default_rng(seed).integers(len(z), size=-(-len(z) // block))
    counts = np.bincount((starts[:, None] + np.arange(block)).ravel()[: len(z)] % len(z))
    taken = np.flatnonzero(counts)
    rows, roots = z[taken], np.sqrt(counts[taken])
    rows *= roots[:, None]
    return pearson(rows, roots @ rows, len(z))


def surrogate_member(z, seed):
    """Random signs in time, from one random bit each."""
    bits = np.unpackbits(
        np.frombuffer(np.random.default_rng(seed).bytes(z.size // 8 + 1), np.uint8)
    )
    rows = z * (1 - 2 * bits[: z.size].view(np.int8)).reshape(z.shape)
    return pearson(rows, np.ones(len(z), z.dtype) @ rows, len(z))


def relative_risk(matrix, truth, least):
    weights = lapack.solve_for_ones(matrix)
    return weights @ truth @ weights / weights.sum() ** 2 / least


def plain(function, items):
    """One item after another, with BLAS on every core."""
    return np.array([function(item) for item in items])


def tuned(function, items):
    """A thread pool over the items, with one BLAS thread each."""
    with BLAS.limit(limits=1), ThreadPoolExecutor(CORES) as pool:
        return np.array(list(pool.map(function, items)))


def ensemble(model, n_obs, powers, seeds, spread, eigenvalues=np.linalg.eigvalsh):
    def member(seed):
        matrix = sector_member(model, n_obs, seed)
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
    if library in lapack.DRIVERS:
        return lapack.eigenvalues(library, threads)
    if library == "PyTorch":
        torch = pytest.importorskip("torch")
        torch.set_num_threads(threads)
        return lambda matrices: getattr(torch.linalg, name)(torch.from_numpy(matrices))

    def solve(matrix):
        return getattr(scipy.linalg, name)(matrix.T, check_finite=False, driver="evd")

    return lambda matrices: solve(matrices) if matrices.ndim == 2 else [*map(solve, matrices)]


def leading_vectors(matrix, start, top):
    """For a thread of a pool: the products release the GIL, and it starts from the data's modes."""
    return eigsh(matrix, top, which="LA", v0=start, tol=1e-13, ncv=4 * top)[1]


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
