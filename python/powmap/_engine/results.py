"""What an ensemble run returns."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._engine import storage
from powmap._engine.settings import Settings, as_keywords, describe
from powmap._system.files import PathLike
from powmap._text.notebook import result_html


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Settings):
    """Settings, and arrays computed from them."""

    _KIND: ClassVar[str]

    def save(self, path: PathLike) -> None:
        """Write a versioned .npz file with the model, the settings and the seed, atomically."""
        arrays = {name: getattr(self, name) for name in self._array_names()}
        storage.write(path, self._KIND, self, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file written by `save`. A damaged or newer file raises ValueError."""
        settings, arrays = storage.read(path, cls._KIND, cls._array_names())
        result = cls(**as_keywords(settings, **arrays))
        if not result._is_consistent():
            raise storage.damaged(path, "its arrays do not match its settings")
        return result

    @classmethod
    def _array_names(cls) -> list[str]:
        return [field.name for field in fields(cls)[len(fields(Settings)) :]]

    def _is_consistent(self) -> bool:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}({describe(self)})"

    def _repr_html_(self) -> str:
        return result_html(type(self).__name__, as_keywords(self), {"By power": self._summary()})

    def _summary(self) -> dict[str, Any]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ensemble(Result):
    """The result of `ensemble`.

    Attributes
    ----------
    eigenvalues : array, size × len(q) × K
        Ascending along the last axis.
    model, n_obs, q, size, seed, normalize, dtype, halflife, dof
        The settings.
    """

    _KIND = "Ensemble"
    eigenvalues: FloatArray

    def _is_consistent(self) -> bool:
        return (
            self.eigenvalues.shape == (self.size, len(self.q), self.model.n_series)
            and self.eigenvalues.dtype.name == self.dtype
            and bool(np.isfinite(self.eigenvalues).all())
        )

    def _summary(self) -> dict[str, Any]:
        ends = self.eigenvalues[:, :, [0, -1]].mean(axis=0, dtype=np.float64)
        return {"q": self.q, "mean smallest": ends[:, 0], "mean largest": ends[:, 1]}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EnsembleHistogram(Result):
    """The result of `ensemble_histogram`.

    Attributes
    ----------
    edges : array
    counts : array, len(q) × bins
        Eigenvalues in each bin, over all members, as `numpy.histogram` counts them.
    below, above : array, len(q)
        Eigenvalues outside the edges.
    model, n_obs, q, size, seed, normalize, dtype, halflife, dof
        The settings.
    """

    _KIND = "EnsembleHistogram"
    edges: FloatArray
    counts: NDArray[np.integer[Any]]
    below: NDArray[np.integer[Any]]
    above: NDArray[np.integer[Any]]

    def _is_consistent(self) -> bool:
        tallies = (self.counts, self.below, self.above)
        eigenvalues_per_power = self.size * self.model.n_series
        return bool(
            self.edges.ndim == 1
            and self.edges.dtype.kind == "f"
            and (np.diff(self.edges) > 0).all()
            and self.counts.shape == (len(self.q), len(self.edges) - 1)
            and self.below.shape == self.above.shape == (len(self.q),)
            and all(tally.dtype.kind == "i" and (tally >= 0).all() for tally in tallies)
            and (self.counts.sum(axis=1) + self.below + self.above == eigenvalues_per_power).all()
        )

    def _summary(self) -> dict[str, Any]:
        within = self.counts.sum(axis=1)
        return {"q": self.q, "below": self.below, "within the edges": within, "above": self.above}
