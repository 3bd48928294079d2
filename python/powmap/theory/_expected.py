"""What follows from the expected spectrum: its density, and the length that parts its peaks."""

import numpy as np
from numpy.typing import ArrayLike

from powmap._engine import SectorModel, spectral_equation, warn_if_unproven
from powmap._fits import BULK_EDGE, find_valley, fit_bulk
from powmap.theory._arguments import Array, as_points

_GAP = 0.05  # eigenvalues that the density halfway between two neighbours would put between them
_SHORTEST, _LONGEST = 64, 10**9
_STEP = 1.4
_POOL = 25  # matrices, as in the paper


def expected_density(
    x: ArrayLike, model: SectorModel, n_obs: int, q: float = 1.0, normalize: bool = False
) -> Array:
    """The mean density of the bulk of a sector model's mapped spectrum, with nothing to fit.

    Without sectors it is `marchenko_pastur` at q = 1, and `noise_density` for Pearson's matrix.
    Like them, it leaves out the eigenvalues that are 0 at q = 1, and takes T for Pearson's T − 1.
    The errors and warnings are those of `SectorModel.expected_spectrum`.

    Parameters
    ----------
    x : array_like
        Where to evaluate the density.
    model : SectorModel
    n_obs : int
        T.
    q : float
        The power.
    normalize : bool
        True for Pearson's matrix, False for the model's M Mᵀ/T.

    Returns
    -------
    ndarray, shaped like `x`
        In units of K, without the sectors' large eigenvalues, unless they merge with the bulk.

    Examples
    --------
    >>> model = pm.SectorModel.preset("reference")
    >>> pm.theory.expected_density([0.6, 0.8, 1.0], model, n_obs=1650, q=1.5).round(1)
    array([1.4, 0.7, 1.8])
    """
    points = as_points(x)
    equation = spectral_equation(model, n_obs, q, normalize, centred=False)
    warn_if_unproven(model, n_obs, q)
    spectrum = equation.spectrum()
    large = spectrum[-1 - sum(weight > 0 for weight in model.weights) :]
    halfway = (large[1:] + large[:-1]) / 2
    gaps = halfway[equation.density(halfway) * np.diff(large) < _GAP]
    beyond = 2 * np.abs(spectrum).max() + 10
    inside = (-beyond < points) & (points < gaps.min(initial=beyond))
    density = np.zeros(points.shape)
    density[inside] = equation.density(points[inside]) / model.n_series
    return density


def rows_needed(model: SectorModel, q: float = 1.0, *, normalize: bool = False) -> int | None:
    """The least T at which the two peaks of a sector model part, or None if they never do.

    They part where `powmap.fit_bulk` finds the expected spectrum resolved, with a dip that would
    show in a pool of 25 matrices, and again at 1.4 times the length. One matrix needs more rows.

    Parameters
    ----------
    model : SectorModel
    q : float
        The power.
    normalize : bool
        True for Pearson's matrix, False for the model's M Mᵀ/T.

    Returns
    -------
    int or None
        None if no T up to 10⁹ will do, as for a model without sectors, without uncorrelated
        series or of fewer than 80 series.

    Examples
    --------
    >>> model = pm.SectorModel.preset("reference")
    >>> pm.theory.rows_needed(model, 1) > 4 * pm.theory.rows_needed(model, 1.5)
    True
    """

    def parted(n_obs: int) -> bool:
        spectrum = spectral_equation(model, n_obs, q, normalize).spectrum()
        bulk = spectrum[np.abs(spectrum) <= BULK_EDGE]
        shows = bulk.size > 0 and find_valley(bulk, pool=_POOL) is not None
        return shows and fit_bulk(spectrum).resolved

    short, long = _SHORTEST // 2, _SHORTEST
    while not (parted(long) and parted(round(_STEP * long))):
        short, long = long, round(_STEP * long)
        if short > _LONGEST:
            warn_if_unproven(model, _LONGEST, q)
            return None
    while long - short > 1:
        middle = (short + long) // 2
        short, long = (short, middle) if parted(middle) else (middle, long)
    warn_if_unproven(model, long, q)
    return long
