"""Intervals and p-values from the members of an ensemble."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._text.warn import warn_caller

_MOST_BIAS = (
    0.25  # in standard deviations. An interval is off by twice this, and holds 92% for 95%.
)
_LEAST_GAP = 2.0  # to the next eigenvalue, in standard deviations


def central_range(name: str, values: NDArray[Any], level: float) -> tuple[FloatArray, FloatArray]:
    """Return the quantiles (1 ∓ level)/2 over the members that have a value."""
    if values.dtype.kind == "c":
        raise ValueError(f"{name} is complex, so it has no range. Measure its two parts.")
    chances = [(1 - level) / 2, (1 + level) / 2]
    missing = np.isnan(values)
    if not missing.any():
        low, high = np.quantile(values, chances, axis=0)
        return low, high
    warn_caller(
        f"{name} is NaN in up to {missing.sum(axis=0).max()} of the {len(values)} members. The "
        "interval is over the others, and NaN where there are none."
    )
    low, high = np.nanquantile(np.where(missing.all(axis=0), 0, values), chances, axis=0)
    return np.where(missing.all(axis=0), np.nan, low), np.where(missing.all(axis=0), np.nan, high)


def aligned(vectors: FloatArray, reference: FloatArray) -> FloatArray:
    """Turn each vector to the side of its reference, since its sign means nothing."""
    opposed = np.einsum("mqkr,qkr->mqr", vectors, reference) < 0
    return np.where(opposed[:, :, None], -vectors, vectors)


def upper_tail(members: FloatArray, observed: FloatArray) -> FloatArray:
    """Return (1 + the members that reach the data)/(1 + all), which is valid at any size.

    Eigenvalues that are equal but for rounding, such as the zeros of a singular matrix, are ties.
    """
    rounding = 16 * np.finfo(members.dtype).eps * abs(observed).max(axis=-1, keepdims=True)
    chances: FloatArray = (1 + (members >= observed - rounding).sum(axis=0)) / (1 + len(members))
    return chances


def reliable_ranks(members: FloatArray, observed: FloatArray) -> NDArray[np.intp]:
    """Return, at each power, for how many of the largest eigenvalues a bootstrap holds.

    The `observed` ones may go one rank further than those of the members.
    """
    spread = members.std(axis=0, dtype=np.float64)
    ranks = members.shape[-1]
    bias = abs(members.mean(axis=0, dtype=np.float64) - observed[:, -ranks:])
    gap = np.diff(observed, axis=-1, prepend=-np.inf)[:, -ranks:]
    holds = (bias <= (_MOST_BIAS + 1.5 / np.sqrt(len(members))) * spread) & (
        gap > _LEAST_GAP * spread
    )
    counts: NDArray[np.intp] = np.cumprod(holds[:, ::-1], axis=-1).sum(axis=-1)
    return counts
