"""What series with and without gaps have in common: copies can be made of them."""

from abc import abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

import powmap._core as _core
from powmap._analysis import noise
from powmap._analysis.factors import Count, FactorTest
from powmap._analysis.modes import Modes
from powmap._analysis.sample import Sample
from powmap._checks import FloatArray
from powmap._engine import FittedFactors, fit_factors
from powmap._noise.memory import (
    Memory,
    combined,
    cosine_surrogates,
    damp_shocks,
    find_memory,
    row_scales,
    surrogate_ends,
)
from powmap._noise.sampling import Sampling
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import Log
from powmap.theory import noise_band

# Cosine coefficients are not quite independent, least of all in a short record, with gaps or with a
# long echo. Unrelated series then top their copies by some percent.
_ALLOWANCE_WITH_MEMORY = 0.1
_COPIES_WITH_MEMORY = 9  # at most, since each needs a transform
_GROWTH = 1.4
_MOST_MODES = 10  # that are set aside to find the memory, and at most one for five series


class SeriesSample(Sample):
    least_inflation = 1.0  # for the rows that the means of a cycle have used up

    def __init__(
        self, matrix: FloatArray, z: FloatArray, sampling: Sampling, weighted_obs: float
    ) -> None:
        super().__init__(matrix, len(z), weighted_obs)
        self.z = z  # standardised
        self.sampling = sampling

    @cached_property
    def memory(self) -> Memory | None:
        count = min(_MOST_MODES, min(self.z.shape) // 5)
        return find_memory(self.z, self.evened_modes(count).vectors if count else None)

    @property
    def has_memory(self) -> bool:
        return self.memory is not None

    def scores(self, vectors: FloatArray) -> FloatArray:
        return np.asarray(self.z @ vectors.astype(self.z.dtype), float)

    @cached_property
    def inflation(self) -> float:
        return self.inflation_without(None)

    def inflation_without(self, market: Modes | None) -> float:
        vector = None if market is None else market.vectors[:, 0]
        found = self.memory.inflation(self.sampling, vector) if self.memory else 1.0
        return max(found, self.least_inflation)

    def without(self, market: Modes) -> Self:
        rest = self.residuals(market)
        rest.memory = self.memory and self.memory.of(rest.z)
        rest.least_inflation = self.least_inflation
        return rest

    @abstractmethod
    def residuals(self, market: Modes) -> Self:
        """Regress each series on the market."""

    def gaussian_edges(self, q: float) -> FloatArray:
        if not self.memory:
            return super().gaussian_edges(q)
        # Slow frequencies weigh more, so the band is wider than that of the effective rows.
        copies = min(noise.simulated_copies(*self.z.shape), _COPIES_WITH_MEMORY)
        steady = self.memory.steady_surrogates()
        return noise.likely_edges(surrogate_ends(steady, self.sampling, q, copies, 0))

    def shuffled_edges(self, q: float, copies: int, seed: int) -> FloatArray | None:
        if not copies:
            return None
        if self.memory:
            ends = surrogate_ends(self.memory.surrogates, self.sampling, q, copies, seed)
        else:
            ends = noise.shuffled_ends(self.z, self.sampling, q, copies, seed)
        return np.column_stack([ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)])

    @cached_property
    def evened(self) -> FloatArray:
        return self.sampling.standardise(damp_shocks(self.z, self.sampling.weights), np.float32)

    @abstractmethod
    def evened_modes(self, count: int) -> Modes:
        """Return the leading modes of the evened series."""

    def measured(self, adjustment: _core.Adjustment, q: float = 1.0) -> FloatArray:
        """Measure the evened series as a copy is. Unmapped, complete and wide, it is T × T."""
        with progress_bar("correlation") as report:
            return _core.measured_matrix(
                self.sampling.core, self.evened, adjustment, q, thread_count(None), report
            )

    def note_limits(self, log: Log) -> None:
        if self.memory:
            log.notes.append(
                "The series have memory: rows depend on earlier ones. The noise share, the bands "
                "and the counts of factors come from noise with the same memory."
            )


class SeriesFactorTest(FactorTest):
    """Its copies give the residuals of the evened series random signs: in time, or by frequency."""

    def __init__(self, whole: SeriesSample, remove_market: bool) -> None:
        super().__init__(whole.sampling, whole.n_obs, remove_market)
        self.sample = whole
        self.z = whole.evened
        if whole.memory:
            self.allowance = _ALLOWANCE_WITH_MEMORY
            self.most_copies = min(self.most_copies, _COPIES_WITH_MEMORY)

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
        scales = row_scales(rest)
        residuals = cosine_surrogates(rest / np.nanstd(rest, axis=0).clip(1e-20))
        # The fit takes most from the frequencies at which the factors move. They get it back.
        leverage = np.zeros(2 * len(rest))
        if scores.size:
            basis = np.linalg.qr(cosine_surrogates(scores, scales).coefficients())[0]
            leverage = np.square(basis).sum(axis=1) * len(rest) / self.sample.weighted_obs
            # Expected scores vary less than the factors do.
            values, vectors = np.linalg.eigh((scores.T * sampling.weights) @ scores)
            scores = scores @ (vectors / np.sqrt(values.clip(1e-6))) @ vectors.T
        variances = np.einsum("pt,t->p", sampling.rows_of, sampling.weights * scales**2)
        sizes = np.sqrt(fit.own * sampling.shares / variances[sampling.pattern])
        residuals.rescale((1 - np.minimum(leverage, 0.5)) ** -0.5, sizes)
        return _core.NullModel.cosine(fit.loadings, scores, residuals)
