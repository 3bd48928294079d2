"""Argument checks whose errors name the argument."""

import numbers
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core

FloatArray = NDArray[np.floating[Any]]

_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))


def positive(name: str, value: object) -> float:
    """Return `value` as a float, if it is a finite number above 0."""
    if type(value) is float and 0 < value < 1e308:  # the rest takes a microsecond
        return value
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number above 0, but it is {value!r}.")
    if value <= 0 or not (value <= sys.float_info.max and float(value) > 0):
        raise ValueError(f"{name} must be a finite number above 0, but it is {value}.")
    return float(value)


def integer(name: str, value: object, minimum: int, maximum: int = 2**63 - 1) -> int:
    """Return `value` as an int, if it is a whole number in range."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, but it is {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but it is {value}.")
    if int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum}, but it is {value}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Text is refused, since "no" would count as true."""
    if not isinstance(value, numbers.Integral | np.bool_):
        raise ValueError(f"{name} must be True or False, but it is {value!r}.")
    return bool(value)


def real_array(name: str, values: Any) -> FloatArray:
    """View `values` as float32 if they are, else as float64. Masked and NA entries become NaN."""
    if type(values) is np.ndarray and values.dtype in _NATIVE and values.flags.aligned:
        return values
    if hasattr(values, "iloc") and hasattr(values, "columns"):
        values = values.astype(object).to_numpy(na_value=np.nan)
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        single = array.dtype.kind == "f" and array.dtype.itemsize == 4
        dtype = np.dtype(np.float32 if single else np.float64)
        if array.dtype != dtype:
            _core.require_memory(array.size * dtype.itemsize)
        array = array.astype(dtype, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers ({error}).") from None
    if hasattr(array, "filled"):
        array = array.filled(np.nan)
    return np.require(array, requirements=["ALIGNED", "ENSUREARRAY"])
