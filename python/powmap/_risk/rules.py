"""Rules, which turn a covariance matrix into weights."""

import math
from collections.abc import Callable

import numpy as np

from powmap._checks import FloatArray

Rule = Callable[[FloatArray], FloatArray]

_SINGULAR = 1e-14  # the reciprocal condition number below which rounding decides the weights
_SMALL_PIVOT = 0.03  # without one, the condition number is not worth its cost
_EXCHANGES = 20


def unit_of(weights: FloatArray) -> float:
    """Return a power of 2 near the largest weight. Dividing by it is exact, and averts overflow."""
    return math.ldexp(0.5, math.frexp(np.abs(weights).max())[1])


def min_variance(covariance: FloatArray) -> FloatArray:
    """Return w = Σ⁻¹1 / 1ᵀΣ⁻¹1."""
    return _invested(_solve(*_cholesky(covariance)))


def long_only(covariance: FloatArray) -> FloatArray:
    """Minimise wᵀΣw with 1ᵀw = 1 and w ≥ 0.

    That w is parallel to the x ≥ 0 that minimises xᵀΣx − 2·1ᵀx = |Ux − U⁻ᵀ1|² + const.
    """
    from scipy.linalg import solve_triangular

    upper, scale = _cholesky(covariance)
    if (found := _by_exchanges(covariance, upper, scale)) is not None:
        return _invested(found)
    from scipy.optimize import nnls  # which is sure, but takes in one series at a time

    target = solve_triangular(upper, scale / scale.max(), trans="T", check_finite=False)
    return _invested(scale * nnls(upper, target, maxiter=30 * len(scale))[0])


RULES: dict[str, Rule] = {"min-variance": min_variance, "long-only": long_only}


def _by_exchanges(
    covariance: FloatArray, upper: FloatArray, scale: FloatArray
) -> FloatArray | None:
    """Solve Σx = 1 on a set, drop all that are short and add all that would help, and repeat.

    That mostly settles in a few rounds, and then on the optimum. None if it does not.
    """
    held = np.ones(len(scale), bool)
    for _ in range(_EXCHANGES):
        x = np.zeros(len(held))
        x[held] = _solve(upper, scale)
        wrong = np.where(held, x < 0, covariance @ x < 1)
        if not wrong.any():
            return x
        held ^= wrong
        upper, scale = _cholesky(covariance[held][:, held])
    return None


def _solve(upper: FloatArray, scale: FloatArray) -> FloatArray:
    """Return Σ⁻¹1, from the parts that `_cholesky` gives."""
    from scipy.linalg.lapack import dpotrs

    return scale * dpotrs(np.asarray(upper, np.float64), np.asarray(scale, np.float64))[0]


def _cholesky(covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return U and s, where UᵀU = diag(s) Σ diag(s) has a unit diagonal."""
    from scipy.linalg.lapack import dpocon, dpotrf

    scale = 1 / np.sqrt(np.diag(covariance))
    matrix = covariance * scale
    matrix *= scale[:, None]
    upper, failed = dpotrf(np.asarray(matrix.T, np.float64), overwrite_a=True)
    if not failed and np.diag(upper).min() < _SMALL_PIVOT:
        failed = dpocon(upper, (np.abs(covariance) @ scale * scale).max())[0] < _SINGULAR
    if failed:
        raise np.linalg.LinAlgError("the covariance matrix is singular.")
    return upper, scale


def _invested(direction: FloatArray) -> FloatArray:
    weights: FloatArray = direction / direction.sum()
    return weights
