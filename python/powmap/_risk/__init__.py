"""A portfolio's volatility, Value-at-Risk and expected shortfall."""

from powmap._risk.assess import risk
from powmap._risk.history import Market
from powmap._risk.inputs import simple_returns
from powmap._risk.notes import as_percent
from powmap._risk.result import Risk
from powmap._risk.rules import RULES, Rule, min_variance
from powmap._risk.tails import checked_level

__all__ = [
    "RULES",
    "Market",
    "Risk",
    "Rule",
    "as_percent",
    "checked_level",
    "min_variance",
    "risk",
    "simple_returns",
]
