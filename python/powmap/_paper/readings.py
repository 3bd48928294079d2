"""The fit (4.21) as the paper may have made it: it names neither the bins nor their weights."""

import math
from collections.abc import Iterable
from dataclasses import astuple
from itertools import product
from typing import Literal

import numpy as np

from powmap._checks import FloatArray
from powmap._fits import BULK_EDGE, MIN_WIDTH, Array, Peaks, fit_bulk, least_squares

BINS = range(20, 121, 5)

# The error of a bin: the same for all, or √count. Then an empty bin is left out or gets 1.
Errors = Literal["equal", "counts", "counts or 1"]


def chi_square_fits(spectra: FloatArray) -> list[Peaks]:
    """Every fit that weighs the bins by their own counts, as a χ² fit of a histogram does.

    It follows the sparse bins at the peaks' sharp edges, and loses an area equal to its χ².
    """
    return histogram_fits(spectra, BINS, ["counts", "counts or 1"], [BULK_EDGE])


def histogram_fits(
    spectra: FloatArray, bins: Iterable[int], errors: Iterable[Errors], ends: Iterable[float]
) -> list[Peaks]:
    """Fit the pooled histogram from 0 to an end, in every combination of the choices."""
    start = np.array(astuple(fit_bulk(spectra))[: len(Peaks._fields)])
    return [_fit(spectra, start, *reading) for reading in product(bins, errors, ends)]


def _fit(spectra: FloatArray, start: Array, bins: int, errors: Errors, end: float) -> Peaks:
    counts, edges = np.histogram(spectra, bins, (0, end))
    centres, area = (edges[1:] + edges[:-1]) / 2, len(spectra) * end / bins
    weights = np.ones(bins) if errors == "equal" else 1 / np.sqrt(np.maximum(counts, 1))
    if errors == "counts":
        weights[counts == 0] = 0

    def gaussian(count: float, mean: float, width: float) -> Array:
        """The derivatives by the count, the mean and the width."""
        z = (centres - mean) / width
        unit = area * np.exp(-z * z / 2) / (width * math.sqrt(2 * math.pi))
        return np.array([unit, unit * count * z / width, unit * count * (z * z - 1) / width])

    def residuals_and_jacobian(point: Array) -> tuple[Array, Array]:
        signal, noise = gaussian(*point[[0, 2, 3]]), gaussian(point[1], 1.0, point[4])
        residuals = point[0] * signal[0] + point[1] * noise[0] - counts
        jacobian = np.array([signal[0], noise[0], signal[1], signal[2], noise[2]])
        return residuals * weights, (jacobian * weights).T

    bounds = np.full(5, MIN_WIDTH), np.full(5, np.inf)
    return Peaks(*least_squares(residuals_and_jacobian, start, *bounds).tolist())
