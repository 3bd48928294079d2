"""The normal distribution function, without the import time of scipy.special."""

import math

import numpy as np

from powmap._fits.spectra import Array


def normal_cdf(z: Array) -> Array:
    """Return Φ(z)."""
    tails = map(math.erfc, (z / -math.sqrt(2)).ravel().tolist())
    return np.fromiter(tails, np.float64, z.size).reshape(z.shape) / 2
