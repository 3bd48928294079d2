"""Measure and suppress the noise in correlation matrices with the power map of Guhr and Kälber."""

from importlib import import_module
from typing import Any

_HOMES = {
    "_core": ["__version__", "instruction_set"],
    "_engine": [
        "SectorModel", "FactorModel", "correlation", "power_map", "eigenvalues", "ensemble",
        "Ensemble", "ensemble_histogram", "EnsembleHistogram", "rolling_spectra", "RollingSpectra",
    ],
    "theory": ["noise_band"],
    "_fits": [
        "fit_bulk", "BulkFit", "optimal_power", "OptimalPower", "estimate_uncorrelated",
        "UncorrelatedCount", "spectral_density", "scaling",
    ],
    "_readers": ["read_series"],
    "_analysis": ["analyze", "Analysis"],
    "_covariance": ["clean", "Cleaned", "backtest", "Backtest", "PowerMapCovariance"],
}  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in ("theory", "plots"):
        return import_module(f"powmap.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"powmap.{home}"), name)
    raise AttributeError(f"module 'powmap' has no attribute {name!r}")
