"""What `analyze` asks of its input. Ready matrices, and series with and without gaps, answer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

import powmap._core as _core
from powmap._analysis.factors import FactorTest
from powmap._analysis.modes import Modes, leading_modes
from powmap._checks import FloatArray
from powmap._fits import UncorrelatedCount
from powmap._noise.variances import PairSums
from powmap._panel import warn
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import Log
from powmap.theory import noise_band

FEW_ROWS = 30


class Sample(ABC):
    """A correlation matrix, and whatever is known of the rows behind it."""

    def __init__(self, matrix: FloatArray, n_obs: int, weighted_obs: float) -> None:
        self.matrix = matrix
        self.n_obs = n_obs
        self.weighted_obs = weighted_obs  # the rows that weights and gaps leave
        self._spectra: dict[float, FloatArray] = {}

    @property
    def has_memory(self) -> bool:
        return False

    @cached_property
    def inflation(self) -> float:
        """How many times memory raises the variance of a correlation."""
        return self.inflation_without(None)

    @property
    def effective_obs(self) -> float:
        """The number of independent, complete and equally weighted rows that would be as noisy."""
        return self.weighted_obs / self.inflation

    def spectra(self, powers: Sequence[float]) -> list[FloatArray]:
        """Return the eigenvalues at each power, ascending. None are found twice."""
        if new := [q for q in dict.fromkeys(powers) if q not in self._spectra]:
            with progress_bar("eigenvalues") as report:
                found = _core.mapped_spectra(self.matrix, new, thread_count(None), report)
            self._spectra.update(zip(new, found, strict=True))
        return [self._spectra[q] for q in powers]

    def leading(self, count: int) -> Modes:
        return leading_modes(self.matrix, count)

    def modes(self, count: int, market_removed: bool) -> Modes:
        """Return the modes that stand for the first `count` factors."""
        return self.leading(count)

    def scores(self, vectors: FloatArray) -> FloatArray | None:
        """Return the time series of each mode, if there are rows."""
        return None

    def noise_shares(self, market: Modes) -> tuple[float, float | None]:
        """Return Σ Var(C_kl) / Σ C_kl² over k ≠ l, of the whole and without the market."""
        whole, rest = self.pair_sums(market)
        return whole.share(self.inflation), rest and rest.share(self.inflation_without(market))

    @abstractmethod
    def pair_sums(self, market: Modes) -> tuple[PairSums, PairSums | None]:
        """Return the sums of the whole and without the market.

        The second is None if the rest has no correlations of its own: if a series is all market,
        or if one dimension is left.
        """

    def inflation_without(self, market: Modes | None) -> float:
        return 1.0

    @abstractmethod
    def without(self, market: Modes) -> Self:
        """Return what is left once each series is regressed on the market."""

    def gaussian_edges(self, q: float) -> FloatArray:
        """Return [[low, high] unmapped, [low, high] mapped] for unrelated Gaussian series."""
        size = len(self.matrix), round(self.effective_obs)
        return np.array([noise_band(*size, power) for power in (1.0, q)])

    @abstractmethod
    def shuffled_edges(self, q: float, copies: int, seed: int) -> FloatArray | None:
        """Return the same over copies in which each series is shuffled, if there can be any."""

    @abstractmethod
    def factor_test(self, remove_market: bool) -> FactorTest:
        """Return what compares this sample with copies that keep its factors."""

    def uncorrelated(self, seed: int, log: Log) -> UncorrelatedCount | None:
        log.notes.append(
            f"Counting the uncorrelated series needs {FEW_ROWS} complete, equally weighted rows."
        )
        return None

    @abstractmethod
    def note_limits(self, log: Log) -> None:
        """Say what this kind of input means for the reading."""

    def explain_negative(self, eigenvalue: float, log: Log) -> None:
        warn(
            f"The matrix has a negative eigenvalue ({eigenvalue:.3g}), so no complete set of "
            "series gives it. It may be rounded, or built pair by pair.",
            log,
        )
