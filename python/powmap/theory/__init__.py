"""The spectra of noisy and power-mapped correlation matrices, without drawing any.

Equation numbers are those of Guhr and Kälber's paper.
"""

from powmap.theory._entries import effective_length, entry_variance
from powmap.theory._expected import expected_density, rows_needed
from powmap.theory._noise import marchenko_pastur, noise_band, noise_density, zero_mass
from powmap.theory._sectors import mapped_density, per_sector_density, sample_density, signal_mean
from powmap.theory._signal_scale import fit_signal_scale

__all__ = [
    "effective_length",
    "entry_variance",
    "expected_density",
    "fit_signal_scale",
    "mapped_density",
    "marchenko_pastur",
    "noise_band",
    "noise_density",
    "per_sector_density",
    "rows_needed",
    "sample_density",
    "signal_mean",
    "zero_mass",
]
