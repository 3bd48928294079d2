"""The compiled core under Python names: models, matrices, ensembles and sliding windows."""

from powmap._engine.components import eigh
from powmap._engine.ensembles import ensemble, ensemble_histogram
from powmap._engine.expected import spectral_equation, warn_if_unproven
from powmap._engine.factor_analysis import FittedFactors, fit_factors, noise_edge
from powmap._engine.matrices import correlation, eigenvalues, power_map
from powmap._engine.models import PRESETS, FactorModel, MatrixModel, Model, SectorModel
from powmap._engine.results import Ensemble, EnsembleHistogram
from powmap._engine.rolling import RollingSpectra, rolling_spectra
from powmap._engine.settings import DEFAULT_ROWS, Source
from powmap._engine.sources import Bootstrap, Surrogates

__all__ = [
    "DEFAULT_ROWS",
    "PRESETS",
    "Bootstrap",
    "Ensemble",
    "EnsembleHistogram",
    "FactorModel",
    "FittedFactors",
    "MatrixModel",
    "Model",
    "RollingSpectra",
    "SectorModel",
    "Source",
    "Surrogates",
    "correlation",
    "eigenvalues",
    "eigh",
    "ensemble",
    "ensemble_histogram",
    "fit_factors",
    "noise_edge",
    "power_map",
    "rolling_spectra",
    "spectral_equation",
    "warn_if_unproven",
]
