"""The unit of the rows, as told, shown or guessed, that of the figures, and their capital."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from powmap._checks import FloatArray
from powmap._gate import Table
from powmap._gate.weights import says_percent
from powmap._risk.inputs import period_of, read_as
from powmap._risk.portfolio import Portfolio
from powmap._risk.rules import unit_of
from powmap._text.words import Log, listing

# Weights are amounts of money if a side of them is larger than this. Rules may take more leverage.
_MOST_HELD, _MOST_BY_RULE = 3, 20
_CRASH = -0.1  # no market loses this much on one day in four
_SHORT_PERIODS = ("minute", "hour", "day", "week")

_NOT_FRACTIONS = (
    "Most series {}, so these are not fractions, and the figures are in their unit. If they are "
    "percentages, divide the figures by 100."
)
_PER_UNIT = (
    "A weight is money per unit of change, and so the figures are money. A positive weight gains "
    "when its series rises; for rates in percent, it is 100 times the gain per basis point."
)
_FLAG = "Pass --percent (percent=True) if they are, and --no-percent (percent=False) if not."


class RowUnit(NamedTuple):
    kind: str  # as in `Risk`
    sign: str | None = None  # what most series do, if the kind was guessed from that
    assumed: bool = False  # whether they are fractions for want of any sign


class Units(NamedTuple):
    kind: str
    capital: float | None  # on which fixed weights compound; None if the positions are held
    largest_loss: float

    @property
    def scale(self) -> int:
        """The factor from the product of weights and fractions to the figures."""
        return 100 if self.kind == "percent" else 1


def in_money(weights: FloatArray, *, is_rule: bool = False) -> bool:
    """Tell amounts from shares of a portfolio."""
    unit = unit_of(weights)
    net, gross = (float(sizes.sum()) * unit for sizes in (weights / unit, np.abs(weights) / unit))
    large = gross > _MOST_BY_RULE if is_rule else (gross + abs(net)) / 2 > _MOST_HELD
    return large and not math.isclose(net, 1)


def in_fractions(table: Table, percent: bool | None, log: Log) -> tuple[Table, RowUnit]:
    """Divide returns in percent by 100, and say what the rows were."""
    if (kind := read_as(table)) in ("prices", "yields"):
        if percent:
            raise ValueError(
                f"--percent (percent=True) is for returns, but these were read as {kind}. "
                "Leave it out, or read them with --kind returns."
            )
        return table, RowUnit("changes" if kind == "yields" else "returns")
    if percent is None and (headed := _headed_percent(table)).any():
        names = listing(np.array(table.names, object)[headed], 3)
        log.notes.append(f"The returns of {names} are in percent, as their headings show.")
        table = replace(table, values=table.values / np.where(headed, 100, 1))
        return table, RowUnit("percent") if headed.all() else RowUnit("returns", assumed=True)
    unit = _guess(table, log) if percent is None else RowUnit("percent" if percent else "returns")
    return replace(table, values=table.values / 100) if unit.kind == "percent" else table, unit


def units_of(rows: RowUnit, portfolio: Portfolio, rebalance: bool | None, log: Log) -> Units:
    """Returns in percent give percent for shares of a portfolio, and money for amounts."""
    amounts, unit = portfolio.amounts, portfolio.unit
    in_range(float(np.abs(amounts).sum()) * unit)
    money = in_money(unit * amounts, is_rule=portfolio.is_rule)
    _tell(rows, money, log)
    if rows.kind == "changes":  # they add up
        return Units("changes", math.inf, math.inf)
    if rebalance is None:
        rebalance = portfolio.is_rule or portfolio.adds_up_to_1
    capital = (
        1 / unit if portfolio.is_rule and not money else abs(float(portfolio.capital_parts.sum()))
    )
    largest_loss = float(amounts.sum()) if (amounts > 0).all() else math.inf
    return Units("returns" if money else rows.kind, capital if rebalance else None, largest_loss)


def in_range(figure: float) -> float:
    if not math.isfinite(figure):
        raise ValueError("The book is beyond what float64 holds. Give smaller weights.")
    return figure


def _tell(rows: RowUnit, money: bool, log: Log) -> None:
    if rows.kind == "changes" and not rows.sign:
        log.notes.append(_PER_UNIT)
    elif rows.kind == "changes":
        doubt = f"Most series {rows.sign}, so these are neither fractions nor percentages."
        log.notes.append(f"{doubt} {_PER_UNIT}")
        log.warnings.append(f"{doubt} They were taken for changes, which add up.")
    elif rows.sign:
        log.warnings.append(f"Most series {rows.sign}, so they were taken for percent. {_FLAG}")
        log.notes.append(
            f"Most series {rows.sign}, so they were taken for percentages and divided by 100. If "
            "they are changes and the weights are money per unit, multiply the figures by 100."
            if money
            else _NOT_FRACTIONS.format(rows.sign)
        )


def _headed_percent(table: Table) -> NDArray[np.bool_]:
    if table.origin is None:
        return np.array([says_percent(name) for name in table.names])
    return np.array([name in table.origin.in_percent for name in table.names])


def _guess(table: Table, log: Log) -> RowUnit:
    values = table.values
    if (values < -100).any(axis=0).mean() >= 0.5:
        return RowUnit("changes", "go below -100")
    if (values < -1).any(axis=0).mean() >= 0.5:
        return RowUnit("percent", "have returns below -1")
    if ((values < _CRASH).sum(axis=0) > table.rows_per_series / 4).mean() >= 0.5:
        sign = f"are below {_CRASH} in a quarter of the rows"
        if period_of(table) in _SHORT_PERIODS:
            return RowUnit("percent", sign)
        doubt = f"Most series {sign}. If they are percentages, divide them by 100 and run again."
        log.notes.append(doubt)
    return RowUnit("returns", assumed=True)
