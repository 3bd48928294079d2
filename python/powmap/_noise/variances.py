"""The sampling variance of the entries of a correlation matrix."""

from typing import NamedTuple

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count


class PairSums(NamedTuple):
    """Sums over k ≠ l, for independent rows."""

    variances: float  # of Var(C_kl)
    squares: float  # of C_kl²

    def share(self, inflation: float = 1.0) -> float:
        """Return the part of the squares that is noise, if memory inflates each variance so."""
        noise = inflation * self.variances
        return 1.0 if noise >= self.squares else max(0.0, float(noise / self.squares))


class Deflation(NamedTuple):
    """The series (z − scores·vectorᵀ)·scales, less a mode with this eigenvalue."""

    value: float
    vector: FloatArray
    scores: FloatArray
    scales: FloatArray


def sampling_sums(
    z: FloatArray, weights: FloatArray, matrix: FloatArray, deflation: Deflation | None = None
) -> PairSums:
    """For complete standardised series of any distribution, and their `matrix`."""
    ones = np.ones(len(matrix))
    deflation = deflation or Deflation(0, ones, np.zeros(len(z)), ones)
    with progress_bar("noise share") as report:
        sums = _core.sampling_variance(z, weights, matrix, *deflation, thread_count(None), report)
    return PairSums(*sums)


def gaussian_sums(matrix: FloatArray, n_obs: int) -> PairSums:
    """Var(C_kl) = (1 − C_kl²)²/T."""
    variances = sum(((1 - row * row) ** 2).sum() for row in matrix) / n_obs
    return PairSums(variances, np.einsum("kl,kl", matrix, matrix) - len(matrix))
