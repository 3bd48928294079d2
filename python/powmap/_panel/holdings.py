"""A panel as it concerns the series that are held: their calendar, and their warnings."""

import re
from collections.abc import Collection, Iterable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from powmap._gate import as_table
from powmap._gate.weights import match_weights
from powmap._panel.flaws import suspicions
from powmap._panel.gaps import days_of, in_short_gaps, lives
from powmap._panel.results import Panel, recorded
from powmap._panel.selection import to_held_returns
from powmap._text.warn import warn_caller
from powmap._text.words import Log

_CUT_SHORT = r" and \d+ more"  # a list that may hide a holding
_BETWEEN_NAMES = r"[,:;.](?: |$)| \(| (?:and|on|at|is|has|from) "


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
    panel._remember(before, data._empty_end, held)
    for message in () if quiet else warned:
        if message not in data.warnings:
            warn_caller(message)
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
    amounts, missing = match_weights(weights, table)
    if missing:  # a holding may be among the series that were left out
        table = replace(table, values=panel.values.to_numpy(), columns=panel.values.columns)
        amounts = match_weights(weights, table)[0]
    return frozenset(table.columns[amounts != 0])


def held_warnings(panel: Panel, held: Collection[str]) -> list[str]:
    """Return the warnings of a reading that had only the `held` series."""
    if (before := panel._before_returns) is None:
        return suspicions(panel.returns[list(held)], panel.kind)
    if len(held) == panel.values.shape[1]:
        return list(panel.warnings)
    named = about_holdings(before.warnings, panel, held)
    log = Log(warnings=[w for w in before.warnings if w in named or re.search(_CUT_SHORT, w)])
    to_held_returns(panel.values, panel.kind, panel.every, held, (), log)
    return log.warnings


def about_holdings(messages: Iterable[str], panel: Panel, held: Collection[str]) -> list[str]:
    """Leave out the messages that list series, but none that is held."""
    names, kept = {*map(str, panel.values.columns), *panel.dropped}, []
    any_held = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, map(str, held)))})(?!\w)")
    for message in messages:
        listed = (item.strip() for item in re.split(_BETWEEN_NAMES, message))
        if any_held.search(message) or names.isdisjoint(listed):
            kept.append(message)
    return kept


def last_prices(panel: Panel) -> dict[str, float]:
    """Return the last value of each series that has one."""
    values = panel.values.to_numpy()
    last = values[lives(~np.isnan(values))[1], np.arange(values.shape[1])]
    prices = zip(map(str, panel.values.columns), last.tolist(), strict=True)
    return {name: price for name, price in prices if not np.isnan(price)}
