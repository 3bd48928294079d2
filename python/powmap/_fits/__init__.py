"""Fits to spectra and matrices."""

from powmap._fits.best_power import (
    OptimalPower,
    choose_power,
    optimal_power,
    optimal_power_of_spectra,
)
from powmap._fits.bulk import BulkFit, fit_bulk, noise_ratio_text
from powmap._fits.density import SpectralDensity, spectral_density
from powmap._fits.gaussians import MIN_WIDTH, Peaks, TwoGaussians
from powmap._fits.least_squares import least_squares
from powmap._fits.spectra import BULK_EDGE, Array, as_spectra
from powmap._fits.uncorrelated import UncorrelatedCount, count_uncorrelated, estimate_uncorrelated
from powmap._fits.valley import find_valley
from powmap._fits.widths import LENGTHS, POWERS, Scaling, scaling, scaling_of_spectra

__all__ = [
    "BULK_EDGE",
    "LENGTHS",
    "MIN_WIDTH",
    "POWERS",
    "Array",
    "BulkFit",
    "OptimalPower",
    "Peaks",
    "Scaling",
    "SpectralDensity",
    "TwoGaussians",
    "UncorrelatedCount",
    "as_spectra",
    "choose_power",
    "count_uncorrelated",
    "estimate_uncorrelated",
    "find_valley",
    "fit_bulk",
    "least_squares",
    "noise_ratio_text",
    "optimal_power",
    "optimal_power_of_spectra",
    "scaling",
    "scaling_of_spectra",
    "spectral_density",
]
