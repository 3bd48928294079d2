"""Fits to spectra and matrices."""

from powmap._fits.bulk import BulkFit, fit_bulk

__all__ = ["BulkFit", "fit_bulk"]
