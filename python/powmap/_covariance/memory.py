"""The noise that `clean` allows for, if the series have memory."""

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance.weighting import CORRELATION_MEMORY, VOLATILITY_HALFLIFE, Weighted
from powmap._noise.inflation import variance_inflation
from powmap._noise.memory import Memory, find_memory
from powmap._noise.sampling import Sampling, find_patterns
from powmap._noise.surrogates import spaced_series, surrogate_ends

_PROBED = 128  # series
_STRONG = 0.1  # Bartlett's 2·Σρ². A market's slight autocorrelation is no reason for equal weights.
_COPIES = 5
_DEVIATIONS = 4


def probed_memory(moves: FloatArray) -> Memory | None:
    """For standardised series. A few are probed first, which is all that returns cost."""
    probe = find_memory(spaced_series(moves, _PROBED)) if moves.shape[1] > 1 else None
    return probe and (probe if moves.shape[1] <= _PROBED else find_memory(moves))


def is_strong(memory: Memory | None) -> bool:
    return bool(memory and 2 * np.square(memory.autocorrelations).sum() >= _STRONG)


def with_memory(estimate: Weighted, memory: Memory) -> Weighted:
    halflife = VOLATILITY_HALFLIFE if isinstance(estimate.halflife, str) else estimate.halflife
    sampling = Sampling(*find_patterns(memory.z), halflife and CORRELATION_MEMORY * halflife)
    tops = surrogate_ends(memory.surrogates, sampling, 1.0, _COPIES, 0)[:, 0, 1]
    return estimate._replace(
        effective_obs=max(estimate.effective_obs / variance_inflation(memory, sampling), 2.0),
        noise_edge=float(tops.mean() + _DEVIATIONS * tops.std(ddof=1)),
    )
