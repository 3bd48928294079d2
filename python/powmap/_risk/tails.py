"""From past or drawn losses to Value-at-Risk and expected shortfall."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from powmap._checks import FloatArray

FEWEST_RETURNS = 20
TAIL_INDEX = 0.2  # ξ: where volatility clusters, the chance of a loss beyond x falls as x^(−1/ξ)
_REACH = 10  # a tail is extended to losses this many times rarer than the worst one seen
_LOSS_STEPS = 250
_SCALE_EDGES = np.r_[0, np.geomspace(1e-3, 0.5, 14), np.linspace(0.6, 1, 5)]


def checked_level(level: object) -> float:
    if not isinstance(level, numbers.Real) or not 0.5 < float(level) < 1:
        raise ValueError(
            f"level must be above 0.5 and below 1, as in 0.99 for 99%, but it is {level!r}."
        )
    return float(level)


def as_percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def rows_needed(level: float) -> int:
    return max(FEWEST_RETURNS, math.ceil(round(1 / (1 - level) / _REACH, 6)))


def frechet_scales(chances: FloatArray, index: float) -> FloatArray:
    """Return the multiple of the forecast that the volatility exceeds with each chance.

    It has Fréchet's distribution with a mean of 1: mostly a little lower, and seldom far higher.
    """
    multiples: FloatArray = (-np.log1p(-chances)) ** -index / math.gamma(1 - index)
    return multiples


def pareto_weights(n_losses: int, index: float) -> FloatArray:
    """Return the weights on sorted losses, worst first, for the scale of a generalised Pareto tail.

    It starts at the worst loss. It has the mean excess of the worst tenth, with a scale that grows
    as chance^(−index).
    """
    count, weights = max(n_losses // 10, 3), np.zeros(n_losses)
    weights[:count], weights[count] = 1 / count, -1
    weights *= (1 - index) * count**index
    return weights


class Tail:
    """Value-at-Risk and expected shortfall of a new loss, which is at most `largest`.

    It beats the k-th worst of n `losses` with the chance k/(n + 1), whatever their distribution.
    Beyond the worst lies a generalised Pareto tail with the `index`. If `mixed`, the loss is a
    scale mixture: it is multiplied by `frechet_scales` of that index.
    """

    def __init__(
        self, losses: FloatArray, level: float, index: float, *, mixed: bool, largest: float
    ) -> None:
        self._losses, self._rate, self._largest = losses, 1 - level, largest
        edges = _chance_edges(self._rate, 0 if mixed else len(losses))
        worst = np.sort(losses)[::-1]
        self._log_ranks = np.log(np.sqrt(edges[1:] * edges[:-1]) * (len(worst) + 1))
        self._log_places = np.log(np.arange(1, len(worst) + 1))
        rarity = np.maximum(-self._log_ranks, 0)
        self._growth = np.expm1(index * rarity) / index if index else rarity
        self._pareto = pareto_weights(len(worst), index)
        quantiles = np.interp(self._log_ranks, self._log_places, worst)
        quantiles += (self._pareto * worst).sum() * self._growth

        scale_edges = _SCALE_EDGES if mixed and index else _SCALE_EDGES[[0, -1]]
        self._scales = frechet_scales((scale_edges[1:] + scale_edges[:-1]) / 2, index * mixed)
        scenarios = np.outer(quantiles, self._scales).ravel()
        self._order = np.argsort(-scenarios)
        self._scenarios = np.minimum(scenarios[self._order], largest)
        self._chances = np.outer(np.diff(edges), np.diff(scale_edges)).ravel()[self._order]
        self._beyond = edges[0] + self._chances.cumsum() - self._chances / 2

        self.value_at_risk = max(float(np.interp(self._rate, self._beyond, self._scenarios)), 0)
        excess = float(np.maximum(self._scenarios - self.value_at_risk, 0) @ self._chances)
        self.shortfall = self.value_at_risk + excess / self._rate

    def shortfall_gradient(self) -> tuple[FloatArray, float]:
        """Return the derivatives by the losses, and by the largest that is possible."""
        by_sorted = (self._scenarios > self.value_at_risk) * self._chances / self._rate
        if self.value_at_risk > 0:
            by_sorted += _reverse_interp([self._rate], self._beyond, 1 - by_sorted.sum())
        capped = self._scenarios == self._largest
        by_scenarios = np.empty(len(capped))
        by_scenarios[self._order] = by_sorted * ~capped
        by_quantiles = by_scenarios.reshape(-1, len(self._scales)) @ self._scales
        by_worst = _reverse_interp(self._log_ranks, self._log_places, by_quantiles)
        by_losses = np.empty(len(by_worst))
        by_losses[np.argsort(-self._losses)] = by_worst + self._pareto * (
            by_quantiles @ self._growth
        )
        return by_losses, float(by_sorted @ capped)


def _chance_edges(rate: float, n_losses: int) -> FloatArray:
    """Cut the chances into geometric steps, and finer where those would skip losses of the tail."""
    edges = rate / 1000 * (1000 / rate) ** np.linspace(0, 1, _LOSS_STEPS)
    first = math.ceil(1 / (edges[1] / edges[0] - 1))
    ranks = np.arange(first, min(1.1 * rate * n_losses, n_losses)) + 0.5
    return np.union1d(edges, ranks / (n_losses + 1))


def _reverse_interp(places: ArrayLike, grid: FloatArray, by_values: ArrayLike) -> FloatArray:
    """From derivatives by np.interp(places, grid, y), return those by y."""
    position = np.interp(np.asarray(places), grid, np.arange(len(grid)))
    lower = np.minimum(position.astype(int), len(grid) - 2)
    upper = (position - lower) * by_values
    by_grid = np.bincount(lower, by_values - upper, len(grid))
    return np.asarray(by_grid + np.bincount(lower + 1, upper, len(grid)))
