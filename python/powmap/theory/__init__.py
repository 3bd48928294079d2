"""Closed forms for the spectra of noisy and power-mapped correlation matrices.

Equation numbers are those of Guhr and Kälber's paper.
"""

from powmap.theory._noise import marchenko_pastur, noise_band, noise_density, zero_mass

__all__ = ["marchenko_pastur", "noise_band", "noise_density", "zero_mass"]
