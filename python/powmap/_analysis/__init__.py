"""One reading of one data set: how much of its correlation matrix is noise."""

from powmap._analysis.analyze import analyze
from powmap._analysis.results import Analysis, Band, Mode, Sector
from powmap._analysis.seasonal import checked_cycle

__all__ = ["Analysis", "Band", "Mode", "Sector", "analyze", "checked_cycle"]
