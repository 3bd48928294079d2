"""Plots. Each takes a matplotlib `ax`, or makes one, and returns it."""

from powmap.plots._backtest import backtest_history, backtest_risk, backtest_yardstick
from powmap.plots._emerging import emerging_spectrum
from powmap.plots._market import market_clusters, market_modes, market_spectrum, rolling_eigenvalues
from powmap.plots._method import correlation_matrix, peak_widths, separation_curve
from powmap.plots._risk import risk_breaches, risk_contributions
from powmap.plots._spectra import (
    bulk_density,
    large_density,
    sample_density_fit,
    surrogate_spectrum,
    two_peak_fit,
)
from powmap.plots._states import state_map, state_matrix, state_timeline, state_transitions

__all__ = [
    "backtest_history",
    "backtest_risk",
    "backtest_yardstick",
    "bulk_density",
    "correlation_matrix",
    "emerging_spectrum",
    "large_density",
    "market_clusters",
    "market_modes",
    "market_spectrum",
    "peak_widths",
    "risk_breaches",
    "risk_contributions",
    "rolling_eigenvalues",
    "sample_density_fit",
    "separation_curve",
    "state_map",
    "state_matrix",
    "state_timeline",
    "state_transitions",
    "surrogate_spectrum",
    "two_peak_fit",
]
