"""What an ensemble run returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray, positive
from powmap._engine import inference, storage
from powmap._engine.members import Experiment, measure_shape
from powmap._engine.settings import Settings, as_keywords, describe
from powmap._engine.sources import Bootstrap, DataSource, Surrogates
from powmap._system.files import PathLike
from powmap._text.notebook import result_html
from powmap._text.warn import warn_caller
from powmap._text.words import listing

_BY_RANK = ("eigenvalues", "vectors", "overlaps", "participation")
_HISTOGRAM = ("edges", "counts", "below", "above")


class Arrays(dict[str, NDArray[Any]]):
    """Arrays by name, which can be compared as a whole."""

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Mapping)
            and self.keys() == other.keys()
            and all(np.array_equal(self[name], other[name], equal_nan=True) for name in self)
        )

    def __ne__(self, other: object) -> bool:
        return not self == other


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Settings):
    """Settings, and arrays computed from them."""

    _KIND: ClassVar[str]
    notes: tuple[str, ...] = ()

    def save(self, path: PathLike) -> None:
        """Write a versioned .npz file with the source, the settings and the seed, atomically."""
        storage.write(path, self._KIND, self, self._arrays(), self.notes)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Return the result that `save` wrote. A damaged or newer file raises ValueError."""

        return storage.read(path, cls._KIND, cls._from_file)

    @classmethod
    def _from_file(cls, keywords: dict[str, Any], arrays: storage.Arrays) -> Self:
        result = cls(**keywords, **cls._fields(keywords, arrays))
        if not result._is_consistent():
            raise ValueError("its arrays do not match its settings")
        return result

    def _arrays(self) -> storage.Arrays:
        raise NotImplementedError

    @staticmethod
    def _fields(keywords: dict[str, Any], arrays: storage.Arrays) -> dict[str, Any]:
        raise NotImplementedError

    def _is_consistent(self) -> bool:
        raise NotImplementedError

    def _difference(self, wanted: Self) -> str | None:
        """Say in what, apart from its size, this run is not the `wanted` one."""
        for name, value in as_keywords(wanted, size=self.size).items():
            if (found := getattr(self, name)) != value:
                alike = str(found) == str(value)
                return f"its {name} " + (
                    "holds other numbers" if alike else f"is {found}, not {value}"
                )
        return None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({describe(self)})"

    def _repr_html_(self) -> str:
        facts = as_keywords(self, functions=None, autocorrelation=self.autocorrelation or None)
        return result_html(type(self).__name__, facts, {"By power": self._summary()}, self.notes)

    def _summary(self) -> dict[str, Any]:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ensemble(Result):
    """The result of `ensemble`.

    Attributes
    ----------
    eigenvalues : array, size × len(q) × K
        Ascending along the last axis, which is `top` long if that is given. It is there if it was
        measured, as it is by default.
    measures : dict of arrays, size × len(q) × ...
        Each measure by its name.
    observed : dict of arrays, len(q) × ...
        For a source made of data, each measure of their own matrix.
    notes : tuple of str
        What had no value, and why.
    model, n_obs, q, size, seed, normalize, dtype, halflife, dof, common_dof, autocorrelation, top
        The settings.
    measure, functions : tuple of str
        The names of the measures, and of those among them that are functions.
    """

    _KIND = "Ensemble"
    eigenvalues: FloatArray = field(default_factory=lambda: np.empty(0))
    measures: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    observed: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "observed", Arrays(self.observed))
        measures = Arrays(self.measures)
        object.__setattr__(self, "measures", measures)
        if not self._has_spectra():
            object.__delattr__(self, "eigenvalues")
        elif self.eigenvalues.ndim == 1 and "eigenvalues" in self.measures:
            object.__setattr__(self, "eigenvalues", self.measures["eigenvalues"])
        else:
            measures["eigenvalues"] = self.eigenvalues

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name == "eigenvalues":
                raise AttributeError("This run has no eigenvalues. Add 'eigenvalues' to measure.")
            raise AttributeError(
                f"'Ensemble' object has no attribute {name!r}", name=name, obj=self
            )

    def interval(
        self, name: str = "eigenvalues", level: float = 0.95
    ) -> tuple[FloatArray, FloatArray]:
        """Return the low and the high end of a measure's central range over the members.

        Each has the shape len(q) × .... For a `Bootstrap` this is Efron's percentile interval.
        Vectors are first given the signs of the data's own, or of a model's first member.

        Warns
        -----
        UserWarning
            If a bootstrap's interval takes in eigenvalues or vectors of the bulk, for which it does
            not hold, or if some members are NaN and were left out.
        """
        if positive("level", level) >= 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, but it is {level}.")
        if name not in self.measures:
            raise ValueError(f"{name!r} was not measured. This run has {listing(self.measure)}.")
        if isinstance(self.model, Bootstrap) and (caveat := self._caveat(name)):
            warn_caller(caveat)
        values = self.measures[name]
        if name == "vectors" and name not in self.functions:
            values = inference.aligned(values, self.observed.get(name, values[0]))
        return inference.central_range(name, values, float(level))

    def p_values(self) -> FloatArray:
        """Return, for surrogates, the chance of an eigenvalue as large as the data's at each rank.

        The shape is that of ``observed["eigenvalues"]``, with the largest last. Each is
        (1 + copies that reach the data)/(1 + size), as in a permutation test. Real modes take
        variance from the ranks below them, so count from the largest and stop at the first that is
        not significant (Horn's parallel analysis).
        """
        if not isinstance(self.model, Surrogates):
            raise ValueError("p-values need unrelated copies. Run ensemble(Surrogates(series)).")
        if not self._has_spectra():
            raise ValueError("p-values are those of eigenvalues. Add 'eigenvalues' to measure.")
        return inference.upper_tail(self.eigenvalues, self.observed["eigenvalues"])

    def reliable_ranks(self) -> NDArray[np.intp]:
        """Return, for a bootstrap, for how many of the largest modes it holds at each power.

        It does while an eigenvalue stands apart from the next, and resampling hardly shifts it. If
        the run has no eigenvalues, those of its first 100 members are computed.
        """
        if not isinstance(self.model, Bootstrap):
            raise ValueError("Only a bootstrap has a limit. Run ensemble(Bootstrap(series)).")
        ranks = self.top or self.model.n_series
        with_next = as_keywords(
            self, measure=("eigenvalues",), functions=(), top=min(ranks + 1, self.model.n_series)
        )
        spectra = Experiment(Settings(**with_next), {})
        members = self if self._has_spectra() else spectra.members(range(min(self.size, 100)), None)
        observed = spectra.observed(None).measures["eigenvalues"][0]
        return inference.reliable_ranks(members.measures["eigenvalues"][..., -ranks:], observed)

    def _has_spectra(self) -> bool:
        return "eigenvalues" in self.measure and "eigenvalues" not in self.functions

    def _caveat(self, name: str) -> str | None:
        """Say where a bootstrap's interval for this measure does not hold."""
        if name not in _BY_RANK or name in self.functions:
            return None
        ranks, counts = self.measures[name].shape[-1], self.reliable_ranks()
        if counts.min() == ranks:
            return None
        where = listing(f"{count} at q = {q:g}" for count, q in zip(counts, self.q, strict=True))
        return (
            "Resampling adds noise of its own, so a bootstrap misleads about the bulk. Of "
            f"{ranks} ranks, the interval holds only for the largest that stand apart: {where}. "
            "Pass top to keep to those, and test the others with Surrogates."
        )

    def _arrays(self) -> storage.Arrays:
        stored = _stored_names(self.measure, self.functions)
        observed = {f"observed_{stored[name]}": self.observed[name] for name in self.observed}
        return {stored[name]: self.measures[name] for name in self.measure} | observed

    @staticmethod
    def _fields(keywords: dict[str, Any], arrays: storage.Arrays) -> dict[str, Any]:
        stored = _stored_names(keywords["measure"], keywords["functions"])
        of_data = stored if isinstance(keywords["model"], DataSource) else {}
        return {
            "measures": {name: arrays[key] for name, key in stored.items()},
            "observed": {name: arrays[f"observed_{key}"] for name, key in of_data.items()},
        }

    def _is_consistent(self) -> bool:
        def fits(name: str, values: NDArray[Any], size: int) -> bool:
            if name in self.functions:
                shape = (size, len(self.q), *self.measures[name].shape[2:])
                return values.shape == shape and values.dtype.kind in "fc"
            return (
                values.shape == (size, *measure_shape(self, name))
                and values.dtype.name == self.dtype
                and (name == "risk" or bool(np.isfinite(values).all()))
            )

        return all(fits(name, values, self.size) for name, values in self.measures.items()) and all(
            fits(name, values[None], 1) for name, values in self.observed.items()
        )

    def _summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {"q": self.q}
        if self._has_spectra():
            ends = self.eigenvalues[:, :, [0, -1]].mean(axis=0, dtype=np.float64)
            summary |= {} if self.top else {"mean smallest": ends[:, 0]}
            summary["mean largest"] = ends[:, 1]
        numbers = {name: values for name, values in self.measures.items() if values.ndim == 2}
        return summary | {f"mean {name}": values.mean(axis=0) for name, values in numbers.items()}


def _stored_names(measure: tuple[str, ...], functions: tuple[str, ...]) -> dict[str, str]:
    """A function's name may be any text, so its array goes by its number."""
    return {
        name: f"function_{functions.index(name)}" if name in functions else name for name in measure
    }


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
    notes : tuple of str
        What had no value, and why.
    model, n_obs, q, size, seed, normalize, dtype, halflife, dof, common_dof, autocorrelation, top
        The settings.
    """

    _KIND = "EnsembleHistogram"
    edges: FloatArray
    counts: NDArray[np.integer[Any]]
    below: NDArray[np.integer[Any]]
    above: NDArray[np.integer[Any]]

    def _arrays(self) -> storage.Arrays:
        return {name: getattr(self, name) for name in _HISTOGRAM}

    @staticmethod
    def _fields(keywords: dict[str, Any], arrays: storage.Arrays) -> dict[str, Any]:
        return {name: arrays[name] for name in _HISTOGRAM}

    def _difference(self, wanted: Self) -> str | None:
        edges = None if np.array_equal(self.edges, wanted.edges) else "its edges are other ones"
        return super()._difference(wanted) or edges

    def _is_consistent(self) -> bool:
        tallies = (self.counts, self.below, self.above)
        eigenvalues_per_power = self.size * (self.top or self.model.n_series)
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
