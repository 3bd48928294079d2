"""The estimators that a backtest compares."""

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance.cleaning import PAPER_POWER
from powmap._covariance.gaps import unit_diagonal
from powmap._covariance.pipeline import clean_estimate, weighted_estimate
from powmap._covariance.result import Cleaned
from powmap._engine import correlation, eigh, noise_edge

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


def estimates(series: FloatArray, ours: Cleaned) -> dict[str, FloatArray]:
    """Return the covariance matrix of every estimator in `TITLES`, for the rows of our fit."""
    plain = weighted_estimate(series, None)
    values, vectors = _components(plain.correlation, plain.root)
    scales = np.outer(*[np.sqrt(plain.variance)] * 2)

    def with_spectrum(spectrum: FloatArray) -> FloatArray:
        null = spectrum[0] if vectors.shape[1] < len(spectrum) else 0  # one value for all of those
        matrix = (vectors * (spectrum[-vectors.shape[1] :] - null)) @ vectors.T
        matrix[np.diag_indices_from(matrix)] += null
        return unit_diagonal(matrix)

    nonlinear = with_spectrum(quadratic_inverse_shrinkage(values, len(series) - 1))
    return {
        "sample": plain.correlation * scales,
        "ledoit_wolf": ledoit_wolf(series),
        "clipping": with_spectrum(clipped(values, len(series))) * scales,
        "qis": nonlinear * scales,
        "qis_weighted": nonlinear * np.outer(ours.volatility, ours.volatility),
        "plain_map": clean_estimate(plain, len(series), PAPER_POWER, 0).covariance,
        "powmap": ours.covariance,
    }


def _components(matrix: FloatArray, root: FloatArray | None) -> tuple[FloatArray, FloatArray]:
    """Return all eigenvalues, ascending, and the vectors; with a root, not those of the value 0."""
    if root is None:
        return eigh(matrix)
    values, vectors = eigh(len(matrix) * correlation(root.T, normalize=False))
    values, vectors = values[values > _NULL], vectors[:, values > _NULL]
    return np.pad(values, (len(matrix) - len(values), 0)), root.T @ (vectors / np.sqrt(values))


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
