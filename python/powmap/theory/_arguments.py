"""Arguments that the densities share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from powmap._checks import real_array

Array = NDArray[np.float64]


def as_points(x: ArrayLike) -> Array:
    """Return the places at which a density is wanted, in float64."""
    points = np.asarray(real_array("x", x), dtype=np.float64)
    if np.isnan(points).any():
        raise ValueError("x holds NaN. Give the eigenvalues at which to evaluate the density.")
    return points
