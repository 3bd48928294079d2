"""The two-Gaussian fit (4.21) to the bulk of a spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from powmap._fits.gaussians import MIN_COUNT, MIN_WIDTH, TwoGaussians
from powmap._fits.peak_counts import count_peaks
from powmap._fits.spectra import BULK_EDGE, Array, as_spectra
from powmap._fits.valley import find_valley
from powmap._text.notebook import result_html

_MIN_SERIES = 80  # with fewer, single eigenvalues make bumps as large as the peaks
_MIN_IN_PEAK = 20  # a smaller cluster of eigenvalues occurs by accident in real panels
_MAX_EXCESS = 1.2  # of the fitted counts over the true one, since no peak is quite Gaussian
_MAX_NOISE_WIDTH = 0.35  # a wider peak at 1 covers all of (0, 1), where the other must lie


@dataclass(frozen=True, repr=False)
class BulkFit:
    """Two Gaussians fitted to the bulk of a spectrum: R_B G(λ − μ_B, σ_B²) + R_0 G(λ − 1, σ_0²).

    Attributes
    ----------
    signal_count, noise_count : float
        R_B and R_0, the eigenvalues per matrix in the left peak and in the peak at 1.
    signal_mean : float
        μ_B, the centre of the left peak.
    signal_width, noise_width : float
        The standard deviations σ_B and σ_0.
    resolved : bool
        Whether two peaks are really there. If not, the numbers describe a curve and no more.
    reason : str or None
        Why the peaks are not resolved.
    noise_ratio_interval : tuple of float, or None
        A 95% interval for the true ratio κ/(K − κ − B), or None if the peaks are not resolved.
        `noise_ratio` tends to be too high, and may lie above it.
    """

    signal_count: float
    noise_count: float
    signal_mean: float
    signal_width: float
    noise_width: float
    resolved: bool
    reason: str | None = None
    noise_ratio_interval: tuple[float, float] | None = None

    @property
    def noise_ratio(self) -> float:
        """r = R_0 / R_B (4.22), meaningful only if `resolved`. See `noise_ratio_interval`."""
        return self.noise_count / self.signal_count

    @property
    def separation(self) -> float:
        """H = 1 − μ_B − σ_B − σ_0 (4.18), the room between the peaks."""
        return 1 - self.signal_mean - self.signal_width - self.noise_width

    def __repr__(self) -> str:
        if not self.resolved:
            return f"BulkFit(resolved=False, reason={self.reason!r})"
        return (
            f"BulkFit(resolved=True, noise_ratio={noise_ratio_text(self)}, "
            f"separation={self.separation:.3g}, signal_count={self.signal_count:.1f}, "
            f"noise_count={self.noise_count:.1f}, signal_mean={self.signal_mean:.3g}, "
            f"signal_width={self.signal_width:.3g}, noise_width={self.noise_width:.3g})"
        )

    def _repr_html_(self) -> str:
        if not self.resolved:
            return result_html("Two-peak fit", {"resolved": False, "reason": self.reason})
        facts = {
            "noise ratio r": noise_ratio_text(self),
            "separation H": self.separation,
            "signal count R_B": self.signal_count,
            "noise count R_0": self.noise_count,
            "signal mean μ_B": self.signal_mean,
            "signal width σ_B": self.signal_width,
            "noise width σ_0": self.noise_width,
        }
        return result_html("Two-peak fit", facts)


def noise_ratio_text(fit: BulkFit) -> str:
    """The ratio as it is printed everywhere: "1.24 (true ratio 0.98 to 1.15, 95%)", or "none"."""
    if not fit.resolved:
        return "none"
    if fit.noise_ratio_interval is None:
        return f"{fit.noise_ratio:.2f}"
    low, high = fit.noise_ratio_interval
    low, high = math.floor(100 * low) / 100, math.ceil(100 * high) / 100
    return f"{fit.noise_ratio:.2f} (true ratio {low:.2f} to {high:.2f}, 95%)"


def fit_bulk(eigenvalues: ArrayLike) -> BulkFit:
    """Fit the peak of true correlations and the peak of noise, and say whether both are there.

    The fit is by least squares on the density between −2.2 and 2.2. It finds its own bins and
    starting values. The peaks are resolved if there are at least 80 series, the density has a
    significant dip between a left peak and a peak centred on 1, and the fitted peaks stand apart
    and hold 20 eigenvalues each, but not far more than there are, and the left one is clear of 0.
    Of minima that fit about equally well, the one is taken whose ratio is nearest to that found by
    counting the eigenvalues of each peak.

    Parameters
    ----------
    eigenvalues : array_like, shape (K,) or (size, K)
        One spectrum, or one in each row, in any order. Rows are pooled and counts are per row.

    Returns
    -------
    BulkFit
        The two peaks, whether they are resolved, and if so the noise ratio.

    Examples
    --------
    >>> runs = pm.ensemble(pm.SectorModel.preset("reference"), n_obs=1650, q=1.5, size=25)
    >>> pm.fit_bulk(runs.eigenvalues[:, 0]).resolved
    True

    References
    ----------
    T. Guhr and B. Kälber, A New Method to Estimate the Noise in Financial Correlation Matrices.
    """
    spectra = as_spectra(eigenvalues)
    n_spectra, n_series = spectra.shape
    bulk, valley = _bulk_and_valley(spectra)
    if bulk.size == 0:
        reason = f"no eigenvalue lies in the bulk, below {BULK_EDGE}"
        return BulkFit(MIN_COUNT, MIN_COUNT, 1.0, MIN_WIDTH, MIN_WIDTH, False, reason)
    gaussians = TwoGaussians(bulk, n_spectra, valley)
    peaks = gaussians.nearest_minimum()
    reach = peaks.signal_mean + peaks.signal_width + peaks.noise_width
    if n_series < _MIN_SERIES:
        reason = f"it takes {_MIN_SERIES} series to tell two peaks apart, not {n_series}"
    elif valley is None:
        reason = "the bulk of the spectrum does not part into a left peak and a peak at 1"
    elif reach >= 1 or peaks.noise_width > _MAX_NOISE_WIDTH:
        reason = "the two peaks in the bulk of the spectrum overlap too much"
    elif min(peaks.signal_count, peaks.noise_count) < _MIN_IN_PEAK:
        reason = f"one of the two peaks holds fewer than {_MIN_IN_PEAK} eigenvalues"
    else:
        counts = count_peaks(spectra, bulk, valley)
        peaks = gaussians.truest_minimum(peaks, counts.ratio)
        counted = (peaks.signal_count + peaks.noise_count) * n_spectra
        if counted > _MAX_EXCESS * bulk.size:
            reason = "the two fitted peaks hold more eigenvalues than the bulk of the spectrum has"
        elif peaks.signal_mean <= peaks.signal_width:
            reason = "the left peak lies at 0, where series are combinations of others"
        else:
            return BulkFit(*peaks, True, None, counts.interval(peaks.ratio))
    return BulkFit(*peaks, False, reason)


def has_valley(spectrum: ArrayLike) -> bool:
    """Whether `fit_bulk` could find the peaks resolved. This is far quicker than the fit."""
    return _bulk_and_valley(as_spectra(spectrum))[1] is not None


def _bulk_and_valley(spectra: Array) -> tuple[Array, float | None]:
    n_spectra, n_series = spectra.shape
    bulk = np.sort(spectra[np.abs(spectra) <= BULK_EDGE])
    enough = n_series >= _MIN_SERIES and bulk.size >= n_spectra * _MIN_SERIES / 2
    return bulk, find_valley(bulk) if enough else None
