"""The bulk of a sector model's spectrum at finite T.

Densities are in units of K, as `powmap.spectral_density` is. They leave out the B large
eigenvalues, which `SectorModel.true_spectrum` gives, and so have the area 1 − B/K.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from powmap._checks import integer, positive
from powmap._engine import SectorModel
from powmap.theory._arguments import Array, as_points
from powmap.theory._noise import marchenko_pastur


def signal_mean(model: SectorModel, q: float = 1.0) -> float:
    """μ_B, the centre of the left peak: the mean of 1 − c_b^q over the sectors (3.3, 4.16).

    Here c_b = p_b/(1 + p_b). Every sector counts once, whatever its size.

    Parameters
    ----------
    model : SectorModel
    q : float
        The power.

    Returns
    -------
    float
        μ_B.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    centres, _ = _sector_peaks(model, q)
    if centres.size == 0:
        raise ValueError("The model has no sector, so its spectrum has no left peak.")
    return float(centres.mean())


def sample_density(x: ArrayLike, model: SectorModel, n_obs: int, *, signal_scale: float) -> Array:
    """The bulk before the map: a Gaussian at μ_B and a Marchenko-Pastur law (3.11).

    Parameters
    ----------
    x : array_like
        Where to evaluate the density.
    model : SectorModel
    n_obs : int
        T. The formula suits long series, whose peaks are apart.
    signal_scale : float
        v_B: the Gaussian has the width v_B/√T. `powmap.fit_signal_scale` fits it.

    Returns
    -------
    ndarray, shaped like `x`
        In units of K, without the large eigenvalues.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    density = _one_signal_peak(x, model, n_obs, 1.0, signal_scale)
    if model.uncorrelated:
        density += model.uncorrelated * marchenko_pastur(x, model.uncorrelated, n_obs)
    return density / model.n_series


def mapped_density(
    x: ArrayLike,
    model: SectorModel,
    n_obs: int,
    q: float,
    *,
    signal_scale: float,
    noise_scale: float,
) -> Array:
    """The bulk after the map: Gaussians at μ_B and at 1 (4.15).

    Parameters
    ----------
    x : array_like
        Where to evaluate the density.
    model : SectorModel
    n_obs : int
        T.
    q : float
        The power.
    signal_scale, noise_scale : float
        v_B and v_0: the Gaussians have the widths v_B/√T and v_0/T^(q/2).

    Returns
    -------
    ndarray, shaped like `x`
        In units of K, without the large eigenvalues.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    signal = _one_signal_peak(x, model, n_obs, q, signal_scale)
    noise = _smeared(x, 1.0, _widths("noise_scale", noise_scale, n_obs, q))
    return (signal + model.uncorrelated * noise) / model.n_series


def per_sector_density(
    x: ArrayLike,
    model: SectorModel,
    n_obs: int,
    q: float = 1.0,
    *,
    signal_scale: ArrayLike,
    noise_scale: ArrayLike | None = None,
) -> Array:
    """The bulk with a peak for each sector at 1 − c_b^q: (A.6) at q = 1, and (B.4).

    Every peak has the shape of (A.7), an average of Gaussians, one for each scale given.

    Parameters
    ----------
    x : array_like
        Where to evaluate the density.
    model : SectorModel
    n_obs : int
        T.
    q : float
        The power.
    signal_scale : float or array_like
        The v_k of the sectors' peaks, whose Gaussians have the widths v_k/√T.
    noise_scale : float or array_like, optional
        The ṽ_k of the peak at 1, for the widths ṽ_k/T^(q/2). By default `signal_scale` (A.6).

    Returns
    -------
    ndarray, shaped like `x`
        In units of K, without the large eigenvalues.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    centres, counts = _sector_peaks(model, q)
    widths = _widths("signal_scale", signal_scale, n_obs, 1.0)
    noise_scale = signal_scale if noise_scale is None else noise_scale
    density = model.uncorrelated * _smeared(x, 1.0, _widths("noise_scale", noise_scale, n_obs, q))
    for centre, count in zip(centres, counts, strict=True):
        density += count * _smeared(x, centre, widths)
    return density / model.n_series


def _sector_peaks(model: SectorModel, q: float) -> tuple[Array, Array]:
    """Each sector's small eigenvalue at T = ∞, and how often it occurs (4.14)."""
    if not isinstance(model, SectorModel):
        raise ValueError(f"model must be a SectorModel, but it is a {type(model).__name__}.")
    weights = np.array(model.weights, dtype=np.float64)
    return 1 - (weights / (1 + weights)) ** positive("q", q), np.array(model.sizes) - 1.0


def _one_signal_peak(x: ArrayLike, model: SectorModel, n_obs: int, q: float, scale: float) -> Array:
    centres, counts = _sector_peaks(model, q)
    widths = _widths("signal_scale", scale, n_obs, 1.0)
    return float(counts.sum()) * _smeared(x, centres.mean() if centres.size else 1.0, widths)


def _widths(name: str, scales: ArrayLike, n_obs: int, q: float) -> list[float]:
    shrink = integer("n_obs", n_obs, 1) ** (-q / 2)
    widths = [positive(name, scale) * shrink for scale in np.ravel(scales).tolist()]
    if not widths or min(widths) < 1e-150:
        raise ValueError(f"{name} must give a width above 0, but it is {scales!r} at q = {q:g}.")
    return widths


def _smeared(x: ArrayLike, centre: float, widths: list[float]) -> Array:
    """The mean of Gaussians around `centre` (A.7)."""
    offset = as_points(x) - centre
    total = sum(np.exp(-0.5 * (offset / width) ** 2) / width for width in widths)
    return np.asarray(total / (len(widths) * math.sqrt(2 * math.pi)))
