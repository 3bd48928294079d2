"""Cleaned covariance matrices, and the estimators that they are compared with."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from powmap._covariance.cleaning import DEFAULT_HALFLIFE, checked_settings, clean, clean_series
from powmap._covariance.result import Cleaned
from powmap._covariance.rivals import TITLES, estimates
from powmap._covariance.weighting import VOLATILITY_HALFLIFE, Halflife

if TYPE_CHECKING:
    from powmap._covariance.estimator import (
        PowerMapCovariance,
        fit_cleaned,
        scored_rows,
        training_table,
    )

__all__ = [
    "DEFAULT_HALFLIFE",
    "TITLES",
    "VOLATILITY_HALFLIFE",
    "Cleaned",
    "Halflife",
    "PowerMapCovariance",
    "checked_settings",
    "clean",
    "clean_series",
    "estimates",
    "fit_cleaned",
    "scored_rows",
    "training_table",
]


def __getattr__(name: str) -> Any:
    if name in __all__:  # those that need scikit-learn
        return getattr(import_module("powmap._covariance.estimator"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
