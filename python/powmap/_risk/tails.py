"""From past or drawn losses to Value-at-Risk and expected shortfall."""

import math
import numbers

import numpy as np

from powmap._checks import FloatArray

FEWEST_RETURNS = 20
POWER = 0.2  # where volatility clusters, the chance of a loss beyond x falls as x^(−1/POWER)
_REACH = 10  # a tail is extended to losses this many times rarer than the worst one seen
_LOSS_STEPS = 250
_LEVEL_EDGES = np.r_[0, np.geomspace(1e-3, 0.5, 14), np.linspace(0.6, 1, 5)]


def checked_level(level: object) -> float:
    if not isinstance(level, numbers.Real) or not 0.5 < float(level) < 1:
        raise ValueError(
            f"level must be above 0.5 and below 1, as in 0.99 for 99%, but it is {level!r}."
        )
    return float(level)


def rows_needed(level: float) -> int:
    return max(FEWEST_RETURNS, math.ceil(round(1 / (1 - level) / _REACH, 6)))


def storms(chances: FloatArray, power: float) -> FloatArray:
    """Return the multiple of the forecast that the volatility exceeds with each chance.

    It follows Fréchet's law with a mean of 1: mostly a little calmer, and now and then far wilder.
    """
    multiples: FloatArray = (-np.log1p(-chances)) ** -power / math.gamma(1 - power)
    return multiples


def tail(
    losses: FloatArray, level: float, *, power: float, spread: float, most: float
) -> tuple[float, float]:
    """Return Value-at-Risk and expected shortfall of a new loss, which is at most `most`.

    `power` shapes the tail beyond the worst of the `losses`. If `spread` is not 0, each loss is met
    with the `storms` of that power.
    """
    rate = 1 - level
    edges = rate / 1000 * (1000 / rate) ** np.linspace(0, 1, _LOSS_STEPS)
    scenarios = _exceeded_with(np.sqrt(edges[1:] * edges[:-1]), losses, power)
    chances = np.diff(edges)
    if spread:
        scenarios = np.outer(scenarios, storms((_LEVEL_EDGES[1:] + _LEVEL_EDGES[:-1]) / 2, spread))
        order = np.argsort(-scenarios, axis=None)
        chances = np.outer(chances, np.diff(_LEVEL_EDGES)).ravel()[order]
        scenarios = scenarios.ravel()[order]
    scenarios = np.minimum(scenarios, most)
    beyond = edges[0] + chances.cumsum() - chances / 2
    value_at_risk = max(float(np.interp(rate, beyond, scenarios)), 0)
    excess = float(np.maximum(scenarios - value_at_risk, 0) @ chances)
    return value_at_risk, value_at_risk + excess / rate


def tail_scale(worst_first: FloatArray, power: float) -> float:
    """Return the scale of the generalised Pareto law beyond the worst loss.

    The law has the mean excess of the worst tenth, and its scale grows as chance^(−power).
    """
    count = max(len(worst_first) // 10, 3)
    return float((worst_first[:count].mean() - worst_first[count]) * (1 - power) * count**power)


def _exceeded_with(chances: FloatArray, losses: FloatArray, power: float) -> FloatArray:
    """Return the loss that a new one exceeds with each chance.

    It beats the k-th worst of n with the chance k/(n + 1), whatever the law.
    """
    worst = np.sort(losses)[::-1]
    log_ranks = np.log(chances * (len(worst) + 1))
    seen = np.interp(log_ranks, np.log(np.arange(1, len(worst) + 1)), worst)
    rarity = np.maximum(-log_ranks, 0)
    growth = np.expm1(power * rarity) / power if power else rarity
    extended: FloatArray = seen + tail_scale(worst, power) * growth
    return extended
