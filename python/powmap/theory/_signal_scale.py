"""The fit of (3.11) to unmapped spectra."""

import math

import numpy as np
from numpy.typing import ArrayLike

from powmap._engine import SectorModel
from powmap._fits import BULK_EDGE, as_spectra, spectral_density
from powmap.theory._sectors import sample_density


def fit_signal_scale(eigenvalues: ArrayLike, model: SectorModel, n_obs: int) -> float:
    """Fit v_B, the one free parameter of `theory.sample_density` (3.11), by least squares.

    The left peak has the width v_B/√T, and its centre is held at (3.3).

    Parameters
    ----------
    eigenvalues : array_like, shape (K,) or (size, K)
        Unmapped spectra of the model. The formula suits long series, whose peaks are apart.
    model : SectorModel
    n_obs : int
        T.

    Returns
    -------
    float
        v_B.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    from scipy.optimize import minimize_scalar

    spectra = as_spectra(eigenvalues)
    sample_density(1.0, model, n_obs, signal_scale=1.0)  # checks the model and n_obs
    if not model.sizes:
        raise ValueError("The model has no sector, so there is no left peak to fit.")
    if spectra.shape[1] != model.n_series:
        raise ValueError(
            f"The model has {model.n_series} series, but a spectrum has {spectra.shape[1]} "
            "eigenvalues. Give one spectrum in each row."
        )
    # A peak is no narrower than about 1/√T.
    density = spectral_density(spectra, bins=int(np.clip(10 * math.sqrt(n_obs), 200, 10**5)))
    centres = (density.bulk_edges[1:] + density.bulk_edges[:-1]) / 2

    def misfit(log_scale: float) -> float:
        curve = sample_density(centres, model, n_obs, signal_scale=math.exp(log_scale))
        return float(np.sum((curve - density.bulk) ** 2))

    grid = np.linspace(math.log(0.1), math.log(BULK_EDGE * math.sqrt(n_obs)), 30)
    best, step = min(grid, key=misfit), grid[1] - grid[0]
    return math.exp(minimize_scalar(misfit, bounds=(best - step, best + step)).x)
