"""Series without gaps."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

import powmap._core as _core
from powmap._analysis.factors import FactorTest
from powmap._analysis.modes import (
    Modes,
    has_two_dimensions,
    leading_modes,
    modes_from_rows,
    residual_scales,
    without_market,
)
from powmap._analysis.random_signs import SeriesFactorTest
from powmap._analysis.sample import FEW_ROWS
from powmap._analysis.series import SeriesSample
from powmap._checks import FloatArray
from powmap._engine import FittedFactors, correlation, eigenvalues, fit_factors, power_map
from powmap._fits import UncorrelatedCount, count_uncorrelated
from powmap._noise.sampling import Sampling
from powmap._noise.variances import Deflation, PairSums, sampling_sums
from powmap._text.words import Log

# With this many terms, the roundings of single precision cancel in the noise share to about 1e-7.
_MANY_TERMS = 1e10


def complete_sample(series: FloatArray, sampling: Sampling) -> "CompleteSample":
    matrix = correlation(series, halflife=sampling.halflife)
    n_obs, n_series = series.shape
    if n_obs < n_series:
        return WideSample(matrix, sampling.standardise(series, np.float64), sampling)
    return CompleteSample(matrix, sampling.standardise(series, _precision(series)), sampling)


def _precision(z: FloatArray) -> str:
    return "float32" if z.size * z.shape[1] >= _MANY_TERMS else "float64"


class CompleteSample(SeriesSample):
    def __init__(self, matrix: FloatArray, z: FloatArray, sampling: Sampling) -> None:
        weighted = float(sampling.effective_rows[0])
        super().__init__(matrix, z, sampling, weighted if sampling.halflife else float(len(z)))

    def pair_sums(self, market: Modes) -> tuple[PairSums, PairSums | None]:
        given = np.asarray(self.z, _precision(self.z)), self.sampling.weights, self.matrix
        whole = sampling_sums(*given)
        if (scales := residual_scales(market)) is None:
            return whole, None
        mode = Deflation(
            market.values[0], market.vectors[:, 0], self.scores(market.vectors)[:, 0], scales
        )
        rest = sampling_sums(*given, mode)
        return whole, rest if has_two_dimensions(rest.squares, len(scales)) else None

    def residuals(self, market: Modes) -> Self:
        dtype = self.z.dtype
        rest = np.outer(
            -self.scores(market.vectors)[:, 0].astype(dtype), market.vectors[:, 0].astype(dtype)
        )
        rest += self.z
        rest /= np.sqrt(1 - market.values[0] * market.vectors[:, 0] ** 2)
        return type(self)(without_market(self.matrix, market), rest, self.sampling)

    @cached_property
    def evened_matrix(self) -> FloatArray:
        """T × T, if there are fewer rows than series."""
        return self.measured(_core.Adjustment(None, False, None))

    def find_evened_modes(self, count: int) -> Modes:
        modes = leading_modes(self.evened_matrix, count)
        if len(self.evened_matrix) < len(self.matrix):
            return modes_from_rows(modes, self.evened, self.sampling.weights)
        return modes

    def factor_test(self, remove_market: bool) -> FactorTest:
        return _CompleteFactorTest(self, remove_market)

    def uncorrelated(self, seed: int, log: Log) -> UncorrelatedCount | None:
        if self.sampling.halflife or self.n_obs < FEW_ROWS:
            return super().uncorrelated(seed, log)
        return count_uncorrelated(self.z, self.memory, seed)

    def note_limits(self, log: Log) -> None:
        super().note_limits(log)
        if self.weighted_obs != self.n_obs:
            log.notes.append(
                f"The weights leave {self.weighted_obs:.0f} effective rows."
                + " The Gaussian band uses that number and is approximate; the shuffled band uses "
                "the weights themselves." * (self.memory is None)
            )


class WideSample(CompleteSample):
    """More series than rows. Before the map, the T × T matrix of the rows tells all."""

    @cached_property
    def _of_rows(self) -> FloatArray:
        roots = np.sqrt(len(self.matrix) * self.sampling.weights)
        return correlation(self.z.T * roots, normalize=False)

    def spectra(self, powers: Sequence[float]) -> list[FloatArray]:
        if 1 in powers and 1 not in self._spectra:
            zeros = np.zeros(len(self.matrix) - self.n_obs)
            self._spectra[1] = np.sort(np.append(zeros, eigenvalues(self._of_rows)))
        return super().spectra(powers)

    def leading(self, count: int) -> Modes:
        return modes_from_rows(leading_modes(self._of_rows, count), self.z, self.sampling.weights)


class _CompleteFactorTest(SeriesFactorTest):
    def __init__(self, whole: CompleteSample, remove_market: bool) -> None:
        super().__init__(whole, remove_market)
        self._whole = whole.evened_matrix
        self._is_of_rows = len(self._whole) < self.z.shape[1]

    def fit(self, directions: FloatArray) -> FittedFactors:
        matrix = None if self._is_of_rows or not directions.size else self._whole
        return fit_factors(self.z, self.sampling.weights, directions, matrix=matrix)

    def spectrum(self, q: float, kept: int) -> FloatArray:
        if self.removed or (self._is_of_rows and q != 1):
            return eigenvalues(self.sample.measured(self.adjustment(kept), q))
        return eigenvalues(power_map(self._whole, q))
