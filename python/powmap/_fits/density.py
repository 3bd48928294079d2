"""Ensemble-averaged spectral densities."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from powmap._checks import integer, positive
from powmap._fits.spectra import BULK_EDGE, Array, as_spectra
from powmap._text.notebook import result_html


@dataclass(frozen=True, repr=False, eq=False)
class SpectralDensity:
    """Histograms of the bulk and of the large eigenvalues, in units of K: together of area 1.

    Attributes
    ----------
    bulk_edges, bulk : ndarray
        The bin edges up to the end of the bulk, and the density in each bin.
    large_edges, large : ndarray
        The same beyond the bulk.
    """

    bulk_edges: Array
    bulk: Array
    large_edges: Array
    large: Array

    def __repr__(self) -> str:
        return (
            f"SpectralDensity({self.bulk @ np.diff(self.bulk_edges):.1%} in the bulk from "
            f"{self.bulk_edges[0]:.3g} to {self.bulk_edges[-1]:.3g}, "
            f"the rest up to {self.large_edges[-1]:.3g})"
        )

    def _repr_html_(self) -> str:
        parts = {
            "The bulk": (self.bulk_edges, self.bulk),
            "The large eigenvalues": (self.large_edges, self.large),
        }
        tables = {
            caption: {"from": edges[:-1], "to": edges[1:], "density": density}
            for caption, (edges, density) in parts.items()
        }
        facts = {"share in the bulk": f"{self.bulk @ np.diff(self.bulk_edges):.1%}"}
        return result_html("Spectral density", facts, tables)


def spectral_density(
    eigenvalues: ArrayLike, *, bins: int | None = None, bulk_edge: float = BULK_EDGE
) -> SpectralDensity:
    """Average the density of eigenvalues over spectra, with the bulk and the large ones apart.

    Parameters
    ----------
    eigenvalues : array_like, shape (K,) or (size, K)
        One spectrum, or one in each row.
    bins : int, optional
        The number of bins in each part. By default it grows with the number of eigenvalues.
    bulk_edge : float
        Where the bulk ends. It starts at 0, or at the smallest eigenvalue if that is negative.

    Returns
    -------
    SpectralDensity
        The mean histograms of the bulk and of the large eigenvalues.
    """
    values, edge = as_spectra(eigenvalues).ravel(), positive("bulk_edge", bulk_edge)
    if bins is None:
        bins = int(np.clip(2 * math.sqrt(values.size), 10, 110))
    bins = integer("bins", bins, 1, 10**7)

    def histogram(part: Array, low: float, high: float) -> tuple[Array, Array]:
        counts, edges = np.histogram(part, bins, (low, high))
        return edges, counts / (values.size * np.diff(edges))

    return SpectralDensity(
        *histogram(values[values <= edge], min(0.0, values.min()), edge),
        *histogram(values[values > edge], edge, max(2 * edge, 1.02 * values.max())),
    )
