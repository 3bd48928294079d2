"""Why a value differs from the paper's: each cause is shown by measuring again without it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._engine import SectorModel
from powmap._fits import BULK_EDGE, BulkFit, TwoGaussians, fit_bulk, noise_ratio_text
from powmap._paper.readings import BINS, chi_square_fits, histogram_fits
from powmap.theory import signal_mean

_ENDS = np.linspace(1.2, BULK_EDGE, 11).tolist()


class Cause(NamedTuple):
    """One line, and what the quantity comes to once the cause is allowed for."""

    text: str
    values: Sequence[float]


def held_centre(spectra: FloatArray, model: SectorModel, n_obs: int) -> Cause:
    fit = fit_bulk(spectra)
    scale = fit.signal_width * math.sqrt(n_obs)
    return Cause(
        f"we hold μ_B at (3.3), {signal_mean(model):.2f}, beside the peak at "
        f"{fit.signal_mean:.2f}; with μ_B fitted too, v_B is {scale:.1f}",
        [scale],
    )


def bin_weights(spectra: FloatArray, quantity: str) -> Cause:
    values = [getattr(peaks, quantity) for peaks in chi_square_fits(spectra)]
    style = ".0f" if min(values) > 10 else ".3f"
    text = (
        f"likely the fit's weights: ours are equal; with those of χ², {BINS[0]} to {BINS[-1]} bins "
        f"give {min(values):{style}} to {max(values):{style}}"
    )
    if quantity == "ratio":
        text += f"; ours is {noise_ratio_text(fit_bulk(spectra))}"
    return Cause(text, values)


def rival_minimum(spectra: FloatArray, model: SectorModel, other_width: float) -> Cause:
    bulk = np.sort(spectra[np.abs(spectra) <= BULK_EDGE])
    gaussians = TwoGaussians(bulk.astype(np.float64), len(spectra), None)
    true_ratio = model.uncorrelated / (sum(model.sizes) - len(model.sizes))
    peaks = gaussians.truest_minimum(gaussians.nearest_minimum(), true_ratio)
    value = peaks.noise_width / other_width
    return Cause(
        f"the bottom fit has two minima; the one nearer the model's true r gives {value:.2f}",
        [value],
    )


def no_dip(fit: BulkFit, reference: BulkFit) -> Cause:
    value = fit.noise_ratio / reference.noise_ratio
    return Cause(
        "the middle structure's peaks are not resolved, so we give no r; the paper takes the "
        f"fitted curve as it is, which gives {value:.1f}",
        [value],
    )


def short_series(lengths: Sequence[int], widths: FloatArray) -> Cause:
    slope = _slope(lengths[-2:], widths[-2:])
    return Cause(
        "the law is the limit for large T, where the peaks are apart: from T = "
        f"{lengths[-2]} to {lengths[-1]} the exponent is {slope:.2f}",
        [slope],
    )


def diagonal_noise(lengths: Sequence[int], widths: FloatArray, q: float) -> Cause:
    # The variance (4.11) of a mapped diagonal entry adds to that of the eigenvalues.
    off_diagonal = np.sqrt(np.abs(widths**2 - 2 * q**2 / np.array(lengths)))
    slope = _slope(lengths, off_diagonal)
    return Cause(
        "the law leaves out the noise q√(2/T) on the diagonal of M Mᵀ/T; without that the "
        f"exponent is {slope:.2f}",
        [slope],
    )


def fitted_range(short: FloatArray, long: FloatArray) -> Cause:
    before, after = (
        np.array([peaks.noise_width for peaks in histogram_fits(spectra, [60], ["equal"], _ENDS)])
        for spectra in (short, long)
    )
    falls = (100 * (1 - after / before)).tolist()
    return Cause(
        f"T = 1000, q = 1 has no noise peak, so σ_0 depends on where the fit ends: ends from "
        f"{_ENDS[0]:g} to {_ENDS[-1]:g} give {min(falls):.0f} to {max(falls):.0f}",
        falls,
    )


def _slope(lengths: Sequence[int], widths: FloatArray) -> float:
    return float(np.polyfit(np.log(lengths), np.log(widths), 1)[0])
