"""Amounts that each compound their own returns, and the variance of what they gain."""

import math
from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray

_ADDITIVE = 2.0**64  # a capital of so many volatilities makes compounding vanish in rounding
_WILDEST = 20  # a logarithm of the variance: a volatility of 20,000 times the amount


class Positions(NamedTuple):
    """What is held over a horizon. A portfolio at fixed weights is one position: its capital."""

    amounts: FloatArray  # N
    returns: FloatArray  # T × N, without gaps

    @classmethod
    def pooled(cls, gains: FloatArray, capital: float) -> "Positions":
        """With an infinite capital, the gains add up."""
        if math.isinf(capital):
            capital = math.ldexp(_ADDITIVE, math.frexp(np.abs(gains).max())[1])
        return cls(np.array([capital]), gains[:, None] / capital)

    @property
    def gains(self) -> FloatArray:
        """What the amounts would have gained in each row."""
        return np.asarray(self.returns @ self.amounts)

    def take_rows(self, rows: slice) -> "Positions":
        return Positions(self.amounts, self.returns[rows])

    def total(self) -> float:
        """Return what the rows earn one after another."""
        compounded = np.zeros(len(self.amounts))
        for row in self.returns:
            compounded += np.maximum(row, -1) * (1 + compounded)
        return float((self.returns[0] if len(self.returns) == 1 else compounded) @ self.amounts)


def compounding(covariance: FloatArray, variances: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return what compounding adds to the `covariance` C of sums of returns, and its slope by C.

    Over n like rows, the compounded returns have the covariance (1 + C/n)ⁿ − 1, entry by entry.
    For rows of unequal `variances`, n is their effective number.
    """
    n_rows = float(1 / np.square(variances / variances.sum()).sum())
    growth = np.log1p(np.maximum(covariance / n_rows, -1 + 1e-9))
    if n_rows * growth.max() > _WILDEST:
        raise ValueError(
            f"The returns are too large to compound over {len(variances)} rows. They must be "
            "fractions, such as 0.01 for 1%. If they are in percent, pass --percent (percent=True)."
        )
    return np.expm1(n_rows * growth) - covariance, np.expm1((n_rows - 1) * growth)
