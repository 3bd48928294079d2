"""Measure and suppress the noise in correlation matrices with the power map of Guhr and Kälber."""

from importlib import import_module
from typing import TYPE_CHECKING

from powmap._core import __version__, instruction_set
from powmap._engine import (
    Ensemble,
    EnsembleHistogram,
    FactorModel,
    RollingSpectra,
    SectorModel,
    correlation,
    eigenvalues,
    ensemble,
    ensemble_histogram,
    power_map,
    rolling_spectra,
)

# The other names load on first use, so that a worker that runs ensembles needs only NumPy.
if TYPE_CHECKING:
    from powmap import plots as plots
    from powmap import skfolio as skfolio
    from powmap import theory as theory
    from powmap._analysis import Analysis
    from powmap._analysis.analyze import analyze
    from powmap._covariance import Backtest, Cleaned, backtest, clean
    from powmap._covariance import PowerMapCovariance as PowerMapCovariance
    from powmap._fits import (
        BulkFit,
        OptimalPower,
        Scaling,
        SpectralDensity,
        UncorrelatedCount,
        estimate_uncorrelated,
        fit_bulk,
        fit_signal_scale,
        optimal_power,
        scaling,
        spectral_density,
    )
    from powmap._readers import Panel, ReadyMatrix, read_series
    from powmap.theory import noise_band

_HOMES = {
    "theory": ["noise_band"],
    "_fits": [
        "BulkFit", "OptimalPower", "Scaling", "SpectralDensity", "UncorrelatedCount",
        "estimate_uncorrelated", "fit_bulk", "fit_signal_scale", "optimal_power", "scaling",
        "spectral_density",
    ],
    "_readers": ["Panel", "ReadyMatrix", "read_series"],
    "_analysis": ["Analysis", "analyze"],
    "_covariance": ["Backtest", "Cleaned", "PowerMapCovariance", "backtest", "clean"],
}  # fmt: skip

# PowerMapCovariance is left out: `from powmap import *` must work without scikit-learn.
__all__ = [
    "Analysis", "Backtest", "BulkFit", "Cleaned", "Ensemble", "EnsembleHistogram", "FactorModel",
    "OptimalPower", "Panel", "ReadyMatrix", "RollingSpectra", "Scaling", "SectorModel",
    "SpectralDensity", "UncorrelatedCount", "__version__", "analyze", "backtest", "clean",
    "correlation", "eigenvalues", "ensemble", "ensemble_histogram", "estimate_uncorrelated",
    "fit_bulk", "fit_signal_scale", "instruction_set", "noise_band", "optimal_power", "power_map",
    "read_series", "rolling_spectra", "scaling", "spectral_density",
]  # fmt: skip

if not TYPE_CHECKING:  # a type checker would take every misspelt name for a lazy one

    def __getattr__(name: str) -> object:
        if name in ("plots", "skfolio", "theory"):
            return import_module(f"powmap.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"powmap.{home}"), name)
        raise AttributeError(f"module 'powmap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plots", "theory"]
