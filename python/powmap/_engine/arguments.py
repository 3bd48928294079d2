"""From Python arguments to those of the core."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

import powmap._core as _core
from powmap._checks import FloatArray, integer, positive


def seed_value(seed: int) -> int:
    return integer("seed", seed, 0, 2**64 - 1)


def optional_positive(name: str, value: float | None) -> float | None:
    return None if value is None else positive(name, value)


def coefficient(autocorrelation: float) -> float:
    real = isinstance(autocorrelation, numbers.Real) and not isinstance(autocorrelation, bool)
    if not (real and -1 < autocorrelation < 1):
        raise ValueError(
            f"autocorrelation must be a number between -1 and 1, but it is {autocorrelation!r}."
        )
    return float(autocorrelation)


def float_type(dtype: DTypeLike) -> np.dtype[Any]:
    for allowed in (np.dtype(np.float64), np.dtype(np.float32)):
        try:
            if np.dtype(dtype) == allowed:
                return allowed
        except TypeError, ValueError, SyntaxError:
            break
    raise ValueError(f"dtype must be 'float64' or 'float32', but it is {dtype!r}.")


def contiguous(array: FloatArray) -> FloatArray:
    if array.flags.c_contiguous:
        return array
    _core.require_memory(array.nbytes)
    return np.ascontiguousarray(array)


def frozen_copy(array: FloatArray) -> FloatArray:
    """Return a contiguous copy in float64 that nobody can change."""
    _core.require_memory(8.0 * array.size)
    copy = np.array(array, np.float64, order="C")
    copy.flags.writeable = False
    return copy


def is_column_major(array: FloatArray) -> bool:
    """Tell a matrix, such as a DataFrame's, whose transpose the core can read without a copy."""
    return array.flags.fnc and array.shape == array.shape[-1:] * 2
