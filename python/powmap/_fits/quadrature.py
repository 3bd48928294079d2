"""The shape of a large matrix's spectrum, at the cost of a few dozen products with it.

Lanczos's process projects the matrix on a small space. The projection's eigenvalues, weighted by
the start vectors' part in them, are a Gauss quadrature of the density of eigenvalues.
"""

import numpy as np

import powmap._core as _core
from powmap._engine import eigh
from powmap._fits.spectra import Array
from powmap._progress import progress_bar
from powmap._threads import thread_count

_WIDTH = 8  # start vectors
_STEPS = (32, 96)
_COARSE = 0.25  # a node that stands for this part of the eigenvalues may hide a dip


def sketched_spectrum(matrix: Array, q: float) -> Array:
    """Return K values that are spread as the mapped eigenvalues are. K must be at least 800."""
    window, ends = np.ones(_WIDTH) / _WIDTH, np.ones(_WIDTH - 1)
    for steps in _STEPS:
        with progress_bar(f"a look at q = {q:g}") as report:
            projection = _core.projection(matrix, q, _WIDTH, steps, thread_count(None), report)
        nodes, vectors = eigh(projection)
        weights = (vectors[:_WIDTH] ** 2).mean(axis=0)
        if _WIDTH * np.convolve(weights, window).max() < _COARSE:
            break
    # The nodes come in clusters of one for each start vector, which a running mean evens out.
    below = np.concatenate([0 * ends, np.cumsum(weights) - weights / 2, ends])
    nodes = np.pad(nodes, _WIDTH - 1, "edge")
    places = (np.arange(len(matrix)) + 0.5) / len(matrix)
    return np.asarray(np.interp(places, *(np.convolve(x, window, "valid") for x in (below, nodes))))
