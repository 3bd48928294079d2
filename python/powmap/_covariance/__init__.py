"""Cleaned covariance matrices, and their test out of sample."""

from typing import TYPE_CHECKING, Any

from powmap._covariance.cleaning import Cleaned, clean
from powmap._covariance.scores import Backtest
from powmap._covariance.walk import backtest

if TYPE_CHECKING:
    from powmap._covariance.estimator import PowerMapCovariance

__all__ = ["Backtest", "Cleaned", "PowerMapCovariance", "backtest", "clean"]


def __getattr__(name: str) -> Any:
    if name == "PowerMapCovariance":  # the only name that needs scikit-learn
        from powmap._covariance.estimator import PowerMapCovariance

        return PowerMapCovariance
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
