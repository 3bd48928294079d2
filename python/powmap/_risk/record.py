"""A portfolio's past returns, and the Value-at-Risk that the rows before each one gave it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from powmap._risk.forecast import PATHS, Forecast
from powmap._system.progress import progress_bar

_MOST_ROWS = 2500  # ten years of days
_LEAST_SPANS = 10  # that are shown, however long they are
_AMPLE_START = 250  # rows
_FEW_POSITIONS = 32  # more are replayed on fewer paths, down to an eighth


class Record(NamedTuple):
    forecast: Forecast  # from all rows
    labels: Any  # of those
    scale: float  # from its figures to those that are reported

    def replay(self) -> Any:
        """Forecast each span of the horizon anew, without overlap, up to the last row."""
        from pandas import DataFrame, Index

        positions, target = self.forecast.positions, self.forecast.target
        gains, span, n_rows = positions.gains, target.rows, len(positions.returns)
        n_paths = min(max(PATHS * _FEW_POSITIONS // len(positions.amounts), PATHS // 8), PATHS)
        first = max(min(n_rows // 4, _AMPLE_START), n_rows - max(_MOST_ROWS, _LEAST_SPANS * span))
        starts = [
            start
            for start in range(first + (n_rows - first) % span, n_rows, span)
            if target.allows(start) and np.ptp(gains[:start]) > 0
        ]
        earned, at_risk = np.empty((2, len(starts)))
        with progress_bar("past forecasts") as report:
            for k, start in enumerate(starts):
                earned[k] = self.scale * positions.take_rows(slice(start, start + span)).total()
                past = positions.take_rows(slice(start))
                then = replace(self.forecast, positions=past, n_paths=n_paths)
                at_risk[k] = self.scale * then.tail.value_at_risk
                report(k + 1, len(starts))
        ends = Index(self.labels)[np.array(starts, int) + span - 1]
        columns = {"return": earned, "value_at_risk": at_risk, "breached": -earned > at_risk}
        return DataFrame(columns, ends)
