"""A portfolio's volatility, Value-at-Risk and expected shortfall."""

from powmap._risk import text
from powmap._risk.assess import checked_horizon, risk
from powmap._risk.forecasts import forecast_holdings, forecast_rule
from powmap._risk.history import FEWEST_ROWS, Market
from powmap._risk.inputs import simple_returns
from powmap._risk.notes import as_percent
from powmap._risk.outlook import Terms
from powmap._risk.result import Risk
from powmap._risk.rules import RULES, Rule, min_variance
from powmap._risk.tails import checked_level, rows_needed

__all__ = [
    "FEWEST_ROWS",
    "RULES",
    "Market",
    "Risk",
    "Rule",
    "Terms",
    "as_percent",
    "checked_horizon",
    "checked_level",
    "forecast_holdings",
    "forecast_rule",
    "min_variance",
    "risk",
    "rows_needed",
    "simple_returns",
    "text",
]
