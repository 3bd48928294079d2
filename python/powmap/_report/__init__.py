"""An analysis for people: as text and as a web page."""

from powmap._report.page import write_report

__all__ = ["write_report"]
