"""The noise ratio from counting eigenvalues, which assumes no shape for the peaks.

The constants are quantiles of the count's error over thousands of resolved spectra of random sector
models. tests/fits/survey.py measures the interval on others.
"""

import math
from dataclasses import dataclass

import numpy as np

from powmap._fits.spectra import Array

_ROUNDING = 1e-5  # of a float32 spectrum
_PEAK_END = 3  # the noise peak ends so many of its widths above 1
_DIP_WINDOW = 0.15  # of the distance between the peaks
_HIDDEN = (1.0, 7.5)  # the least and the most, in units of `PeakCounts.overlap`
_HIDDEN_BY_ONE = (2.0, 5.0)  # so much more if the left peak is all one sector
_WEAK = (1.4, 0.1)  # below and above, per unit of log r that the mean cut off
_UNSEEN = (0.09, 0.02)  # below and above, in log r: for sectors too weak or too small to show
_SAMPLING = 0.6  # of Poisson's error, since eigenvalues repel each other


@dataclass(frozen=True)
class PeakCounts:
    """Counts per spectrum.

    Attributes
    ----------
    total : float
        The eigenvalues in both peaks, K − B.
    right : float
        Those to the right of the dip.
    noise : float
        As many of those, from the top, as have the mean 1: a weak sector would pull it down.
    overlap : float
        The scale of the share of `noise` that is really the left peak's tail.
    one_sector : float
        The largest sector's share of the left peak.
    """

    n_spectra: int
    total: float
    right: float
    noise: float
    overlap: float
    one_sector: float

    @property
    def ratio(self) -> float:
        return math.exp(self._log_ratio(self.noise))

    def interval(self, fitted_ratio: float) -> tuple[float, float]:
        """A 95% interval for the true ratio, which the count and the fit tend to overstate."""
        least = min(self.noise, self.total * fitted_ratio / (1 + fitted_ratio))
        hidden = self.overlap * (_HIDDEN + self.one_sector * np.array(_HIDDEN_BY_ONE))
        high = self._log_ratio(self.noise * max(1 - hidden[0], 1 / 2))
        low = self._log_ratio(least * max(1 - hidden[1], 1 / 8))
        # A weak sector betrays only its lower half by the mean.
        weak = self._log_ratio(self.right) - self._log_ratio(self.noise)
        poisson = math.sqrt((1 / self.noise + 1 / (self.total - self.noise)) / self.n_spectra)
        return (
            math.exp(low - _WEAK[0] * weak - _UNSEEN[0] - _SAMPLING * poisson),
            math.exp(high + _WEAK[1] * weak + _UNSEEN[1] + _SAMPLING * poisson),
        )

    def _log_ratio(self, noise: float) -> float:
        return math.log(noise / (self.total - noise))


def count_peaks(spectra: Array, bulk: Array, valley: float) -> PeakCounts:
    """Count the ascending, pooled `bulk` of `spectra`, which has a dip at `valley`."""
    left, offsets = bulk[bulk <= valley], bulk[bulk > valley] - 1 + _ROUNDING
    width = _upper_width(offsets[offsets >= 0], 1 - valley)
    offsets = offsets[offsets <= _PEAK_END * width]
    noise = max(int(np.count_nonzero(np.cumsum(offsets[::-1]) >= 0)), 1)

    # The left peak runs on beneath the other as far as the dip is filled, and the further the
    # more of it is one sector: n series have the eigenvalue 1 + (n − 1)(1 − μ_B).
    distance = 1 - left.mean()
    window = _DIP_WINDOW * distance
    in_dip = np.count_nonzero(np.abs(bulk - valley) < window / 2) / window
    largest = spectra.max(axis=1).mean() - 1
    one_sector = min(float(largest / distance * len(spectra) / left.size), 1)
    if largest <= _PEAK_END * width:  # the large eigenvalues were left out, so assume the worst
        one_sector = 1
    reach = (width + left.std()) / 2
    overlap = float((in_dip * width / noise) * (in_dip * reach / noise) * one_sector)
    n = len(spectra)
    total, right = (left.size + offsets.size) / n, offsets.size / n
    return PeakCounts(n, total, right, noise / n, overlap, one_sector)


def _upper_width(offsets: Array, limit: float) -> float:
    """The root mean square of the noise peak's upper half, without small sectors' eigenvalues."""
    if offsets.size == 0:
        return _ROUNDING
    near = offsets[offsets <= max(limit, offsets[0])]
    width = 1.4826 * float(np.median(near))
    for _ in range(5):
        width = math.sqrt(np.mean(offsets[offsets <= _PEAK_END * width] ** 2))
    return width
