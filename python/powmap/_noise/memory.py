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
_TAPERED = 0.1  # of the rows, at each end
ROWS_LEFT_BY_TAPER = (1 - _TAPERED) ** 2 / (1 - 1.25 * _TAPERED)  # Kish
_SCALE_SERIES = 128
_SHORTFALL_SERIES = 64
_MOST_LAGS = 8  # at which weights, gaps and wild rows are examined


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
    candidates: list[FloatArray] = [z]
    if modes.size:
        candidates.append(z - combined(combined(np.nan_to_num(z), modes.T), modes))
    # A true common volatility shows in both, so the calmer estimate holds less signal.
    scales = min(map(row_scales, candidates), key=np.std)
    probes = [spaced_series(x, _SCALE_SERIES) for x in candidates]
    lag = lags[np.abs(autocorrelations).argmax()]
    slowest = max(probes, key=lambda x: abs(_autocorrelation(x, lag)))
    return Memory(z, scales, np.array(lags), np.array(autocorrelations), slowest)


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


@dataclass(frozen=True, eq=False)
class Memory:
    z: FloatArray  # standardised, with NaN in the gaps
    scales: FloatArray  # the common volatility of each row
    lags: NDArray[np.intp]  # at which the mean autocorrelation is beyond chance
    autocorrelations: FloatArray
    probe: FloatArray  # some of the series, or of their residuals if those show more memory

    def of(self, residuals: FloatArray) -> Self:
        return replace(self, z=np.asarray(residuals, np.float32))

    @cached_property
    def surrogates(self) -> _core.CosineSurrogates:
        """Unrelated copies with the memory, the gaps and the row scales of the series."""
        return cosine_surrogates(self.z)

    def steady_surrogates(self) -> _core.CosineSurrogates:
        """The same with one scale for all rows, which leaves them Gaussian."""
        return cosine_surrogates(self.z / self.scales[:, None], np.ones(len(self.z)))

    def independent_rows(self) -> FloatArray:
        """Return the cosine coefficients, with the strongest frequencies scaled down.

        The weak ones are not scaled up, and the record is tapered (Tukey): what leaks from its ends
        is alike in all series.
        """
        ends = np.minimum(np.arange(len(self.z)), np.arange(len(self.z))[::-1]) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(ends / (_TAPERED * len(self.z)), 1))
        z = damp_shocks(self.z, np.full(len(self.z), 1 / len(self.z)))
        rows = cosine_surrogates(z, row_scales(z) / taper).coefficients()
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
        inflation = 1 + (inflation - 1) * self._persistence(sampling.weights, inflation)
        return min(inflation, max(1.0, float(sampling.effective_rows.max()) / 2))

    def _persistence(self, w: FloatArray, inflation: float) -> float:
        """Return the lagged terms as weights, gaps and wild rows leave them, over ρ(τ)².

        Term τ is Σ_t w_t·w_(t+τ)·Σ_(k≠l) u_t·u_(t+τ), with u = z_k·z_l − C_kl, over term 0.
        """
        z = np.nan_to_num(self.probe).astype(float)
        matrix = correlation(z * np.sqrt(len(w) * w)[:, None], normalize=False)

        def over_pairs(lag: int) -> FloatArray:
            products = z[lag:] * z[: len(z) - lag]
            return np.asarray(products.sum(axis=1) ** 2 - np.einsum("tk,tk->t", products, products))

        noise = inflation * w**2 @ over_pairs(0)
        signal = max((matrix**2).sum() - (matrix.diagonal() ** 2).sum() - noise, 0)

        def term(lag: int) -> float:
            return float(np.mean(w[lag:] * w[: len(z) - lag] * (over_pairs(lag) - signal)))

        mass = np.cumsum(self.autocorrelations**2)
        quantiles = np.searchsorted(mass, mass[-1] * (np.arange(_MOST_LAGS) + 0.5) / _MOST_LAGS)
        lags, times = np.unique(self.lags[quantiles], return_counts=True)
        found = np.array([term(lag) for lag in lags])
        stationary = term(0) * np.array([_autocorrelation(self.probe, lag) ** 2 for lag in lags])
        ratios = np.divide(found, stationary, np.ones(len(lags)), where=stationary > 0)
        return float(np.average(ratios.clip(0, 2), weights=times))


def _autocorrelation(z: FloatArray, lag: int) -> float:
    products = z[lag:] * z[:-lag]
    present = np.count_nonzero(~np.isnan(products))
    return float(np.nansum(products)) / max(float(present * np.nanmean(z**2)), 1e-30)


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
    truth = max(float((power.sum(axis=1) ** 2).sum() - (power**2).sum()), 1e-30)
    either = np.array([-1, 1], np.float32)
    signs = (random.choice(either, rows.shape) for _ in range(1 + 16 // rows.shape[1]))
    found = float(np.mean([_variances(rows * x)[0] for x in signs]))
    return truth / max(found, 1e-3 * truth)
