"""One reading of one data set: how much of its correlation matrix is noise."""

from powmap._analysis.analyze import analyze
from powmap._analysis.results import Analysis, Band, Mode, Sector

__all__ = ["Analysis", "Band", "Mode", "Sector", "analyze"]
