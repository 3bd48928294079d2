"""Returns as a portfolio needs them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._gate import Table, as_series
from powmap._panel import days_of, in_short_gaps

_STALE = 5  # rows
# The least and the most days from one row to the next, for most rows.
_PERIODS = {
    "minute": (0.99 / 1440, 1.01 / 1440),
    "hour": (0.99 / 24, 1.01 / 24),
    "day": (0.9, 1.1),
    "week": (6, 8),
    "month": (27, 33),
    "quarter": (88, 94),
    "year": (362, 368),
}


def ended(values: FloatArray) -> NDArray[np.bool_]:
    """Tell which series have no return in the last rows."""
    return np.asarray(np.isnan(values[-_STALE:]).all(axis=0))


def read_as(table: Table) -> str | None:
    """Return the kind of values that `read_series` made the table from, if it did."""
    return None if table.origin is None else str(table.origin.kind)


def simple_returns(data: Any) -> Table:
    """Pass the gate, which leaves unusable series in: they matter only if they are held."""
    table = as_series(_as_column(data), "returns", check=False)
    if read_as(table) == "prices":
        note = "The log returns were made simple ones, which add up over a portfolio."
        return replace(table, values=np.expm1(table.values), notes=(*table.notes, note))
    return table


def _as_column(data: Any) -> Any:
    """Make one series a table of one column."""
    if hasattr(data, "to_frame"):
        return data.to_frame()
    if isinstance(data, list) and data and isinstance(data[0], float):
        data = np.array(data)
    if getattr(data, "ndim", None) != 1 or data.dtype.names:
        return data
    return data.to_series().to_frame() if hasattr(data, "to_series") else data[:, None]


def earnings(table: Table) -> FloatArray:
    """Return the rows with 0 for a halt, whose move `read_series` put in the row of reopening."""
    if read_as(table) not in ("prices", "yields") or not table.has_gaps:
        return table.values
    halted = in_short_gaps(~np.isnan(table.values), days_of(table.frame().index))
    return np.where(halted, 0, table.values) if halted.any() else table.values


def period_of(table: Table) -> str:
    """Return the word for one row."""
    if table.dates is None or len(dates := table.dates.dropna()) < 2:
        return "period"
    days = np.median((dates[1:] - dates[:-1]).total_seconds()) / 86_400
    return next((word for word, (low, high) in _PERIODS.items() if low <= days <= high), "period")
