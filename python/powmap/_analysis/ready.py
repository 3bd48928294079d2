"""A ready matrix. Nothing is known of its rows but their number, so they are taken as Gaussian."""

from functools import cached_property
from typing import Self

import numpy as np

import powmap._core as _core
from powmap._analysis.factors import Count, FactorTest
from powmap._analysis.modes import Modes, has_two_dimensions, residual_scales, without_market
from powmap._analysis.sample import Sample
from powmap._checks import FloatArray
from powmap._engine import eigh, fit_factors
from powmap._noise.sampling import Sampling, no_gaps
from powmap._noise.variances import PairSums, gaussian_sums
from powmap._text.words import Log

_MOST_SIMULATED_ROWS = 20_000  # more would only find still weaker factors


class ReadySample(Sample):
    def __init__(self, matrix: FloatArray, n_obs: int) -> None:
        super().__init__(matrix, n_obs, float(n_obs))

    def pair_sums(self, market: Modes) -> tuple[PairSums, PairSums | None]:
        whole = gaussian_sums(self.matrix, self.n_obs)
        if residual_scales(market) is None:
            return whole, None
        rest = gaussian_sums(without_market(self.matrix, market), self.n_obs)
        return whole, rest if has_two_dimensions(rest.squares, len(self.matrix)) else None

    def without(self, market: Modes) -> Self:
        return type(self)(without_market(self.matrix, market), self.n_obs)

    def shuffled_edges(self, q: float, copies: int, seed: int) -> None:
        return None

    def factor_test(self, remove_market: bool) -> FactorTest:
        return _ReadyFactorTest(self, remove_market)

    def note_limits(self, log: Log) -> None:
        log.notes.append(
            "Without the series there is no shuffled band, and the noise share and the counts of "
            "factors assume independent Gaussian rows. Fat tails or memory would add noise."
        )


class _ReadyFactorTest(FactorTest):
    def __init__(self, whole: ReadySample, remove_market: bool) -> None:
        rows = min(whole.n_obs, _MOST_SIMULATED_ROWS)
        super().__init__(Sampling(*no_gaps(rows, len(whole.matrix))), whole.n_obs, remove_market)
        self._whole = whole
        self._read = whole.without(whole.leading(1)) if remove_market else whole

    def count_unmapped(self, count: Count, most: int) -> int:
        return most

    def leading(self, count: int) -> Modes:
        return self._whole.leading(count)

    def spectrum(self, q: float, kept: int) -> FloatArray:
        return self._read.spectra([q])[0]

    def null(self, directions: FloatArray) -> _core.NullModel:
        n_obs, n_factors = len(self.sampling.weights), directions.shape[1]
        loadings = directions
        own: FloatArray = np.ones(len(directions))
        if n_factors:
            fit = fit_factors(self._rows, np.ones(len(self._rows)), directions)
            loadings, own = fit.loadings, fit.own
        return _core.NullModel.gaussian(loadings, np.sqrt(own * n_obs / max(n_obs - n_factors, 1)))

    @cached_property
    def _rows(self) -> FloatArray:
        """K rows whose mean products are the matrix, less any negative eigenvalues."""
        values, vectors = eigh(self._whole.matrix.astype(np.float32))
        return np.ascontiguousarray((vectors * np.sqrt(len(values) * values.clip(0))).T)
