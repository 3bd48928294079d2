"""The estimators that a backtest compares. Each gives a correlation matrix and volatilities."""

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance.cleaning import PAPER_POWER, clean_series
from powmap._covariance.mapping import noise_edge, unit_diagonal
from powmap._covariance.weighting import Halflife
from powmap._engine import correlation, eigh

Estimate = tuple[FloatArray, FloatArray]

TITLES = {
    "sample": "sample matrix",
    "ledoit_wolf": "Ledoit-Wolf linear",
    "clipping": "eigenvalue clipping",
    "qis": "Ledoit-Wolf nonlinear (QIS)",
    "qis_weighted": "QIS, powmap's volatilities",
    "plain_map": f"plain map, q = {PAPER_POWER}",
    "powmap": "powmap",
}

_NULL = 1e-12  # an eigenvalue of a correlation matrix that is zero but for rounding


def estimates(
    series: FloatArray, q: float | None, factors: int | None, halflife: Halflife
) -> dict[str, Estimate]:
    """Fit every estimator in `TITLES` to the same rows."""
    ours = clean_series(series, q, factors, halflife)
    pearson, volatility = correlation(series), series.std(axis=0, ddof=1)
    values, vectors = eigh(pearson)

    def with_spectrum(spectrum: FloatArray) -> FloatArray:
        return unit_diagonal((vectors * spectrum) @ vectors.T)

    nonlinear = with_spectrum(quadratic_inverse_shrinkage(values, len(series) - 1))
    linear = ledoit_wolf(series)
    return {
        "sample": (pearson, volatility),
        "ledoit_wolf": (unit_diagonal(linear), np.sqrt(np.diag(linear))),
        "clipping": (with_spectrum(clipped(values, len(series))), volatility),
        "qis": (nonlinear, volatility),
        "qis_weighted": (nonlinear, ours.volatility),
        "plain_map": (clean_series(series, PAPER_POWER, 0, None).correlation, volatility),
        "powmap": (ours.correlation, ours.volatility),
    }


def ledoit_wolf(series: FloatArray) -> FloatArray:
    """Shrink the covariance matrix toward a multiple of the identity (Ledoit and Wolf, 2004)."""
    centred = series - series.mean(axis=0)
    n_obs, n_series = centred.shape
    mean_variance = np.square(centred).mean()
    centred /= np.sqrt(mean_variance)
    sample, target = centred.T @ centred / n_obs, np.eye(n_series)
    distance = np.square(sample - target).sum()
    error = (np.square(np.square(centred).sum(axis=1)).mean() - np.square(sample).sum()) / n_obs
    weight = error / distance if error < distance else 1.0
    shrunk: FloatArray = mean_variance * (weight * target + (1 - weight) * sample)
    return shrunk


def clipped(values: FloatArray, n_obs: int) -> FloatArray:
    """Replace the eigenvalues inside the noise band by their mean."""
    noise = values <= noise_edge(len(values), n_obs)
    return np.where(noise, values[noise].mean(), values)


def quadratic_inverse_shrinkage(values: FloatArray, dof: int) -> FloatArray:
    """Shrink ascending eigenvalues, up to a common factor (QIS; Ledoit and Wolf, 2022).

    With x = 1/λ and c = K/dof, the smoothed Stein shrinker and its conjugate are the two parts of
    θ(x) = mean_j x_j/(x_j − x − i·h·x_j), and λ becomes λ/|1 − c + c·θ|², or λ/|θ|² if c > 1.
    """
    size, rank = len(values), int((values > _NULL).sum())
    if rank < size <= dof:  # series that depend on each other exactly: the formula has no answer
        return values
    ratio = size / (dof if rank == size else rank)
    bandwidth = (min(ratio, 1 / ratio) ** 2 / size) ** 0.35
    positive = values[size - rank :]
    inverse = 1 / positive
    theta = (inverse / (inverse * (1 - 1j * bandwidth) - inverse[:, None])).mean(axis=1)
    if rank == size:
        return np.asarray(positive / np.abs(1 - ratio + ratio * theta) ** 2)
    null = 1 / ((ratio - 1) * inverse.mean())
    return np.concatenate([np.full(size - rank, null), positive / np.abs(theta) ** 2])
