"""The picture of what a power near 1 makes of the zero eigenvalues."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from powmap._checks import positive
from powmap._engine import Model, correlation, eigenvalues, power_map, spectral_equation
from powmap._fits import Array
from powmap._gate import as_series
from powmap._text.warn import warn_caller
from powmap.plots import _style

_ROUNDING = 1e-12  # of an eigenvalue, relative to the largest


def emerging_spectrum(
    source: Any,
    ax: Axes | None = None,
    *,
    q: float = 1.01,
    n_obs: int | None = None,
    normalize: bool = True,
) -> Axes:
    """Draw the emerging spectrum: a histogram for series, or the expected density for a model.

    With fewer rows than series, K − T eigenvalues are 0, and one more in Pearson's matrix. A power
    near 1 spreads them into a small spectrum of their own. The legend has its mean and width.
    To compare data with a model, draw both on one `ax`.

    Parameters
    ----------
    source : array or table of shape (T, K), or SectorModel
        Series without gaps, or a model.
    ax : Axes, optional
    q : float
        The power, near 1 but not 1.
    n_obs : int, optional
        T, for a model only.
    normalize : bool
        True for Pearson's matrix, False for M Mᵀ/T. Pass the same for data and model.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Warns
    -----
    UserWarning
        If q is so far from 1 that the emerging spectrum runs into the other eigenvalues.

    References
    ----------
    Vinayak, R. Schäfer and T. H. Seligman, Phys. Rev. E 88, 032115 (2013).
    """
    if (q := positive("q", q)) == 1:
        raise ValueError("At q = 1 the zero eigenvalues stay 0. Take a power such as 1.01.")
    if isinstance(source, Model) == (n_obs is None):
        raise ValueError("Give n_obs with a model, and leave it out with series.")
    if n_obs is None:
        emerging = _lowest(*_spectrum_and_zeros(source, q, normalize))
        ax = _axes(ax)
        bins = int(np.clip(2 * math.sqrt(emerging.size), 5, 60))
        colours: dict[str, Any] = {
            "facecolor": _style.FILL,
            "edgecolor": _style.BLUE,
            "linewidth": 0.8,
        }
        heights, edges = np.histogram(emerging, bins, density=True)
        ax.stairs(heights, edges, fill=True, label=_label("data", emerging), **colours)
    else:
        equation = spectral_equation(source, n_obs, q, normalize)
        emerging = _lowest(
            source.expected_spectrum(n_obs, q, normalize), equation.n_series - equation.rows
        )
        ax = _axes(ax)
        margin = 0.15 * np.ptp(emerging) or abs(emerging[0])
        x = np.linspace(emerging[0] - margin, emerging[-1] + margin, 400)
        style: dict[str, Any] = _style.line(len(ax.lines)) | {"color": _style.BLACK}
        ax.plot(x, equation.density(x) / emerging.size, **style, label=_label("model", emerging))
    ax.set_ylim(0, 1.4 * ax.dataLim.y1)
    ax.legend(title=f"q = {q:g}", loc="upper right", frameon=False, alignment="left")
    return ax


def _spectrum_and_zeros(series: Any, q: float, normalize: bool) -> tuple[Array, int]:
    table = as_series(series, "source")
    if table.has_gaps:
        raise ValueError(
            "With gaps, the matrix has no zero eigenvalues to emerge from. "
            "Drop the series or the rows that have gaps."
        )
    matrix = correlation(table.values, normalize=normalize)
    unmapped = eigenvalues(matrix)  # repeated rows make more zeros than the shape tells
    zeros = np.count_nonzero(unmapped <= _ROUNDING * unmapped[-1])
    return np.asarray(eigenvalues(power_map(matrix, q)), dtype=np.float64), int(zeros)


def _lowest(spectrum: Any, zeros: int) -> Array:
    if zeros < 1:
        raise ValueError(
            "No eigenvalue is 0, so nothing emerges. That takes fewer rows than the "
            f"{spectrum.size} series."
        )
    emerging: Array = spectrum[:zeros]
    if spectrum[zeros] - emerging[-1] < emerging.std():
        warn_caller(
            "The emerging spectrum runs into the other eigenvalues. "
            "Take q nearer to 1, or fewer rows."
        )
    return emerging


def _axes(ax: Axes | None) -> Axes:
    return _style.axes(ax, xlabel="emerging eigenvalue λ", ylabel="density")


def _label(name: str, emerging: Array) -> str:
    return f"{name}: mean {emerging.mean():.3g}, width {emerging.std():.3g}"
