"""Memory: rows that depend on earlier ones, and what that does to the noise in correlations.

After the cosine transform the rows of a stationary series are nearly independent. So whatever is
done to independent rows, random signs above all, is done there.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._noise.surrogates import (
    combined,
    cosine_surrogates,
    damp_shocks,
    row_scales,
    spaced_series,
)
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

_TAPERED = 0.1  # of the rows, at each end
ROWS_LEFT_BY_TAPER = (1 - _TAPERED) ** 2 / (1 - 1.25 * _TAPERED)  # Kish
_PROBED = 128  # series
_STEADY = 0.15  # the scatter of the row scales, up to which surrogates pass for Gaussian


def find_memory(z: FloatArray, modes: FloatArray | None = None) -> "Memory | None":
    """Return the memory of standardised series, or None if their rows can pass for independent.

    Strong factors can hide the memory of the rest, and would pass for a common volatility. Their
    orthonormal vectors, the `modes`, are set aside for both.
    """
    modes = np.zeros((z.shape[1], 0)) if modes is None else modes
    with progress_bar("memory") as report:
        lags, autocorrelations = _core.find_memory(z, modes, thread_count(None), report)
    if not lags:
        return None
    z, modes = np.asarray(z, np.float32), modes.astype(np.float32)
    candidates: list[FloatArray] = [z]
    if modes.size:
        candidates.append(z - combined(combined(np.nan_to_num(z), modes.T), modes))
    # A true common volatility shows in both, so the calmer estimate holds less signal.
    scales = min(map(row_scales, candidates), key=np.std)
    probes = [spaced_series(x, _PROBED).copy() for x in candidates]
    lag = lags[np.abs(autocorrelations).argmax()]
    slowest = max(probes, key=lambda x: abs(mean_autocorrelation(x, lag)))
    return Memory(z, scales, np.array(lags), np.array(autocorrelations), slowest)


@dataclass(frozen=True, eq=False)
class Memory:
    z: FloatArray  # standardised, with NaN in the gaps
    scales: FloatArray  # the common volatility of each row
    lags: NDArray[np.intp]  # at which the mean autocorrelation is beyond chance
    autocorrelations: FloatArray
    probe: FloatArray  # some of the series, or of their residuals if those show more memory

    def of(self, residuals: FloatArray) -> Self:
        return replace(self, z=np.asarray(residuals, np.float32))

    @cached_property
    def surrogates(self) -> _core.CosineSurrogates:
        """Unrelated copies with the memory, the gaps and the row scales of the series."""
        return cosine_surrogates(self.z)

    def is_steady(self) -> bool:
        """Tell whether the rows, and the steps between them, are all of much the same size."""
        steps = np.diff(spaced_series(self.z, _PROBED), axis=0)
        steps = steps[:, ~np.isnan(steps).all(axis=0)]
        return bool(steps.size and max(self.scales.std(), row_scales(steps).std()) <= _STEADY)

    def steady_surrogates(self) -> _core.CosineSurrogates:
        """The same with one scale for all rows, which leaves them Gaussian."""
        return cosine_surrogates(self.z / self.scales[:, None], np.ones(len(self.z)))

    def independent_rows(self) -> FloatArray:
        """Return the cosine coefficients, with the strongest frequencies scaled down.

        The weak ones are not scaled up, and the record is tapered (Tukey): what leaks from its ends
        is alike in all series.
        """
        ends = np.minimum(np.arange(len(self.z)), np.arange(len(self.z))[::-1]) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(ends / (_TAPERED * len(self.z)), 1))
        z = damp_shocks(self.z, np.full(len(self.z), 1 / len(self.z)))
        rows = cosine_surrogates(z, row_scales(z) / taper).coefficients()
        sizes = np.sqrt(np.mean(rows**2, axis=1, keepdims=True))
        return np.asarray(rows / np.maximum(sizes, max(float(np.quantile(sizes, 0.75)), 1)))

    @cached_property
    def coefficients(self) -> FloatArray:
        """The cosine transform of the rows at their own scales, as the variance weighs them."""
        return cosine_surrogates(self.z, np.ones(len(self.z))).coefficients()


def mean_autocorrelation(z: FloatArray, lag: int) -> float:
    present = ~np.isnan(z)
    z = np.where(present, z, 0)
    variance = np.einsum("tk,tk", z, z, dtype=float) / np.count_nonzero(present)
    pairs = np.count_nonzero(present[lag:] & present[:-lag])
    return float(np.einsum("tk,tk", z[lag:], z[:-lag], dtype=float) / (pairs * variance + 1e-30))
