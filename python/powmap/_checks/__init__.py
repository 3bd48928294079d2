"""Argument checks whose errors name the argument."""

from powmap._checks.arrays import FloatArray, real_array
from powmap._checks.scalars import flag, integer, positive

__all__ = ["FloatArray", "flag", "integer", "positive", "real_array"]
