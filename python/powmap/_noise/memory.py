"""Memory: rows that depend on earlier ones, and what that does to the noise in correlations.

After the cosine transform the rows of a stationary series are nearly independent. So whatever is
done to independent rows, random signs above all, is done there.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._engine import correlation
from powmap._noise.sampling import Sampling, no_gaps
from powmap._noise.variances import gaussian_sums, sampling_sums
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

_MOST_SERIES = 256  # on which the inflation is measured
_SCALE_SERIES = 128
_SHORTFALL_SERIES = 64
_MOST_LAGS = 32  # at which weights, gaps and row scales are examined


def find_memory(z: FloatArray, modes: FloatArray | None = None) -> "Memory | None":
    """Return the memory of standardised series, or None if their rows can pass for independent.

    Strong factors can hide the memory of the rest, and would pass for a common volatility. Their
    orthonormal vectors, the `modes`, are set aside for both.
    """
    modes = np.zeros((z.shape[1], 0)) if modes is None else modes
    with progress_bar("memory") as report:
        lags, autocorrelations = _core.find_memory(z, modes, thread_count(None), report)
    if not lags:
        return None
    z, modes = np.asarray(z, np.float32), modes.astype(np.float32)
    scales = row_scales(z)
    if modes.size:  # a true common volatility shows in both, so the calmer holds less signal
        rest = z - combined(combined(np.nan_to_num(z), modes.T), modes)
        scales = min(scales, row_scales(rest), key=np.std)
    return Memory(z, scales, np.array(lags), np.array(autocorrelations))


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
    squares = np.nanmean(np.square(z), axis=0)
    with progress_bar("row scales") as report:
        return _core.row_scales(z / np.sqrt(squares + 1e-12), thread_count(None), report)


def cosine_surrogates(z: FloatArray, scales: FloatArray) -> _core.CosineSurrogates:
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


@dataclass(frozen=True, eq=False)
class Memory:
    z: FloatArray  # standardised, with NaN in the gaps
    scales: FloatArray  # the common volatility of each row
    lags: NDArray[np.intp]  # at which the mean autocorrelation is beyond chance
    autocorrelations: FloatArray

    def of(self, residuals: FloatArray) -> Self:
        return replace(self, z=np.asarray(residuals, np.float32))

    @cached_property
    def surrogates(self) -> _core.CosineSurrogates:
        """Unrelated copies with the memory, the gaps and the row scales of the series."""
        return cosine_surrogates(self.z, self.scales)

    def steady_surrogates(self) -> _core.CosineSurrogates:
        """The same with one scale for all rows, which leaves them Gaussian."""
        return cosine_surrogates(self.z / self.scales[:, None], np.ones(len(self.z)))

    def independent_rows(self) -> FloatArray:
        """Return the cosine coefficients, with the strongest frequencies scaled down.

        The weak ones are not scaled up: they hold what leaks from the ends of the record, which is
        alike in all series.
        """
        rows = self.surrogates.coefficients().astype(np.float64)
        sizes = np.sqrt(np.mean(rows**2, axis=1, keepdims=True))
        return np.asarray(rows / np.maximum(sizes, max(np.quantile(sizes, 0.75), 1)))

    @cached_property
    def _coefficients(self) -> FloatArray:
        """Of the rows at their own scales, since the wild ones make most of the variance."""
        return cosine_surrogates(self.z, np.ones(len(self.z))).coefficients()

    def inflation(self, sampling: Sampling, without: FloatArray | None = None) -> float:
        """Return how many times the variance of a correlation exceeds that of independent rows.

        The formula for independent rows holds for the cosine coefficients. It gives Bartlett's
        Σ_τ ρ_k(τ)·ρ_l(τ), with the terms of true correlations too. `without` is the unit vector of
        a mode to take out first.
        """
        rows = self._coefficients
        if without is not None:
            without = without.astype(np.float32)
            rows = rows - np.outer(np.einsum("fk,k->f", rows, without), without)
        rows = spaced_series(rows, _MOST_SERIES)
        rows = rows[:, rows.std(axis=0) > 1e-4]
        if rows.shape[1] < 2:
            return 1.0
        found, independent = _variances(rows)
        if independent < 1e-9 / len(rows):
            return 1.0
        inflation = max(found / independent * _shortfall(rows), 1.0)
        inflation = 1 + (inflation - 1) * self._persistence(sampling)
        return min(inflation, max(1.0, float(sampling.effective_rows.max()) / 2))

    def _persistence(self, sampling: Sampling) -> float:
        """Return the part of the lagged terms that is left by weights, row scales and gaps.

        With a_t the weight times the squared scale, and n_tu the number of series that have the
        rows t and u, lag τ counts with Σ_t a_t·a_(t+τ)·n_t(t+τ)². The measured autocorrelations
        are attenuated by the mean of s_t·s_(t+τ).
        """
        sizes = sampling.weights * np.square(self.scales, dtype=float)
        counted = sampling.rows_of * np.bincount(sampling.pattern)[:, None].astype(np.float32)

        def at(lag: int) -> float:
            end = len(sizes) - lag
            shared = np.einsum("pt,pt->t", counted[:, lag:], sampling.rows_of[:, :end], dtype=float)
            attenuation = np.mean(self.scales[lag:] * self.scales[:end], dtype=float)
            return float(np.mean(sizes[lag:] * sizes[:end] * shared**2) / attenuation**2)

        mass = np.cumsum(self.autocorrelations**2)
        quantiles = np.searchsorted(mass, mass[-1] * (np.arange(_MOST_LAGS) + 0.5) / _MOST_LAGS)
        lags, times = np.unique(self.lags[quantiles], return_counts=True)
        return float(times @ np.array([at(lag) for lag in lags])) / _MOST_LAGS / at(0)


def _variances(rows: FloatArray) -> tuple[float, float]:
    """Return Σ Var(C_kl) for these rows, and for Gaussian rows of one size with their matrix."""
    equal, matrix = Sampling(*no_gaps(*rows.shape)), correlation(rows).astype(float)
    found = sampling_sums(equal.standardise(rows, np.float32), equal.weights, matrix)
    return found.variances, gaussian_sums(matrix, len(rows)).variances


def _shortfall(rows: FloatArray) -> float:
    """Return by how much the formula falls short where a few frequencies hold most of the power.

    That is a bootstrap's correction of bias: with random signs, the truth is Σ_f c_kf²·c_lf².
    """
    random, rows = np.random.default_rng(0), spaced_series(rows, _SHORTFALL_SERIES)
    power = np.square(rows, dtype=float)
    power /= power.sum(axis=0)
    truth = (power.sum(axis=1) ** 2).sum() - (power**2).sum()
    either = np.array([-1, 1], np.float32)
    signs = (random.choice(either, rows.shape) for _ in range(1 + 16 // rows.shape[1]))
    return float(truth / max(np.mean([_variances(rows * x)[0] for x in signs]), 1e-3 * truth))
