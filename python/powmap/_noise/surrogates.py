"""The core's unrelated copies of series with memory, and what prepares the rows for them."""

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._noise.sampling import Sampling
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

_SCALE_SERIES = 128


def spaced_series(x: FloatArray, most: int) -> FloatArray:
    """Return at most so many of the series, evenly spaced."""
    return x[:, :: -(-x.shape[1] // most)]


def combined(scores: FloatArray, loadings: FloatArray) -> FloatArray:
    """scores @ loadings.T in single precision. BLAS's threads would spin on, and slow the core."""
    turned = np.ascontiguousarray(loadings.T, np.float32)
    return np.asarray(np.einsum("tr,rk->tk", scores.astype(np.float32, copy=False), turned))


def row_scales(z: FloatArray) -> FloatArray:
    """Return the volatility that all series share in each row, with a mean square of 1."""
    z = spaced_series(z, _SCALE_SERIES)
    squares = (np.nanmean if np.isnan(z).any() else np.mean)(np.square(z), axis=0)
    with progress_bar("row scales") as report:
        return _core.row_scales(z / np.sqrt(squares + 1e-12), thread_count(None), report)


def damp_shocks(z: FloatArray, weights: FloatArray) -> FloatArray:
    """Scale down the wildest rows of the innovations. Each makes a mode that hides weak factors."""
    if z.shape[1] < 10:  # fewer say too little about a row's volatility
        return z
    with progress_bar("wild rows") as report:
        return _core.damp_shocks(z, weights, thread_count(None), report)


def cosine_surrogates(z: FloatArray, scales: FloatArray | None = None) -> _core.CosineSurrogates:
    """Without row `scales`, z is prewhitened by AR(1) fits, and the innovations give them."""
    with progress_bar("cosine transform") as report:
        return _core.CosineSurrogates(z, scales, thread_count(None), report)


def surrogate_ends(
    surrogates: _core.CosineSurrogates, sampling: Sampling, q: float, copies: int, seed: int
) -> FloatArray:
    """Return the [[low, high] unmapped, [low, high] mapped] eigenvalues of each copy."""
    with progress_bar("copies with the memory") as report:
        return _core.surrogate_ends(
            sampling.core, surrogates, q, copies, seed % 2**64, thread_count(None), report
        )
