"""Measures of noise that hold for any data: the noise share and the shuffled band."""

from itertools import pairwise

import numpy as np

from powmap._analysis.results import Band
from powmap._checks import FloatArray
from powmap._engine import correlation, eigenvalues, power_map
from powmap._progress import progress_bar

_BLOCK_ROWS = 1000
_ROUNDING = 1e-5  # the shuffled copies are in single precision


def row_weights(n_obs: int, halflife: float | None) -> FloatArray:
    weights = np.ones(n_obs) if halflife is None else 0.5 ** (np.arange(n_obs)[::-1] / halflife)
    return np.asarray(weights / weights.sum())


def standardise(series: FloatArray, weights: FloatArray) -> FloatArray:
    z = series / np.maximum(series.max(axis=0), -series.min(axis=0))  # squares must not overflow
    z -= weights @ z
    z /= np.sqrt(np.einsum("t,tk,tk->k", weights, z, z))
    return np.asarray(z)


def noise_share(matrix: FloatArray, z: FloatArray, weights: FloatArray) -> float:
    """Return Σ Var(C_kl) / Σ C_kl² over k ≠ l, for independent rows of any distribution.

    Var(C_kl) = Σ_t w_t² u_t², with u = z_k z_l − C_kl (z_k² + z_l²)/2. Expanding u² leaves the
    moments A_kl = Σ w² z_k² z_l² and B_kl = Σ w² z_k³ z_l. The terms k = l vanish.
    """
    a, b = np.zeros_like(matrix), np.zeros_like(matrix)
    n_blocks = max(1, len(z) // max(_BLOCK_ROWS, len(matrix)))
    for start, stop in pairwise(np.linspace(0, len(z), n_blocks + 1).astype(int)):
        block, w = z[start:stop], weights[start:stop, None]
        first = block * w
        second = first * block
        third = second * block
        a += _gram(second)
        b += (_gram(third + first) - _gram(third - first)) / 4  # B's symmetric part is enough
    squares = matrix * matrix
    variance = (
        a.sum()
        - 2 * np.vdot(matrix, b)
        + (np.vdot(squares, a) + squares.sum(axis=0) @ np.diag(a)) / 2
    )
    return _share(variance, squares)


def _gram(x: FloatArray) -> FloatArray:
    """Return XᵀX. Unlike BLAS, the core does not stall when another program takes a processor."""
    return len(x) * correlation(x, normalize=False)


def gaussian_noise_share(matrix: FloatArray, n_obs: float) -> float:
    """Without the series, assume Gaussian rows: Var(C_kl) = (1 − C_kl²)²/T."""
    squares = matrix * matrix
    return _share(float(((1 - squares) ** 2).sum()) / n_obs, squares)


def _share(variance: float, squares: FloatArray) -> float:
    total = float(squares.sum() - np.trace(squares))
    return 1.0 if variance >= total else max(0.0, float(variance / total))


def band(spectrum: FloatArray, low: float, high: float) -> Band:
    below, above = spectrum < low - _ROUNDING, spectrum > high + _ROUNDING
    return Band(float(low), float(high), int(below.sum()), int(above.sum()))


def default_shuffles(n_obs: int, n_series: int) -> int:
    """Noise tops the largest of 19 copies one time in 20. Large inputs get fewer, to stay quick."""
    work = n_series**2 * (n_obs + 8 * n_series)
    return int(np.clip(2e11 // work, 3, 19))


def shuffled_extremes(
    z: FloatArray, q: float, halflife: float | None, copies: int, seed: int
) -> FloatArray:
    """Return [[low, high] unmapped, [low, high] mapped] over copies of z, shuffled in time.

    Shuffling each series on its own ends every true correlation and keeps its distribution.
    """
    generator = np.random.default_rng(seed)
    shuffled = np.array(z.T, np.float32, order="C")
    copy, n_obs = np.empty_like(shuffled), len(z)
    spectra = np.empty((copies, 2, len(copy)))
    with progress_bar("shuffled copies") as report:
        for done in range(copies):
            # Turning a long shuffled series by a random step is as good, and far quicker.
            if done == 0 or n_obs < 25 * copies:
                generator.permuted(shuffled, axis=1, out=shuffled)
            for k, step in enumerate(generator.integers(n_obs, size=len(copy))):
                np.concatenate((shuffled[k, step:], shuffled[k, :step]), out=copy[k])
            matrix = correlation(copy.T, halflife=halflife)
            spectra[done] = eigenvalues(np.stack([matrix, power_map(matrix, q)]))
            report(done + 1, copies)
    return np.column_stack([spectra[:, :, 0].min(axis=0), spectra[:, :, -1].max(axis=0)])
