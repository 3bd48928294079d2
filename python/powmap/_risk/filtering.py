"""The volatility filter: a mean of exponentially weighted variances, and its derivatives."""

from dataclasses import dataclass

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._covariance import VOLATILITY_HALFLIFE, Halflife

_FAST = 4  # the ratio of the two half-lives, for the coming months
_FASTER = 8  # and for the rows that follow the last one
_BURST = 2.5  # times the variance of all rows; steady Gaussian ones reach it once in 2,500
_LATEST = 20  # rows


@dataclass
class Sensitivity:
    """A figure's derivatives by the like-named parts of `Filtered`, which steps add to."""

    moves: FloatArray
    shocks: FloatArray
    variances: FloatArray
    ahead: FloatArray
    state: FloatArray


class Filtered:
    """Returns less their mean, and the variance that was forecast for each.

    A shock to volatility fades fast at first and then slowly, so three variances count alike: a
    fast one, a slow one, and that of all rows, from which the other two start. With no `halflife`
    only the last counts, and with "auto" that holds unless the latest rows show a burst.
    """

    def __init__(self, returns: FloatArray, halflife: Halflife, horizon: int | None) -> None:
        self.moves: FloatArray = returns - returns.mean()
        variance = float(returns.var(ddof=1))
        if isinstance(halflife, str):
            halflife = VOLATILITY_HALFLIFE if _bursts(self.moves, variance) else None
        self.clusters = halflife is not None
        speeds = (_FAST if horizon is None else _FASTER, 1)
        self._gains = [0.0 if halflife is None else _gain(halflife / speed) for speed in speeds]
        start = [*self._gains, *[variance] * 3]
        variances, self.state = _core.filter_moves(start, self.moves, horizon or 1)
        self.variances: FloatArray = variances[: len(returns)]
        self.ahead: FloatArray = variances[len(returns) :]
        self.shocks: FloatArray = self.moves / np.sqrt(self.variances)

    def sensitivity(self) -> Sensitivity:
        """Return derivatives of 0."""
        moves, shocks, variances = np.zeros((3, len(self.moves)))
        return Sensitivity(moves, shocks, variances, np.zeros(len(self.ahead)), np.zeros(3))

    def gradient(self, by: Sensitivity) -> FloatArray:
        """Return the figure's derivative by each return, by the chain rule."""
        by_moves = by.moves + by.shocks / np.sqrt(self.variances)
        return centred(by_moves + 2 * self.moves * self.by_squares(by))

    def by_squares(self, by: Sensitivity) -> FloatArray:
        """Return the derivatives by the squared moves, in which every variance is linear."""
        by_variances = by.variances - by.shocks * self.shocks / (2 * self.variances)
        by_squares, by_start = _core.filter_gradient(
            [*self._gains, *by.state], np.r_[by_variances, by.ahead], len(self.ahead)
        )
        return by_squares + by_start / (len(self.moves) - 1)


def centred(values: FloatArray) -> FloatArray:
    """Subtract the mean row. That is its own transpose, so it also serves derivatives."""
    deviations: FloatArray = values - values.mean(axis=0)
    return deviations


def _gain(halflife: float) -> float:
    return float(1 - 0.5 ** (1 / halflife))


def _bursts(moves: FloatArray, variance: float) -> bool:
    """Tell if the fast variance has lately been higher than chance makes that of steady rows."""
    gain = _gain(VOLATILITY_HALFLIFE / _FASTER)
    means = _core.filter_moves([gain, gain, variance, variance, variance], moves, 1)[0]
    fast = (3 * means[-_LATEST:].max() - variance) / 2
    return bool(fast > _BURST * variance)
