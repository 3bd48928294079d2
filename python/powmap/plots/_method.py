"""Pictures of a matrix, of the curve H(q) and of the scaling laws."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from powmap._fits import OptimalPower, Scaling
from powmap._gate import as_matrix
from powmap.plots import _style

_MAX_NAMES = 30


def correlation_matrix(matrix: ArrayLike, ax: Axes | None = None) -> Axes:
    """Draw a correlation matrix: red for positive entries, white for 0, blue for negative ones.

    Parameters
    ----------
    matrix : array or table, shape (K, K)
        A table's names are shown if there are at most 30.
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    table = as_matrix(matrix)
    values, names = table.values, table.columns
    if values.ndim != 2 or not 0 < values.shape[0] == values.shape[1]:
        raise ValueError(f"matrix must be square, but its shape is {values.shape}.")
    ax = _style.axes(ax, xlabel="series l", ylabel="series k")
    ax.spines[:].set_visible(True)
    image = ax.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label="correlation $C_{kl}$")
    if names is not None and len(names) <= _MAX_NAMES:
        labels = [_style.plain(name) for name in names]
        ax.set_xticks(range(len(labels)), labels, rotation=90)
        ax.set_yticks(range(len(labels)), labels)
    return ax


def separation_curve(best: OptimalPower, ax: Axes | None = None) -> Axes:
    """Draw H(q) (4.18), the powers that resolve the peaks, and the best of them.

    Parameters
    ----------
    best : OptimalPower
        The result of `powmap.optimal_power`.
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    ax = _style.axes(ax, xlabel="power q", ylabel="separation H")
    ax.axhline(0, color=_style.GREY, linewidth=0.6)
    powers, resolved = np.array(best.powers), np.array(best.resolved)
    ax.plot(powers, best.separations, color=_style.BLUE, linewidth=1)
    _points(ax, powers, best.separations, resolved, 0)
    if best.q is not None:
        ax.axvline(best.q, **_style.line(1), label=f"best q = {best.q:.2f}")
    _legend(ax, resolved, "upper right")
    return ax


def peak_widths(
    result: Scaling, ax: Axes | None = None, *, peak: Literal["signal", "noise"] = "noise"
) -> Axes:
    """Draw one peak's width against T for each power, with lines of the predicted slope.

    Parameters
    ----------
    result : Scaling
        The result of `powmap.scaling`.
    ax : Axes, optional
    peak : {"noise", "signal"}
        σ_0 or σ_B.

    Returns
    -------
    Axes
        The axes that were drawn on.

    References
    ----------
    T. Guhr and B. Kälber, J. Phys. A 36, 3009 (2003).
    """
    if peak not in ("signal", "noise"):
        raise ValueError(f"peak must be 'signal' or 'noise', but it is {peak!r}.")
    symbol = r"$\sigma_B$" if peak == "signal" else r"$\sigma_0$"
    ax = _style.axes(ax, xlabel="length T", ylabel=f"{peak} width {symbol}")
    lengths = np.array(result.n_obs, dtype=np.float64)
    for i, q in enumerate(result.q):
        widths = getattr(result, f"{peak}_width")[:, i]
        fitted = getattr(result, f"{peak}_exponent")[i]
        predicted = getattr(result, f"predicted_{peak}_exponent")[i]
        law = lengths**predicted * np.exp(np.mean(np.log(widths / lengths**predicted)))
        label = f"q = {q:g}: line {predicted:.3g}, points {fitted:.2f}".replace("-", "−")
        marker = _style.MARKERS[i % len(_style.MARKERS)]
        ax.loglog(lengths, law, **_style.line(i), marker=marker, markevery=[], label=label)
        _points(ax, lengths, widths, result.resolved[:, i], i)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    _legend(ax, result.resolved, "lower left", title="slopes")
    return ax


def _points(ax: Axes, x: Any, y: Any, resolved: Any, index: int) -> None:
    """Markers that are filled where the peaks are resolved."""
    colour, marker = _style.line(index)["color"], _style.MARKERS[index % len(_style.MARKERS)]
    faces = [colour if filled else "white" for filled in resolved]
    ax.scatter(x, y, marker=marker, edgecolors=colour, facecolors=faces, zorder=3)


def _legend(ax: Axes, resolved: Any, place: Any, title: str | None = None) -> None:
    if not resolved.all():
        ax.plot([], [], "o", color=_style.GREY, markerfacecolor="white", label="peaks not resolved")
    ax.legend(loc=place, title=title, frameon=False, alignment="left", fontsize="small")
