"""How returns that follow each other raise or lower the variance of their sum."""

import math

import numpy as np

from powmap._checks import FloatArray

_MOST_LAGS = 10
_ROWS_PER_LAG = 20


def autocorrelations(moves: FloatArray, lags: int) -> FloatArray:
    """Return ρ_0 to ρ_lags of moves with a mean of 0, whose end is joined to their start."""
    products = np.fft.irfft(np.square(np.abs(np.fft.rfft(moves))), len(moves))
    return np.asarray(products[: lags + 1] / products[0])


def variance_ratio(rho: FloatArray, horizon: int) -> float:
    """Return Var(x_1 + … + x_H) / (H·Var x) = 1 + 2 Σ (1 − k/H) ρ_k."""
    return float(1 + 2 * (1 - np.arange(1, horizon) / horizon) @ rho[1:horizon])


def evident_variance_ratio(moves: FloatArray, horizon: int) -> float:
    """Average the ratios of autoregressions of each order, by Schwarz's criterion.

    The sample's own ratio has an error of √(4H/3T): 23% for ten days from one year. This one stays
    near 1 unless the rows show more than chance.
    """
    n_rows = len(moves)
    seen = autocorrelations(moves, min(_MOST_LAGS, n_rows // _ROWS_PER_LAG))
    slopes, left, ratios, evidence = np.empty(0), 1.0, [1.0], [0.0]
    for order in range(1, len(seen)):  # Levinson and Durbin's recursion
        partial = (seen[order] - slopes @ seen[order - 1 : 0 : -1]) / left
        if (left := left * (1 - partial**2)) < 1e-9:  # the moves repeat themselves
            break
        slopes = np.append(slopes - partial * slopes[::-1], partial)
        rho = np.append(seen[: order + 1], np.zeros(horizon))
        for lag in range(order + 1, horizon):
            rho[lag] = slopes[::-1] @ rho[lag - order : lag]
        ratios.append(variance_ratio(rho, horizon))
        evidence.append(-(n_rows * math.log(left) + order * math.log(n_rows)) / 2)
    return float(np.average(ratios, weights=np.exp(np.array(evidence) - max(evidence))))
