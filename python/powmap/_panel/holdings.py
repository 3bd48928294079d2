"""Take a panel's returns again, on the calendar of the series that are held."""

import warnings
from copy import deepcopy
from dataclasses import replace
from typing import Any

from powmap._gate import as_table, as_weights
from powmap._panel.gaps import days_of, in_short_gaps
from powmap._panel.results import Panel, recorded
from powmap._panel.selection import to_held_returns


def for_holdings(data: Any, weights: Any, *, quiet: bool = False) -> Any:
    """Return a `Panel` in which no series that is not held has taken a row from the holdings.

    Its series stay, and are joined by any holding that was left out for the sake of the others.
    Other data are returned as they are, and so is a panel if `weights` is a rule, which may hold
    any series. Unless `quiet`, warnings that are new are issued.
    """
    if not isinstance(data, Panel) or isinstance(weights, str) or callable(weights):
        return data
    if (before := data._before_returns) is None:  # not as `read_series` made it
        return data
    held = _held(data, weights)
    if not held or held == data._held or _has_their_rows(data, held):
        return data
    log = deepcopy(before)
    returns = to_held_returns(data.values, data.kind, data.every, held, data.returns.columns, log)
    log.dropped = {k: why for k, why in (data.dropped | log.dropped).items() if k not in returns}
    dropped, notes, warned = recorded(log)
    panel = replace(data, returns=returns, dropped=dropped, notes=notes, warnings=warned)
    panel._remember(before, held)
    for message in () if quiet else warned:
        if message not in data.warnings:
            warnings.warn(message, stacklevel=3)
    return panel


def _has_their_rows(panel: Panel, held: frozenset[str]) -> bool:
    """Tell whether no row was left out, and the holdings have no gaps that could call for that."""
    if len(panel.returns) + (panel.kind in ("prices", "yields")) < len(panel.values):
        return False
    quoted = panel.values[sorted(held)].notna().to_numpy()
    return (
        held <= set(panel.returns) and not in_short_gaps(quoted, days_of(panel.values.index)).any()
    )


def _held(panel: Panel, weights: Any) -> frozenset[str]:
    table = as_table(panel, "returns", dated=False)
    try:
        amounts = as_weights(weights, table)
    except ValueError as error:  # a holding may be among the series that were left out
        table = replace(table, values=panel.values.to_numpy(), columns=panel.values.columns)
        try:
            amounts = as_weights(weights, table)
        except ValueError:
            raise error from None
    return frozenset(table.columns[amounts != 0])
