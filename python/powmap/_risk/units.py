"""What the product of weights and returns is: a share, a percentage or money."""

import math
from typing import NamedTuple

import numpy as np

from powmap._checks import FloatArray
from powmap._gate import Table
from powmap._risk.inputs import period_of, read_as

_LARGEST_LEVERAGE = 20  # weights that add up to more than this, in size, are amounts of money
_CRASH = -0.1  # no market loses this much on one day in four

NOT_FRACTIONS = (
    "Most series have returns below -1, so these are not fractions, and the figures are in their "
    "unit. If they are percentages, divide the figures by 100."
)
_PER_UNIT = (
    "A weight is money per unit of change, and so the figures are money. A positive weight gains "
    "when its series rises; for rates in percent, it is 100 times the gain per basis point."
)


class Units(NamedTuple):
    kind: str  # of the rows, as in `Risk`
    capital: float = math.inf  # on which the portfolio's returns compound
    most: float = math.inf  # that it can lose
    scale: float = 1  # from the product of weights and rows to the figures
    notes: tuple[str, ...] = ()


def in_money(weights: FloatArray) -> bool:
    return bool(np.abs(weights).sum() > _LARGEST_LEVERAGE and not math.isclose(weights.sum(), 1))


def units_of(table: Table, weights: FloatArray) -> Units:
    if read_as(table) == "yields":
        return Units("changes", notes=(_PER_UNIT,))
    plain = fractions(weights)
    if read_as(table) == "prices":
        return plain
    values, money = table.values, in_money(weights)
    if (values < -100).any(axis=0).mean() >= 0.5:
        sign = "Most series go below -100, so these are neither fractions nor percentages."
        return Units("changes", notes=(f"{sign} {_PER_UNIT}",))
    below = (values < -1).any(axis=0).mean() >= 0.5
    wild = ((values < _CRASH).sum(axis=0) > table.rows_per_series / 4).mean() >= 0.5
    sign = "have returns below -1" if below else f"are below {_CRASH} in a quarter of the rows"
    if not (below or (wild and period_of(table) in ("minute", "hour", "day", "week"))):
        doubt = f"Most series {sign}. If they are percentages, divide them by 100 and run again."
        return plain._replace(notes=(doubt,) * bool(wild))
    if money:
        note = (
            f"Most series {sign}, so they were taken for percentages and divided by 100. If they "
            "are changes and the weights are money per unit, multiply the figures by 100."
        )
        return plain._replace(scale=0.01, notes=(note,))
    note = NOT_FRACTIONS.replace("have returns below -1", sign)
    return Units("percent", 100 * plain.capital, notes=(note,))


def fractions(weights: FloatArray) -> Units:
    """Shares are of a capital of 1. Amounts do not tell theirs, so it is the larger side."""
    long, short = float(weights[weights > 0].sum()), -float(weights[weights < 0].sum())
    capital = max(long, short) if in_money(weights) else 1
    return Units("returns", capital, math.inf if short else max(capital, long))
