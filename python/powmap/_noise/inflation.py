"""By how much memory raises the sampling variance of a correlation."""

import numpy as np

from powmap._checks import FloatArray
from powmap._engine import correlation
from powmap._noise.memory import Memory, mean_autocorrelation
from powmap._noise.sampling import Sampling, no_gaps
from powmap._noise.surrogates import spaced_series
from powmap._noise.variances import gaussian_sums, sampling_sums

_MOST_SERIES = 256  # on which the inflation is measured
_SHORTFALL_SERIES = 64
_MOST_LAGS = 8  # at which weights, gaps and wild rows are examined


def variance_inflation(
    memory: Memory, sampling: Sampling, without: FloatArray | None = None
) -> float:
    """Return how many times the variance of a correlation exceeds that of independent rows.

    The formula for independent rows holds for the cosine coefficients. It gives Bartlett's
    Σ_τ ρ_k(τ)·ρ_l(τ), with the terms of true correlations too. `without` is the unit vector of
    a mode to take out first.
    """
    rows = spaced_series(memory.coefficients, _MOST_SERIES)
    if without is not None:
        vector = without.astype(np.float32)[None]
        rows = rows - np.einsum("fk,ik->fi", memory.coefficients, vector) * spaced_series(
            vector, _MOST_SERIES
        )
    rows = rows[:, rows.std(axis=0) > 1e-4]
    if rows.shape[1] < 2:
        return 1.0
    found, independent = _variances(rows)
    if independent < 1e-9 / len(rows):
        return 1.0
    inflation = max(found / independent * _shortfall(rows), 1.0)
    inflation = 1 + (inflation - 1) * _persistence(memory, sampling.weights, inflation)
    return min(inflation, max(1.0, float(sampling.effective_rows.max()) / 2))


def _persistence(memory: Memory, w: FloatArray, inflation: float) -> float:
    """Return the lagged terms as weights, gaps and wild rows leave them, over ρ(τ)².

    Term τ is Σ_t w_t·w_(t+τ)·Σ_(k≠l) u_t·u_(t+τ), with u = z_k·z_l − C_kl, over term 0.
    """
    z = np.nan_to_num(memory.probe).astype(float)
    matrix = correlation(z * np.sqrt(len(w) * w)[:, None], normalize=False)

    def over_pairs(lag: int) -> FloatArray:
        products = z[lag:] * z[: len(z) - lag]
        return np.asarray(products.sum(axis=1) ** 2 - np.einsum("tk,tk->t", products, products))

    noise = inflation * w**2 @ over_pairs(0)
    signal = max((matrix**2).sum() - (matrix.diagonal() ** 2).sum() - noise, 0)

    def term(lag: int) -> float:
        return float(np.mean(w[lag:] * w[: len(z) - lag] * (over_pairs(lag) - signal)))

    mass = np.cumsum(memory.autocorrelations**2)
    quantiles = np.searchsorted(mass, mass[-1] * (np.arange(_MOST_LAGS) + 0.5) / _MOST_LAGS)
    lags, times = np.unique(memory.lags[quantiles], return_counts=True)
    found = np.array([term(lag) for lag in lags.tolist()])
    stationary = term(0) * np.array(
        [mean_autocorrelation(memory.probe, lag) ** 2 for lag in lags.tolist()]
    )
    ratios = np.divide(found, stationary, np.ones(len(lags)), where=stationary > 0)
    return float(np.average(ratios.clip(0, 2), weights=times))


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
