"""The noise that `clean` allows for, if the series have memory."""

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance.weighting import CORRELATION_MEMORY, Weighted
from powmap._noise.memory import Memory, find_memory, spaced_series, surrogate_ends
from powmap._noise.sampling import Sampling, find_patterns

_PROBED = 64  # series
# Bartlett's 2·Σρ². Below this, noise is much as for independent rows, and a market's slight
# autocorrelation is no reason to give up the weights.
_STRONG = 0.1
_COPIES = 5
_DEVIATIONS = 4


def strong_memory(moves: FloatArray) -> Memory | None:
    """For standardised series. A few are probed first, which is all that returns cost."""
    probe = find_memory(spaced_series(moves, _PROBED)) if moves.shape[1] > 1 else None
    if not probe or 2 * np.square(probe.autocorrelations).sum() < _STRONG:
        return None
    return probe if moves.shape[1] <= _PROBED else find_memory(moves)


def with_memory(estimate: Weighted, memory: Memory) -> Weighted:
    halflife = estimate.halflife
    halflife = CORRELATION_MEMORY * halflife if isinstance(halflife, float) else None
    sampling = Sampling(*find_patterns(memory.z), halflife)
    tops = surrogate_ends(memory.surrogates, sampling, 1.0, _COPIES, 0)[:, 0, 1]
    return estimate._replace(
        effective_obs=max(estimate.effective_obs / memory.inflation(sampling), 2.0),
        noise_edge=float(tops.mean() + _DEVIATIONS * tops.std(ddof=1)),
    )
