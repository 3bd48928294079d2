"""Volatility, Value-at-Risk and shortfall by filtered historical simulation, with derivatives.

The method is that of Barone-Adesi, Giannopoulos and Vosper (1999). Each derivative is taken in
reverse mode: it retraces the steps of its figure, and costs about as much.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

import powmap._core as _core
from powmap._checks import FloatArray
from powmap._covariance import Halflife
from powmap._risk.filtering import Filtered, Sensitivity, centred
from powmap._risk.positions import Positions, compounding
from powmap._risk.serial import SerialCorrelation
from powmap._risk.tails import TAIL_INDEX, Tail, frechet_scales, pareto_weights, rows_needed
from powmap._system.progress import progress_bar
from powmap._system.threads import thread_count

SPANS_NEEDED = 5  # horizons that the past returns must fill
PATHS = 2**15
_LIMIT = 4  # volatilities; rescaling takes no move beyond both this and the past extremes


class Target(NamedTuple):
    """What is to be forecast."""

    level: float
    horizon: int | None = None  # None is any one row in the coming months

    @property
    def rows(self) -> int:
        return self.horizon or 1

    def allows(self, n_returns: int) -> bool:
        """Tell if so many past returns give a Value-at-Risk."""
        return n_returns >= max(rows_needed(self.level), SPANS_NEEDED * self.rows)


class Gradient(NamedTuple):
    """A figure's derivatives by the portfolio's past gains, and by what else it depends on."""

    gains: FloatArray
    amounts: Any = 0.0  # of the positions
    returns: Any = 0.0
    largest_loss: float = 0.0


@dataclass(frozen=True, eq=False)
class Forecast:
    """The figures for a target, from positions whose past gains vary."""

    positions: Positions
    halflife: Halflife  # as in `Filtered`
    target: Target
    largest_loss: float = math.inf  # that is possible
    n_paths: int = PATHS

    @property
    def serial_factor(self) -> float:
        """The factor on the volatility for returns that follow each other."""
        return self._serial.factor if self.target.rows > 1 else 1

    @cached_property
    def volatility(self) -> float:
        variance = self.serial_factor**2 * self._filtered.ahead.sum()
        if self.target.rows > 1:
            amounts = self.positions.amounts
            variance += max(amounts @ self._compounding[0] @ amounts, 0)
        return math.sqrt(variance)

    def volatility_gradient(self) -> Gradient:
        past, by = self._filtered, self._filtered.sensitivity()
        by.ahead += self.serial_factor**2 / (2 * self.volatility)
        if self.target.rows == 1:
            return Gradient(past.gradient(by))
        amounts, (added, slope) = self.positions.amounts, self._compounding
        by_moves = self._position_moves @ (slope * np.outer(amounts / self.volatility, amounts))
        by_moves *= self._row_weights[:, None]
        by_log_factor = 2 * by.ahead @ past.ahead + np.vdot(by_moves, self._position_moves)
        by.shocks += by_log_factor * self._serial.log_factor_gradient()
        return Gradient(past.gradient(by), added @ amounts / self.volatility, centred(by_moves))

    @cached_property
    def tail(self) -> Tail:
        """The Value-at-Risk and the expected shortfall, for a target that the rows allow."""
        level, index, most = self.target.level, self._tail_index, self.largest_loss
        if self.target.rows == 1:
            mixed = self.target.horizon is None
            return Tail(self._rescaled_losses, level, index, mixed=mixed, largest=most)
        with progress_bar("paths") as report:
            gains = _core.draw_paths(self._simulation, self._scales, thread_count(None), report)
        return Tail(-gains, level, index, mixed=False, largest=most)

    def shortfall_gradient(self) -> Gradient:
        past, by = self._filtered, self._filtered.sensitivity()
        by_losses, by_largest = self.tail.shortfall_gradient()
        if self.target.rows == 1:
            self._reverse_rescaling(by_losses, by)
            return Gradient(past.gradient(by), largest_loss=by_largest)
        with progress_bar("contributions") as report:
            shocks, positions, amounts, state, excess, lowest, highest, log_scale = (
                _core.path_gradient(self._simulation, self._scales, -by_losses, report)
            )
        by.state += state
        by.shocks += centred(shocks) + log_scale * self._serial.log_correction_gradient()
        by.moves[[past.moves.argmin(), past.moves.argmax()]] += lowest, highest
        self._reverse_rescaling(excess * self._excess_weights, by)
        by_moves = centred(positions) / np.sqrt(past.variances)[:, None]
        by.variances -= np.einsum("tk,tk->t", by_moves, self._position_moves) / (2 * past.variances)
        return Gradient(past.gradient(by), amounts, centred(by_moves), by_largest)

    @cached_property
    def _filtered(self) -> Filtered:
        return Filtered(self.positions.gains, self.halflife, self.target.horizon)

    @cached_property
    def _serial(self) -> SerialCorrelation:
        return SerialCorrelation(centred(self._filtered.shocks), self.target.rows)

    @property
    def _tail_index(self) -> float:
        return TAIL_INDEX if self._filtered.clusters else 0

    @cached_property
    def _position_moves(self) -> FloatArray:
        return centred(self.positions.returns)

    @cached_property
    def _row_weights(self) -> FloatArray:
        """The variance of the horizon's summed gains is the squared moves times these."""
        by = self._filtered.sensitivity()
        by.ahead += self.serial_factor**2
        return self._filtered.by_squares(by)

    @cached_property
    def _compounding(self) -> tuple[FloatArray, FloatArray]:
        root = self._position_moves * np.sqrt(self._row_weights)[:, None]
        return compounding(root.T @ root, self._filtered.ahead)

    @cached_property
    def _rescaled_losses(self) -> FloatArray:
        """Each past loss at the next row's volatility.

        A shock after a calm is many volatilities large, and has itself raised today's. Without the
        limit it would count twice, as the product of the two.
        """
        past, today = self._filtered, math.sqrt(self._filtered.ahead[0])
        limit = max(_LIMIT * today, -float(past.moves.min()))
        losses: FloatArray = np.minimum(-today * past.shocks, limit)
        return losses

    def _reverse_rescaling(self, by_losses: FloatArray, by: Sensitivity) -> None:
        past, losses = self._filtered, self._rescaled_losses
        today = math.sqrt(past.ahead[0])
        limited = losses < -today * past.shocks
        at_worst = limited & (losses > _LIMIT * today)
        by.shocks -= today * by_losses * ~limited
        by.moves[past.moves.argmin()] -= by_losses @ at_worst
        by.ahead[0] += by_losses @ (losses * ~at_worst) / (2 * past.ahead[0])

    @cached_property
    def _excess_weights(self) -> FloatArray:
        """The rescaled losses times these are the mean excess of a loss beyond the worst one."""
        order = np.argsort(-self._rescaled_losses)
        weights = np.empty(len(order))
        weights[order] = pareto_weights(len(order), self._tail_index) / (1 - self._tail_index)
        return weights

    @cached_property
    def _simulation(self) -> tuple[Any, ...]:
        """The fields of the core's `Paths`, which are runs of past rows."""
        past = self._filtered
        return (
            past.state,
            centred(past.shocks),
            centred(self._position_moves / np.sqrt(past.variances)[:, None]),
            self.positions.amounts,
            self.target.rows,
            self._serial.stay,
            float(self._rescaled_losses @ self._excess_weights),
            _LIMIT,
            past.moves.min(),
            past.moves.max(),
        )

    @property
    def _scales(self) -> FloatArray:
        """The further ahead, the less is known of the volatility."""
        index = self._tail_index * (1 - 1 / self.target.rows)
        return _path_scales(index, self.n_paths) * self._serial.correction


@lru_cache(maxsize=4)
def _path_scales(index: float, n_paths: int) -> FloatArray:
    """Return a Fréchet scale mixture: a multiple of each path's volatility, of mean square 1."""
    scales = frechet_scales((np.arange(n_paths) + 0.5) / n_paths, index)
    return scales / math.sqrt(np.square(scales).mean())
