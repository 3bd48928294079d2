"""A portfolio's volatility, Value-at-Risk and expected shortfall."""

from powmap._risk import text
from powmap._risk.assess import checked_horizon, risk
from powmap._risk.forecast import Target
from powmap._risk.inputs import simple_returns
from powmap._risk.market import FEWEST_ROWS, Market
from powmap._risk.portfolio import Portfolio
from powmap._risk.result import Risk
from powmap._risk.rules import RULES, Rule, min_variance
from powmap._risk.tails import as_percent, checked_level, rows_needed

__all__ = [
    "FEWEST_ROWS",
    "RULES",
    "Market",
    "Portfolio",
    "Risk",
    "Rule",
    "Target",
    "as_percent",
    "checked_horizon",
    "checked_level",
    "min_variance",
    "risk",
    "rows_needed",
    "simple_returns",
    "text",
]
