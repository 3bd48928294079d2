"""Series with the record of their reading: how values become returns, and what can look wrong.

Importing it does not load pandas.
"""

from powmap._panel.flaws import suspicions
from powmap._panel.gaps import days_of, in_short_gaps
from powmap._panel.holdings import for_holdings
from powmap._panel.intake import checked_log, sector_members, warn, warn_of_prices
from powmap._panel.intervals import PERIODS
from powmap._panel.kinds import (
    DRIFTING,
    has_market_calendar,
    is_market,
    is_random_walk,
    median,
    price_warning,
    series_kind,
    usual_kind,
)
from powmap._panel.moves import halted_at_start
from powmap._panel.parallel import anywhere, by_blocks, in_threads
from powmap._panel.results import Panel, ReadyMatrix, recorded
from powmap._panel.selection import filled_rows, to_returns

__all__ = [
    "DRIFTING",
    "PERIODS",
    "Panel",
    "ReadyMatrix",
    "anywhere",
    "by_blocks",
    "checked_log",
    "days_of",
    "filled_rows",
    "for_holdings",
    "halted_at_start",
    "has_market_calendar",
    "in_short_gaps",
    "in_threads",
    "is_market",
    "is_random_walk",
    "median",
    "price_warning",
    "recorded",
    "sector_members",
    "series_kind",
    "suspicions",
    "to_returns",
    "usual_kind",
    "warn",
    "warn_of_prices",
]
