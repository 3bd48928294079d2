"""Count the factors, each time against a null that keeps the factors already found.

The bands are those of unrelated series. They serve badly after the map, because a market lifts
every correlation to where the map damps noise less.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

import powmap._core as _core
from powmap._analysis import noise
from powmap._analysis.modes import Modes
from powmap._checks import FloatArray
from powmap._noise.sampling import Sampling
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

Count = Callable[[float, int, int, int], int]  # of q, the factors kept, the most, and the round


class FactorTest(ABC):
    """Compares the data's eigenvalues with the largest one that a null has beyond its factors."""

    allowance = (
        0.0  # by which the data may top the copies, as a share of the distance from the bulk
    )

    def __init__(self, sampling: Sampling, n_obs: int, remove_market: bool) -> None:
        self.sampling = sampling
        self.removed = int(remove_market)
        self.most_copies = noise.simulated_copies(n_obs, len(sampling.pattern))

    def count_factors(self, q: float, above_band: int, seed: int) -> tuple[int, int]:
        """Return the counts before and after the map."""
        most = self.candidates(above_band)
        directions = self.leading(max(most + self.removed, 1)).vectors

        def count(q: float, kept: int, most: int, round: int) -> int:
            """How many eigenvalues stand above a null with `kept` factors: `kept` to `most`."""
            spectrum, null = self.spectrum(q, kept), self.null(directions[:, : kept + self.removed])
            spectrum = spectrum - (spectrum - np.median(spectrum)) * self.allowance
            margins = [noise.margin(max(n, 2)) for n in range(1, self.most_copies + 1)]
            settings = q, spectrum, kept, most, margins, seed % 2**64, round
            with progress_bar("copies with the factors") as report:
                return _core.count_factors(
                    self.sampling.core,
                    null,
                    self.adjustment(kept),
                    *settings,
                    thread_count(None),
                    report,
                )[0]

        found = self.count_unmapped(count, most) if most else 0
        # One round only. Were each new factor kept in turn, the null would lose ever more of its
        # noise to them, and on real markets the count would run through the whole bulk.
        return found, count(q, kept=found, most=len(directions), round=0)

    def count_unmapped(self, count: Count, most: int) -> int:
        """Wild days, gaps and drifting betas lift eigenvalues over the band too.

        So the market comes first, and the rest is judged with it in the null.
        """
        kept, found = 0, count(1.0, 0, 1, 1)
        while kept < found < most:
            kept, found = found, count(1.0, found, most, 1 + found)
        return found

    def candidates(self, above_band: int) -> int:
        """Return the most factors that there can be before the map."""
        return above_band

    @cached_property
    def market(self) -> FloatArray:
        return self.leading(1).vectors[:, 0]

    def adjustment(self, kept: int) -> _core.Adjustment:
        """Say how the data and their copies become a matrix."""
        return _core.Adjustment(self.market if self.removed else None, False, None)

    @abstractmethod
    def leading(self, count: int) -> Modes:
        """Return the modes, with the market, from which a fit of the factors starts."""

    @abstractmethod
    def spectrum(self, q: float, kept: int) -> FloatArray:
        """Return the data's eigenvalues, measured as those of the copies are."""

    @abstractmethod
    def null(self, directions: FloatArray) -> _core.NullModel:
        """Fit as many factors as there are `directions`."""
