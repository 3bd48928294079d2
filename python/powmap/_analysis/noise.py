"""Where the eigenvalues of unrelated series lie, and how many copies it takes to tell."""

from collections.abc import Sequence

import numpy as np

import powmap._core as _core
from powmap._analysis.results import Band
from powmap._checks import FloatArray
from powmap._noise.sampling import Sampling
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

_ROUNDING = 1e-5  # the copies are in single precision


def band(spectrum: FloatArray, low: float, high: float) -> Band:
    below, above = spectrum < low - _ROUNDING, spectrum > high + _ROUNDING
    return Band(float(low), float(high), int(below.sum()), int(above.sum()))


def bands(spectra: Sequence[FloatArray], edges: FloatArray) -> tuple[Band, Band]:
    """Return the bands before and after the map."""
    return band(spectra[0], *edges[0]), band(spectra[1], *edges[1])


def default_shuffles(n_obs: int, n_series: int) -> int:
    """Noise tops the largest of 19 copies one time in 20. Large inputs get fewer, to stay quick."""
    work = n_series**2 * (n_obs + 8 * n_series)
    return int(np.clip(2e11 // work, 3, 19))


def simulated_copies(n_obs: int, n_series: int) -> int:
    """Return how many copies to measure a mean and a spread on."""
    return max(5, default_shuffles(n_obs, n_series))


def margin(copies: int) -> float:
    """Return how many standard deviations above the mean of so many copies noise seldom gets.

    Four, since the largest eigenvalue has a long upper tail. The rest allows for the error of the
    mean and the spread themselves, much as Student's t does.
    """
    return 4 + 50 / (copies - 1) ** 2


def shuffled_ends(
    z: FloatArray, sampling: Sampling, q: float, copies: int, seed: int
) -> FloatArray:
    """Return [[low, high] unmapped, [low, high] mapped] for each copy of z, shuffled in time."""
    with progress_bar("shuffled copies") as report:
        return _core.shuffled_ends(
            sampling.core, z, q, copies, seed % 2**64, thread_count(None), report
        )


def likely_edges(ends: FloatArray) -> FloatArray:
    """Return the edges that a further copy seldom passes."""
    reach = margin(len(ends)) * ends.std(axis=0, ddof=1)
    return np.asarray(ends.mean(axis=0) + reach * [-1, 1])
