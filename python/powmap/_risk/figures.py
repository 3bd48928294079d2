"""The numbers of a `Risk`, without their wording."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from powmap._risk.record import Record


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    """The fields are described at `Risk`."""

    volatility: float
    value_at_risk: float | None
    expected_shortfall: float | None
    level: float
    weights: Any
    contributions: Any
    factor_share: float
    factors: int
    matrix_volatility: float
    n_obs: int
    rows: Any
    as_of: str | None
    notes: tuple[str, ...]
    horizon: int | None = None
    period: str = "period"
    kind: str = "returns"
    _record: Record | None = None
    shortfall_contributions: Any = None
    warnings: tuple[str, ...] = ()
    rebalanced: bool = True

    @cached_property
    def past(self) -> Any:
        """The portfolio's past returns, each with the Value-at-Risk from the rows before it.

        A DataFrame with the columns ``return``, ``value_at_risk`` and ``breached``, or None if
        there is no Value-at-Risk. It has a row for each span of the horizon in the last 2500
        rows, under the label of the span's last row.
        """
        return None if self._record is None else self._record.replay()

    @property
    def factor_volatility(self) -> float:
        """The volatility from the factors alone."""
        return self.volatility * math.sqrt(self.factor_share)

    @property
    def residual_volatility(self) -> float:
        """The volatility from the rest. The squares of the two add up to that of `volatility`."""
        return self.volatility * math.sqrt(1 - self.factor_share)
