"""Hold an estimate's minimum-variance portfolio over rows that the estimate has not seen."""

from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._covariance.rivals import Estimate

_SINGULAR = 1e-14  # the reciprocal condition number below which rounding decides the weights


class Holding(NamedTuple):
    weights: FloatArray
    returns: FloatArray
    predicted: float  # volatility per row
    equal_returns: FloatArray  # the same two for equal weights, which no optimiser has picked
    equal_predicted: float


def hold_minimum_variance(estimate: Estimate, future: FloatArray) -> Holding | None:
    """Hold w = Σ⁻¹1 / 1ᵀΣ⁻¹1 over the `future` rows; None if Σ is singular."""
    from scipy.linalg.lapack import dpocon, dpotrf, dpotrs

    matrix, volatility = estimate
    factor, failed = dpotrf(matrix)
    if failed or dpocon(factor, float(np.linalg.norm(matrix, 1)))[0] < _SINGULAR:
        return None
    direction = dpotrs(factor, 1 / volatility)[0] / volatility
    weights = direction / direction.sum()
    return Holding(
        weights,
        future @ weights,
        float(direction.sum() ** -0.5),
        future.mean(axis=1),
        float(np.sqrt(volatility @ matrix @ volatility)) / len(weights),
    )
