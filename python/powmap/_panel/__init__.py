"""Series with the record of their reading, and what can look wrong in series."""

from powmap._panel.intake import checked_log, sector_members, warn, warn_of_prices
from powmap._panel.results import Panel, ReadyMatrix

__all__ = ["Panel", "ReadyMatrix", "checked_log", "sector_members", "warn", "warn_of_prices"]
