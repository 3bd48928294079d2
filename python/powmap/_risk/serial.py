"""How returns that follow each other raise or lower the variance of their sum."""

import math

import numpy as np

from powmap._checks import FloatArray

_MOST_LAGS = 10
_ROWS_PER_LAG = 20
_STEP = 1e-30  # of a complex-step derivative, which has no cancellation


class SerialCorrelation:
    """That of shocks with a mean of 0, whose end is joined to their start, over a horizon."""

    def __init__(self, shocks: FloatArray, horizon: int) -> None:
        self._horizon, self._n_rows, self._spectrum = horizon, len(shocks), np.fft.rfft(shocks)
        products = np.fft.irfft(np.square(np.abs(self._spectrum)), len(shocks))
        self._squares, self._rho = products[0], products / products[0]
        self._fitted = self._rho[: min(_MOST_LAGS, len(shocks) // _ROWS_PER_LAG) + 1]
        self.factor = math.sqrt(self._averaged_ratio(self._fitted[:, None])[0])
        # The stationary bootstrap's runs are best if they grow as ∛T. They carry part of the
        # sample's serial correlation, chance included, which `correction` replaces by `factor`.
        self.stay = max(1 - 3 / len(shocks) ** (1 / 3), 0)
        self._in_runs = _lag_weights(horizon) * self.stay ** np.arange(horizon)
        self._drawn_ratio = float(self._in_runs @ self._rho[:horizon])
        self.correction = self.factor / math.sqrt(self._drawn_ratio)

    def log_factor_gradient(self) -> FloatArray:
        """Return the derivatives of log `factor` by the shocks."""
        stepped = self._fitted[:, None] + 1j * _STEP * np.eye(len(self._fitted))
        return self._by_shocks(self._averaged_ratio(stepped).imag / (2 * _STEP * self.factor**2))

    def log_correction_gradient(self) -> FloatArray:
        return self.log_factor_gradient() - self._by_shocks(self._in_runs / (2 * self._drawn_ratio))

    def _by_shocks(self, by_rho: FloatArray) -> FloatArray:
        """∂ρ_k/∂z_t = (z_{t+k} + z_{t−k} − 2 ρ_k z_t) / Σz², summed over k by a transform."""
        response = np.fft.rfft(by_rho, self._n_rows).real - by_rho @ self._rho[: len(by_rho)]
        return np.asarray(np.fft.irfft(2 * response * self._spectrum, self._n_rows) / self._squares)

    def _averaged_ratio(self, seen: FloatArray) -> FloatArray:
        """Average the variance ratios of autoregressions of each order, by Schwarz's criterion.

        The sample's own ratio has an error of √(4H/3T): 23% for ten days from one year. This one
        stays near 1 unless the rows show more than chance. Each column of `seen` is one case.
        """
        n_rows, horizon, ones = self._n_rows, self._horizon, np.ones_like(seen[0])
        slopes, left, ratios, evidence = seen[:0], ones, [ones], [0 * ones]
        for order in range(1, len(seen)):  # Levinson and Durbin's recursion
            partial = (seen[order] - (slopes * seen[order - 1 : 0 : -1]).sum(axis=0)) / left
            if (left := left * (1 - partial**2)).real.min() < 1e-9:  # the shocks repeat themselves
                break
            slopes = np.vstack([slopes - partial * slopes[::-1], partial])
            rho = np.vstack([seen[: order + 1], np.zeros((horizon, len(ones)))])
            for lag in range(order + 1, horizon):
                rho[lag] = (slopes[::-1] * rho[lag - order : lag]).sum(axis=0)
            ratios.append(_lag_weights(horizon) @ rho[:horizon])
            evidence.append(-(n_rows * np.log(left) + order * math.log(n_rows)) / 2)
        weights = np.exp(np.array(evidence) - np.real(evidence).max())
        return np.asarray((weights * ratios).sum(axis=0) / weights.sum(axis=0))


def _lag_weights(horizon: int) -> FloatArray:
    """Var(x_1 + … + x_H) / (H·Var x) = ρ_0 + 2 Σ (1 − k/H) ρ_k. Return those factors on ρ."""
    weights: FloatArray = np.r_[1, 2 * (1 - np.arange(1, horizon) / horizon)]
    return weights
