"""The shape of a large matrix's spectrum, at the cost of a few dozen products with it.

Lanczos's process projects the matrix on a small space. The projection's eigenvalues, weighted by
the start vectors' part in them, are a Gauss quadrature of the density of eigenvalues.
"""

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._engine import eigh
from powmap._fits.spectra import Array
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

_STEPS = (32, 96)
_COARSE = 0.25  # a node that stands for this part of the eigenvalues may hide a dip


def sketched_spectrum(matrix: FloatArray, q: float) -> Array:
    """Return K values that are spread as the mapped eigenvalues are. K must be at least 800."""
    width = 8 if len(matrix) < 3000 else 4  # start vectors, whose noise falls as K grows
    window, ends = np.ones(width) / width, np.ones(width - 1)
    for steps in _STEPS:
        with progress_bar(f"a look at q = {q:g}") as report:
            projection = _core.projection(matrix, q, width, steps, thread_count(None), report)
        nodes, vectors = eigh(projection)
        weights = (vectors[:width] ** 2).mean(axis=0)
        if width * np.convolve(weights, window).max() < _COARSE:
            break
    # The nodes come in clusters of one for each start vector, which a running mean evens out.
    below = np.concatenate([0 * ends, np.cumsum(weights) - weights / 2, ends])
    nodes = np.pad(nodes, width - 1, "edge")
    places = (np.arange(len(matrix)) + 0.5) / len(matrix)
    below, nodes = np.convolve(below, window, "valid"), np.convolve(nodes, window, "valid")
    return np.asarray(np.interp(places, below, nodes))
