"""Computing the members of an ensemble: the core's measures, and the caller's functions."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._engine.settings import Function, Settings, core_options
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

Measures = dict[str, NDArray[Any]]

_MATRIX = ""  # the core's name for the mapped matrix, which functions read
_MATRIX_BYTES = 2**26  # that are held for them at once


@dataclass(frozen=True)
class Batch:
    """The measures of consecutive members, and what had no value."""

    measures: Measures
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(next(iter(self.measures.values())))


class Experiment:
    """All that a worker needs. What the measures know of the population is computed once."""

    def __init__(self, settings: Settings, functions: Mapping[str, Function]) -> None:
        self.settings, self._functions = settings, functions
        self._names = [name for name in settings.measure if name not in functions]
        self._names += [_MATRIX] * bool(functions)
        self._prepared: _core.Experiment | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Experiment, (self.settings, self._functions)

    def member_bytes(self) -> int:
        """Return the size of one member's built-in measures."""
        return sum(self._bytes(name) for name in self._names if name != _MATRIX)

    def longest_batch(self, batch_bytes: int, threads: int) -> int:
        """Return how many members to compute at once: few, but one for each thread if they fit."""
        if not self._functions:
            least = min(threads, _MATRIX_BYTES // self.member_bytes())
            return max(1, least, batch_bytes // self.member_bytes())
        return max(1, _MATRIX_BYTES // (self.member_bytes() + self._bytes(_MATRIX)))

    def members(
        self, members: range, threads: int | None, report: progress_bar | None = None
    ) -> Batch:
        """Return arrays of the shape members × powers × ..."""

        def progress(fraction: float) -> None:
            if report is not None:
                report(members.start + fraction * len(members), self.settings.size)

        with self._advising():
            return self._measure(members.start, len(members), threads, progress)

    def observed(self, threads: int | None) -> Batch:
        """Return the measures of the data's own matrix, as a batch of one."""
        with self._advising(), progress_bar("data") as report:
            return self._measure(None, 1, threads, report)

    def require_room(self) -> None:
        """Refuse at once a run whose built-in measures cannot all be kept."""
        with self._advising():
            _core.require_memory(float(self.settings.size) * self.member_bytes())

    @contextmanager
    def _advising(self) -> Iterator[None]:
        try:
            yield
        except MemoryError as error:
            if self.settings.dtype == "float32":
                raise
            raise MemoryError(f"{error} With dtype='float32' it takes half.") from None

    def _measure(
        self, first: int | None, size: int, threads: int | None, progress: Callable[[float], None]
    ) -> Batch:
        settings, count = self.settings, thread_count(threads)
        _core.require_memory(float(size) * sum(map(self._bytes, self._names)))
        if self._prepared is None:
            source, dtype = settings.model._source(), np.dtype(settings.dtype)
            options = core_options(settings)
            self._prepared = _core.Experiment(source, self._names, options, dtype, count, progress)
        arrays = [np.empty((size, *self._shape(name)), settings.dtype) for name in self._names]
        notes = self._prepared.measure(first, arrays, count, progress)
        found = dict(zip(self._names, arrays, strict=True))
        matrices = found.pop(_MATRIX, None)
        if matrices is not None:
            shared = len(self._functions) > 1
            found |= {
                name: _apply(name, f, matrices, shared) for name, f in self._functions.items()
            }
        return Batch({name: found[name] for name in settings.measure}, tuple(notes))

    def _shape(self, name: str) -> tuple[int, ...]:
        return measure_shape(self.settings, name)

    def _bytes(self, name: str) -> int:
        return math.prod(self._shape(name)) * np.dtype(self.settings.dtype).itemsize


def measure_shape(settings: Settings, name: str) -> tuple[int, ...]:
    """Return the shape of one member's built-in measure: powers × ..."""
    shape = _core.measure_shape(name, core_options(settings), settings.model.n_series)
    return (len(settings.q), *shape)


def require_alike(name: str, first: NDArray[Any], later: NDArray[Any], axes: int = 0) -> None:
    """Refuse results of a function that differ in type, or in shape beyond the first `axes`."""
    if (first.shape[axes:], first.dtype) != (later.shape[axes:], later.dtype):
        raise ValueError(
            f"The measure {name} returned {first.dtype} of the shape {first.shape[axes:]}, and "
            f"then {later.dtype} of the shape {later.shape[axes:]}. Make it keep to one."
        )


def _apply(name: str, function: Function, matrices: FloatArray, shared: bool) -> NDArray[Any]:
    """A function may write to its matrix, so one that is `shared` is copied."""
    results = np.empty(0)
    for place in np.ndindex(matrices.shape[:2]):
        returned = function(matrices[place].copy() if shared else matrices[place])
        value = np.asarray(returned)
        if value.dtype.kind not in "biufc":
            raise ValueError(
                f"The measure {name} must return a number or an array of numbers, but it returned "
                f"{type(returned).__name__}."
            )
        value = value.astype(np.complex128 if value.dtype.kind == "c" else np.float64, copy=False)
        if place == (0, 0):
            _core.require_memory(float(value.nbytes) * len(matrices) * matrices.shape[1])
            results = np.empty(matrices.shape[:2] + value.shape, value.dtype)
        require_alike(name, results[0, 0], value)
        results[place] = value
    return results
