"""A portfolio's past returns, and the Value-at-Risk that the rows before each one gave it."""

from typing import Any, NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._risk.outlook import Outlook, Terms
from powmap._system.progress import progress_bar

_MOST_ROWS = 2500  # ten years of days
_LEAST_SPANS = 10  # that are shown, however long they are
_AMPLE_START = 250  # rows


class Record(NamedTuple):
    returns: FloatArray
    labels: Any  # of their rows
    halflife: float | None
    terms: Terms

    def replay(self) -> Any:
        """Forecast each span of the horizon anew, without overlap, up to the last row."""
        from pandas import DataFrame, Index

        returns, span = self.returns, self.terms.horizon or 1
        n_rows = len(returns)
        first = max(min(n_rows // 4, _AMPLE_START), n_rows - max(_MOST_ROWS, _LEAST_SPANS * span))
        starts = [
            start
            for start in range(first + (n_rows - first) % span, n_rows, span)
            if self.terms.allow(start) and np.ptp(returns[:start]) > 0
        ]
        earned, at_risk = np.empty((2, len(starts)))
        with progress_bar("past forecasts") as report:
            for k, start in enumerate(starts):
                earned[k] = self.terms.total(returns[start : start + span])
                at_risk[k] = Outlook(returns[:start], self.halflife, self.terms).losses()[0]
                report(k + 1, len(starts))
        ends = Index(self.labels)[np.array(starts, int) + span - 1]
        columns = {"return": earned, "value_at_risk": at_risk, "breached": -earned > at_risk}
        return DataFrame(columns, ends)
