"""Arrays of real numbers, in the types that the core takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import powmap._core as _core

FloatArray = NDArray[np.floating[Any]]

_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))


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
