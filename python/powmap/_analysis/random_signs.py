"""The null for the factors of series: copies whose residuals have random signs."""

import numpy as np

import powmap._core as _core
from powmap._analysis import noise
from powmap._analysis.factors import Count, FactorTest
from powmap._analysis.modes import Modes
from powmap._analysis.series import COPIES_WITH_MEMORY, SeriesSample
from powmap._checks import FloatArray
from powmap._engine import FittedFactors, eigh, fit_factors
from powmap._noise.surrogates import combined, cosine_surrogates, row_scales
from powmap.theory import noise_band

# Cosine coefficients are not quite independent, least of all in a short record, with gaps or with a
# long echo. Unrelated series then top their copies by some percent.
_ALLOWANCE_WITH_MEMORY = 0.1
_GROWTH = 1.4  # of the count in a round, for another round to be worth its time


class SeriesFactorTest(FactorTest):
    """Its copies give the residuals of the evened series random signs: in time, or by frequency."""

    def __init__(self, whole: SeriesSample, remove_market: bool) -> None:
        super().__init__(whole.sampling, whole.n_obs, remove_market)
        self.sample = whole
        self.z = whole.evened
        if whole.memory:
            self.allowance = _ALLOWANCE_WITH_MEMORY
            self.most_copies = min(self.most_copies, COPIES_WITH_MEMORY)

    def leading(self, count: int) -> Modes:
        return self.sample.evened_modes(count)

    def count_unmapped(self, count: Count, most: int) -> int:
        if not self.sample.memory:
            return super().count_unmapped(count, most)
        # Unrelated copies have all of the variance at the slow frequencies, and hide much. So the
        # factors found are kept in turn, until that adds little.
        kept, found = 0, count(1.0, 0, most, 1)
        while _GROWTH * kept < found < most:
            kept, found = found, count(1.0, found, most, 1 + found)
        return found

    def candidates(self, above_band: int) -> int:
        if not self.sample.memory:
            return above_band
        return max(above_band, self.above_independent_noise())

    def above_independent_noise(self) -> int:
        edges = noise_band(self.z.shape[1], round(self.sampling.effective_rows.max()))
        return noise.band(self.spectrum(1.0, 0), *edges).above

    def fit(self, directions: FloatArray) -> FittedFactors:
        return fit_factors(self.z, self.sampling.weights, directions)

    def null(self, directions: FloatArray) -> _core.NullModel:
        fit = self.fit(directions)
        return self._signs_by_frequency(fit) if self.sample.memory else self._signs_in_time(fit)

    def _signs_in_time(self, fit: FittedFactors) -> _core.NullModel:
        return _core.NullModel.flipped(
            fit.loadings,
            self.z,
            fit.scores,
            np.linalg.cholesky(fit.posterior).transpose(0, 2, 1),
            fit.pattern,
            self.sampling.weights * (1 + np.einsum("tr,tr->t", fit.scores, fit.scores)),
            1 / np.maximum(self.sampling.shares, 1e-30),
        )

    def _signs_by_frequency(self, fit: FittedFactors) -> _core.NullModel:
        sampling, scores = self.sampling, fit.scores
        rest = self.z - combined(scores, fit.loadings)
        rest /= np.sqrt(fit.own + 1e-20).astype(np.float32)
        residuals = cosine_surrogates(rest)
        # Over all rows alike, the row scales leave each series' variance as it is.
        is_partial = sampling.halflife or not sampling.rows_of.all()
        scales = row_scales(rest) if is_partial else np.ones(len(rest))
        # The fit takes most from the frequencies at which the factors move. They get it back.
        leverage: FloatArray = np.zeros(2 * len(rest))
        if scores.size:
            rows = cosine_surrogates(scores, scales).coefficients()
            basis = _whitened(rows, np.ones(len(rows)))
            leverage = np.square(basis).sum(axis=1) * len(rest) / self.sample.weighted_obs
            scores = _whitened(scores, sampling.weights)  # expected scores vary less than factors
        variances = np.einsum("pt,t->p", sampling.rows_of, sampling.weights * scales**2)
        sizes = np.sqrt(fit.own * sampling.shares / variances[sampling.pattern])
        residuals.rescale((1 - np.minimum(leverage, 0.5)) ** -0.5, sizes)
        return _core.NullModel.cosine(fit.loadings, scores, residuals)


def _whitened(x: FloatArray, weights: FloatArray) -> FloatArray:
    """Return x·(xᵀ W x)^(−1/2), whose columns are orthonormal under the weights."""
    values, vectors = eigh(np.einsum("tr,ts->rs", x * weights[:, None], x))
    return combined(x, np.einsum("rj,sj->rs", vectors / np.sqrt(values.clip(1e-6)), vectors))
