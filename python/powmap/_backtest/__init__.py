"""Covariance estimators and risk forecasts, tested on rows that they have not seen."""

from powmap._backtest.result import Backtest, title, volatility_unit
from powmap._backtest.walk import backtest

__all__ = ["Backtest", "backtest", "title", "volatility_unit"]
