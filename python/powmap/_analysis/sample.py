"""What `analyze` asks of its input. Ready matrices, and series with and without gaps, answer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

import powmap._core as _core
from powmap._analysis.factors import Judge
from powmap._analysis.modes import Modes, leading_modes
from powmap._checks import FloatArray
from powmap._fits import UncorrelatedCount
from powmap._panel import warn
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count
from powmap._text.words import Log
from powmap.theory import noise_band

FEW_ROWS = 30


class Sample(ABC):
    """A correlation matrix, and whatever is known of the rows behind it."""

    def __init__(self, matrix: FloatArray, n_obs: int, effective_obs: float) -> None:
        self.matrix = matrix
        self.n_obs = n_obs
        self.effective_obs = effective_obs
        self._spectra: dict[float, FloatArray] = {}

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

    @abstractmethod
    def noise_shares(self, market: Modes) -> tuple[float, float | None]:
        """Return Σ Var(C_kl) / Σ C_kl² over k ≠ l, of the whole and without the market.

        The second is None if the rest has no correlations of its own: if a series is all market,
        or if one dimension is left.
        """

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
    def judge(self, remove_market: bool) -> Judge:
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


def share(variances: float, squares: float) -> float:
    return 1.0 if variances >= squares else max(0.0, float(variances / squares))
