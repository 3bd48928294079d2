"""Numbers and switches."""

import numbers
import sys

import numpy as np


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
