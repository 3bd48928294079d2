"""What one series of past returns says of the coming ones, by filtered historical simulation."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._risk.serial import autocorrelations, evident_variance_ratio, variance_ratio
from powmap._risk.tails import POWER, rows_needed, storms, tail, tail_scale
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

SPANS_NEEDED = 5  # horizons that the past returns must fill
_FAST = 4  # the ratio of the two half-lives, for the coming months
_FASTER = 8  # and for the rows that follow the last one
_LIMIT = 4  # volatilities; rescaling takes no move beyond both this and the past extremes
_WILDEST = 20  # a volatility of 20,000 times the capital
_PATHS = 2**15


class Terms(NamedTuple):
    """What is asked of a series of returns, in their unit."""

    level: float
    horizon: int | None = None  # None is any one row in the coming months
    capital: float = math.inf  # on which the returns compound; changes just add up
    most: float = math.inf  # that can be lost

    def allow(self, n_returns: int) -> bool:
        return n_returns >= max(rows_needed(self.level), SPANS_NEEDED * (self.horizon or 1))

    def total(self, returns: FloatArray) -> float:
        """Return what the rows earn one after another."""
        if math.isinf(self.capital) or len(returns) == 1:
            return float(returns.sum())
        return self.capital * float(np.prod(1 + returns / self.capital) - 1)


def coming_volatility(returns: FloatArray, halflife: float | None) -> float:
    """Return the volatility of one row in the coming months."""
    return math.sqrt(_Filtered(returns, halflife, None).ahead[0])


class _Filtered:
    """Returns less their mean, and the variance that was forecast for each.

    A shock to volatility fades fast at first and then slowly, so three variances count alike: a
    fast one, a slow one, and that of all rows, from which the other two start.
    """

    def __init__(self, returns: FloatArray, halflife: float | None, horizon: int | None) -> None:
        self.moves = returns - returns.mean()
        speeds = (_FAST if horizon is None else _FASTER, 1)
        gains = [0.0 if halflife is None else 1 - 0.5 ** (s / halflife) for s in speeds]
        start = [*gains, *[float(returns.var(ddof=1))] * 3]
        variances, self.state = _core.filter_moves(start, self.moves, horizon or 1)
        self.shocks: FloatArray = self.moves / np.sqrt(variances[: len(returns)])
        self.ahead: FloatArray = variances[len(returns) :]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The figures for `terms`, from returns that vary."""

    returns: FloatArray
    halflife: float | None  # None if volatility does not cluster
    terms: Terms

    @cached_property
    def serial_factor(self) -> float:
        """The factor on the volatility for returns that follow each other."""
        return math.sqrt(evident_variance_ratio(self._shocks, self._rows)) if self._rows > 1 else 1

    def volatility(self) -> float:
        variances, capital = self._filtered.ahead * self.serial_factor**2, self.terms.capital
        if math.isinf(capital) or self._rows == 1:
            return math.sqrt(variances.sum())
        growth = float(np.log1p(variances / capital**2).sum())  # of the mean square of the wealth
        if growth > _WILDEST:
            raise ValueError(
                f"The returns are too large to compound over {self._rows} rows. Check that they "
                "are fractions, such as 0.01 for 1%, and the weights shares or amounts."
            )
        return capital * math.sqrt(math.expm1(growth))

    def losses(self) -> tuple[float, float]:
        """Return Value-at-Risk and expected shortfall, for returns that the terms allow."""
        level, horizon, _, most = self.terms
        power = 0 if self.halflife is None else POWER
        if self._rows > 1:
            return tail(-self._paths(power), level, power=power, spread=0, most=most)
        spread = power if horizon is None else 0
        return tail(self._rescaled_losses, level, power=power, spread=spread, most=most)

    @property
    def _rows(self) -> int:
        return self.terms.horizon or 1

    @cached_property
    def _filtered(self) -> _Filtered:
        return _Filtered(self.returns, self.halflife, self.terms.horizon)

    @property
    def _shocks(self) -> FloatArray:
        centred: FloatArray = self._filtered.shocks - self._filtered.shocks.mean()
        return centred

    @property
    def _rescaled_losses(self) -> FloatArray:
        """Each past loss at the next row's volatility.

        A shock after a calm is many volatilities large, and has itself raised today's. Without the
        limit it would count twice, as the product of the two.
        """
        past, today = self._filtered, math.sqrt(self._filtered.ahead[0])
        limit = max(_LIMIT * today, -float(past.moves.min()))
        losses: FloatArray = np.minimum(-today * past.shocks, limit)
        return losses

    def _paths(self, power: float) -> FloatArray:
        """Draw runs of past shocks, in which losses crowd together as they did."""
        past, shocks, rows = self._filtered, self._shocks, self._rows
        stay = max(1 - 3 / len(shocks) ** (1 / 3), 0)  # runs are best if they grow as ∛T
        # The runs carry part of the sample's serial correlation, chance included. Take that out.
        drawn = variance_ratio(autocorrelations(shocks, rows) * stay ** np.arange(rows + 1), rows)
        # The further ahead, the less is known of the volatility.
        scales = _storm_scales(power * (1 - 1 / rows))
        with progress_bar("paths") as report:
            return _core.draw_paths(
                past.state,
                shocks,
                scales * (self.serial_factor / math.sqrt(drawn)),
                horizon=rows,
                stay=stay,
                excess=tail_scale(np.sort(self._rescaled_losses)[::-1], power) / (1 - power),
                limit=_LIMIT,
                lowest=past.moves.min(),
                highest=past.moves.max(),
                capital=self.terms.capital,
                threads=thread_count(None),
                progress=report,
            )


@lru_cache(maxsize=4)
def _storm_scales(power: float) -> FloatArray:
    """Return a multiple of the volatility for each path. They leave the variance as it is."""
    scales = storms((np.arange(_PATHS) + 0.5) / _PATHS, power)
    return scales / math.sqrt(np.square(scales).mean())
