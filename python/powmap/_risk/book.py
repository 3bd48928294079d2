"""The caller's weights, matched to the series, and the series that the matrix is made of."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._gate import Table, as_weights, refuse_unusable, settle, unusable
from powmap._gate.weights import (
    CONTRACT_COUNT,
    COUNT_OR_MONEY,
    SHARE_COUNT,
    are_fractions,
    match_weights,
    no_returns_for,
    with_heading,
)
from powmap._panel.holdings import last_prices
from powmap._risk.inputs import earnings, ended, read_as
from powmap._risk.market import FEWEST_ROWS, Market, Settings
from powmap._risk.portfolio import Portfolio
from powmap._risk.rules import RULES, Rule, unit_of
from powmap._text.spelling import percent
from powmap._text.words import Log, listing, quoted

_SKIP = "To go on without them, pass --skip-missing (skip_missing=True)."
# Series that are not held help to find the factors. The matrix takes in so many at most.
_OTHERS = 100
_OTHERS_PER_HOLDING = 10
_PROXIES = 3  # for each holding with gaps


class Book(NamedTuple):
    """Holdings or a rule, on those series of a table that are `used`."""

    table: Table
    used: NDArray[np.bool_]  # among the caller's series
    weights: FloatArray | Rule

    def widened(self, values: FloatArray) -> FloatArray:
        """From a value for each series that is used, return one for each of the caller's."""
        widened = np.zeros(len(self.used))
        widened[self.used] = values
        return widened

    def portfolio(self, settings: Settings) -> Portfolio:
        try:
            market = Market(self.table.values, *settings, earned=earnings(self.table))
        except ValueError as error:
            raise self.table.explain(error) from None
        if not callable(self.weights):
            return Portfolio.of_holdings(market, self.weights)
        if (tested := Portfolio.of_rule(market, self.weights)) is None:
            raise ValueError(
                f"A rule is tested on rows that it was not fitted to, which needs {FEWEST_ROWS} "
                "rows or more in which most series have returns. Give more rows, or fixed weights."
            )
        return tested


def read_book(weights: Any, table: Table, skip_missing: bool, log: Log) -> Book:
    if isinstance(weights, str) or callable(weights):
        return _of_rule(weights, table, skip_missing, log)
    weights, heading = with_heading(weights, table)
    holdings, missing = _in_money(*match_weights(weights, table), heading, table, log)
    if skip_missing:
        holdings = _without_missing(holdings, missing, table, log)
    elif missing:
        raise ValueError(f"{no_returns_for(missing, table)} {_SKIP}")
    _refuse_unusable(table, _not_empty(holdings) != 0)
    used = _with_others(table, holdings != 0, log)
    return Book(_only(table, used), used, holdings[used])


def _of_rule(choice: Any, table: Table, skip_missing: bool, log: Log) -> Book:
    used, names = np.ones(table.values.shape[1], bool), np.array(table.names, object)
    if isinstance(choice, str):  # a caller's function may count on getting every series
        if choice not in RULES:
            raise ValueError(
                f"weights is {quoted(choice)}, but the rules are {' and '.join(map(repr, RULES))}. "
                "Give holdings as a dict or a Series."
            )
        if not (used := ~ended(table.values)).all():
            gone = listing(names[~used], 10)
            log.notes.append(
                f"The rule does not hold {gone}: the last rows have no return for them."
            )
    if skip_missing and (why := {k: w for k, w in unusable(table.values).items() if used[k]}):
        used[list(why)] = False
        cases = listing((f"{names[k]} ({reason})" for k, reason in why.items()), 20)
        log.warnings.append(f"The rule was not offered {cases}.")
    _refuse_unusable(table, used)
    table = _only(table, used)

    def rule(covariance: FloatArray) -> FloatArray:
        chosen = choice(table.label_matrix(covariance.copy()))
        return _not_empty(as_weights(chosen, table, "the rule's weights"))

    return Book(table, used, RULES[choice] if isinstance(choice, str) else rule)


def _in_money(
    holdings: FloatArray, missing: dict[str, float], heading: str, table: Table, log: Log
) -> tuple[FloatArray, dict[str, float]]:
    """Value a count of shares at the last prices. One that has no price becomes NaN."""

    def says(pattern: str) -> bool:
        return re.search(pattern, heading, re.IGNORECASE) is not None

    title = quoted(heading)
    if are_fractions(np.r_[holdings, list(missing.values())]):
        return holdings, missing
    if says(CONTRACT_COUNT):
        raise ValueError(
            f"The weights are headed {title}, but contracts and lots need a multiplier or a value. "
            "Give each holding's value: the count times the multiplier times the price."
        )
    if says(COUNT_OR_MONEY):
        log.warnings.append(
            f"The weights are headed {title}, and were taken for money. If they are, head them "
            "Value; if they count shares, head them Shares."
        )
    if not says(SHARE_COUNT):
        return holdings, missing
    if read_as(table) != "prices":
        raise ValueError(
            f"The weights are headed {title}, but a number of shares needs a price. Give each "
            "holding's value, or prices that read_series has read in place of the returns."
        )
    prices = last_prices(table.origin)
    log.notes.append(f"The weights are {title} times the last price of each series.")
    valued = {name: size * prices.get(name, np.nan) for name, size in missing.items()}
    return holdings * [prices.get(str(name), 0) for name in table.names], valued


def _without_missing(
    holdings: FloatArray, missing: dict[str, float], table: Table, log: Log
) -> FloatArray:
    held, names = np.flatnonzero(holdings), table.names
    dropped = {} if table.origin is None else table.origin.dropped
    cases = {f"{name} ({dropped.get(name, 'no series')})": size for name, size in missing.items()}
    kept = holdings.copy()
    for k, reason in unusable(table.values[:, held]).items():
        cases[f"{names[held[k]]} ({reason})"], kept[held[k]] = holdings[held[k]], 0
    if cases and not kept.any():
        raise ValueError(f"No holding is left without {listing(cases, 20)}. Add their returns.")
    if cases:
        lost, rest = (np.abs(sizes) / unit_of(kept) for sizes in (list(cases.values()), kept))
        share = lost.sum() / (lost.sum() + rest.sum())
        size = "Their share of the book is unknown, for want of a price"
        if np.isfinite(share):
            size = f"That is {percent(float(share))} of the book's gross size"
        log.warnings.append(f"Left out {listing(cases, 20)}. {size}, and its risk is not counted.")
    return kept


def _with_others(table: Table, held: NDArray[np.bool_], log: Log) -> NDArray[np.bool_]:
    """Add usable series that are not held: of many, the fullest and proxies for holdings' gaps."""
    used = np.ones(len(held), bool)
    used[list(unusable(table.values))] = False
    others = np.flatnonzero(used & ~held)
    if len(others) <= (most := max(_OTHERS, _OTHERS_PER_HOLDING * int(held.sum()))):
        return used
    counts = table.rows_per_series
    full = others[counts[others] >= np.sort(counts[others])[-most]]
    used = held.copy()
    used[full[np.linspace(0, len(full) - 1, most).astype(int)]] = True
    if (holed := held & (counts < len(table.values))).any():
        used[others[_closest(table.values[:, holed], table.values[:, others])]] = True
    log.notes.append(
        f"The factors are those of the holdings and {(used & ~held).sum()} of the {len(others)} "
        "other series."
    )
    return used


def _closest(holdings: FloatArray, others: FloatArray) -> NDArray[np.intp]:
    """Return the others that correlate most with each holding, among those present in its gaps."""
    present, known = ~np.isnan(holdings), np.nan_to_num(others)
    squares = present.T @ np.square(known) + 1e-300
    explained = np.square(np.nan_to_num(holdings).T @ known) / squares
    explained *= (~present).T.astype(float) @ ~np.isnan(others)
    return np.argpartition(-explained, _PROXIES)[:, :_PROXIES].ravel()


def _refuse_unusable(table: Table, needed: NDArray[np.bool_]) -> None:
    try:
        refuse_unusable(table if needed.all() else table.take_series(needed))
    except ValueError as error:
        raise ValueError(f"{error} {_SKIP}" if needed.sum() > 1 else str(error)) from None


def _only(table: Table, used: NDArray[np.bool_]) -> Table:
    return table if used.all() else settle(table.take_series(used))


def _not_empty(weights: FloatArray) -> FloatArray:
    if not weights.any():
        raise ValueError("All weights are 0, so there is no portfolio. Give at least one holding.")
    return weights
