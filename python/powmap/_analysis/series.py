"""What series with and without gaps have in common: copies can be made of them."""

from abc import abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

import powmap._core as _core
from powmap._analysis import noise
from powmap._analysis.modes import Modes, no_modes
from powmap._analysis.sample import Sample
from powmap._checks import FloatArray
from powmap._noise.inflation import variance_inflation
from powmap._noise.memory import Memory, find_memory
from powmap._noise.sampling import Sampling
from powmap._noise.surrogates import (
    damp_shocks,
    surrogate_ends,
)
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import Log

COPIES_WITH_MEMORY = 9  # at most, since each needs a transform
_MOST_MODES = 10  # that are set aside to find the memory, and at most one for five series


class SeriesSample(Sample):
    least_inflation = 1.0  # for the rows that the means of a cycle have used up

    def __init__(
        self, matrix: FloatArray, z: FloatArray, sampling: Sampling, weighted_obs: float
    ) -> None:
        super().__init__(matrix, len(z), weighted_obs)
        self.z = z  # standardised
        self.sampling = sampling
        self._evened_modes = no_modes(z.shape[1])
        self._surrogate_ends: FloatArray = np.zeros((0, 2, 2))  # those behind the shuffled band

    @cached_property
    def memory(self) -> Memory | None:
        count = min(_MOST_MODES, min(self.z.shape) // 5)
        return find_memory(self.z, self.evened_modes(count).vectors if count else None)

    @property
    def has_memory(self) -> bool:
        return self.memory is not None

    def scores(self, vectors: FloatArray) -> FloatArray:
        # Not `@`: BLAS's threads would spin on, and slow the core's next call.
        turned = np.ascontiguousarray(vectors.T, self.z.dtype)
        return np.asarray(np.einsum("tk,rk->tr", self.z, turned), float)

    def inflation_without(self, market: Modes | None) -> float:
        vector = None if market is None else market.vectors[:, 0]
        found = variance_inflation(self.memory, self.sampling, vector) if self.memory else 1.0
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
        ends = self._surrogate_ends
        if len(ends) < COPIES_WITH_MEMORY or not self.memory.is_steady():
            copies = min(noise.simulated_copies(*self.z.shape), COPIES_WITH_MEMORY)
            ends = surrogate_ends(self.memory.steady_surrogates(), self.sampling, q, copies, 0)
        return noise.likely_edges(ends)

    def shuffled_edges(self, q: float, copies: int, seed: int) -> FloatArray | None:
        if not copies:
            return None
        if self.memory:
            ends = surrogate_ends(self.memory.surrogates, self.sampling, q, copies, seed)
            self._surrogate_ends = ends
        else:
            ends = noise.shuffled_ends(self.z, self.sampling, q, copies, seed)
        return np.column_stack([ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)])

    @cached_property
    def evened(self) -> FloatArray:
        return self.sampling.standardise(damp_shocks(self.z, self.sampling.weights), np.float32)

    def evened_modes(self, count: int) -> Modes:
        """One decomposition mostly serves the search for memory and the count of factors."""
        if count > len(self._evened_modes.values):
            self._evened_modes = self.find_evened_modes(
                max(count, min(2 * _MOST_MODES, min(self.z.shape) // 5))
            )
        values, vectors = self._evened_modes
        return Modes(values[:count], vectors[:, :count])

    @abstractmethod
    def find_evened_modes(self, count: int) -> Modes:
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
