"""Plots of observed series: an `Analysis`, and spectra over time."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from powmap._checks import FloatArray, integer
from powmap._engine import RollingSpectra, power_map
from powmap.plots import _series, _style
from powmap.theory import noise_band

if TYPE_CHECKING:
    from powmap._analysis import Analysis, Band

__all__ = ["market_clusters", "market_modes", "market_spectrum", "rolling_eigenvalues"]

_MOST_VALUES = 8
_MOST_CLUSTERED = 2000


def market_spectrum(analysis: "Analysis", ax: Axes | None = None, *, mapped: bool = False) -> Axes:
    """Draw the bulk of the spectrum over the noise band, with the two-peak fit where it holds.

    Parameters
    ----------
    analysis : Analysis
    ax : Axes, optional
    mapped : bool
        Draw the spectrum after the map. Both have the same horizontal range.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, xlabel="eigenvalue", ylabel="number of eigenvalues")
    values, gaussian, shuffled = _spectrum(analysis, mapped)
    left = min(0.0, analysis.eigenvalues[0], analysis.mapped_eigenvalues[0]) - 1e-9
    right = 1.25 * max(band.high for band in (analysis.noise_band, analysis.shuffled_band) if band)
    if len(values) <= 10:
        right = max(right, 1.05 * analysis.eigenvalues[-1])
    edges = np.linspace(left, right, int(np.clip(len(values) // 6, 40, 80)) + 1)
    if shuffled:
        ax.axvspan(
            shuffled.low,
            shuffled.high,
            color=_style.FILL,
            alpha=0.6,
            lw=0,
            label=f"{'surrogate' if analysis.has_memory else 'shuffled'} band",
        )
        ax.axvline(gaussian.low, color=_style.GREY, ls=":", label="Gaussian band")
        ax.axvline(gaussian.high, color=_style.GREY, ls=":")
    else:
        ax.axvspan(
            gaussian.low, gaussian.high, color=_style.FILL, alpha=0.6, lw=0, label="Gaussian band"
        )
    counts = np.histogram(values, edges)[0]
    beyond = int((values > right).sum())
    label = f"data ({beyond} more off scale, up to {values[-1]:.3g})" if beyond else "data"
    ax.stairs(counts, edges, fill=True, color=_style.BLUE, label=label, zorder=1.5)
    if mapped and (fit := analysis.fit):
        x = np.linspace(left, right, 600)
        peaks = (
            (fit.signal_count, fit.signal_mean, fit.signal_width),
            (fit.noise_count, 1, fit.noise_width),
        )
        density = sum(n * np.exp(-(((x - mean) / sd) ** 2) / 2) / sd for n, mean, sd in peaks)
        height = density * (edges[1] - edges[0]) / np.sqrt(2 * np.pi)
        ax.plot(x, height, color=_style.VERMILION, label="two-peak fit")
    ax.set_xlim(left - 0.01 * right, right)
    ax.set_ylim(0, 1.12 * max(counts.max(), 1))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    _series.legend_above(ax, 2)
    return ax


def market_modes(analysis: "Analysis", ax: Axes | None = None, *, count: int = 40) -> Axes:
    """Draw the largest eigenvalues in order, before and after the map, and mark the factors.

    Parameters
    ----------
    analysis : Analysis
    ax : Axes, optional
    count : int
        How many to draw.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    count = min(integer("count", count, 1), analysis.rank)
    ax = _style.axes(ax, xlabel="place, largest first", ylabel="eigenvalue")
    for k, name in enumerate(("before the map", "after the map")):
        values = analysis.mapped_eigenvalues if k else analysis.eigenvalues
        factors = analysis.mapped_factors if k else analysis.factors
        colour, marker = _style.COLOURS[k], _style.MARKERS[k]
        # Hollow squares let an equal value from before the map show through.
        size, face = (6.5, "none") if k else (4, colour)
        ax.plot(
            range(1, count + 1),
            values[::-1][:count],
            marker,
            ms=size,
            mfc=face,
            color=colour,
            label=name,
        )
        label = f"end of the {factors} factors" if factors > 1 else "end of the one factor"
        if 0 < factors <= count:
            ax.axvline(factors + 0.5, lw=1, label=f"{label} {name}", **_style.line(k))
    _log_scale(ax)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _series.legend_above(ax, 2)
    return ax


def market_clusters(analysis: "Analysis", ax: Axes | None = None, *, mapped: bool = False) -> Axes:
    """Draw the correlation matrix with similar series side by side (average linkage).

    Of more than 2000 series, a sample is clustered, and the rest join their nearest.

    Parameters
    ----------
    analysis : Analysis
    ax : Axes, optional
    mapped : bool
        Draw the mapped matrix, in the same order and colour scale.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    matrix = analysis.correlation.to_numpy()
    size, order = len(matrix), _cluster_order(matrix)
    shown = _series.thinned(order)
    matrix = matrix[np.ix_(shown, shown)]
    strength = np.percentile(np.abs(matrix[np.triu_indices(len(matrix), 1)]), 99.5)
    limit = 1.0 if size <= _MOST_VALUES else float(np.clip(np.ceil(10 * strength) / 10, 0.3, 1))
    matrix = power_map(matrix, analysis.q) if mapped else matrix
    named = size <= _series.MOST_NAMES
    caption = "" if named else "series, in clustered order"
    ax = _style.axes(ax, xlabel=caption, ylabel="")
    image = _series.heat_map(ax, matrix, size, limit)
    if named:
        names = [_series.short(analysis.series[k]) for k in order]
        font = min(9.0, 230 / size)
        fits_across = size * max(map(len, names)) <= 30
        ax.set_xticks(range(1, size + 1), names, rotation=0 if fits_across else 90, fontsize=font)
        ax.set_yticks(range(1, size + 1), names, fontsize=font)
        ax.tick_params(length=0)
    elif runs := _sector_runs(analysis, order):
        ax.set_yticks(list(runs), list(runs.values()), fontsize="x-small")
    if size <= _MOST_VALUES:
        for (row, column), value in np.ndenumerate(matrix):
            colour = "white" if abs(value) > 0.6 else "black"
            ax.text(
                column + 1, row + 1, f"{value:z.2f}", ha="center", va="center", color=colour, size=8
            )
    label = f"mapped correlation, q = {analysis.q:.3g}" if mapped else "correlation"
    extend = "both" if limit < 1 else "neither"
    ax.figure.colorbar(
        image,
        ax=ax,
        location="top",
        shrink=0.6,
        pad=0.02,
        label=label,
        extend=extend,
        ticks=[-limit, 0, limit],
    )
    return ax


def rolling_eigenvalues(rolling: RollingSpectra, ax: Axes | None = None, *, count: int = 3) -> Axes:
    """Draw the largest eigenvalues of each window against time, over the band of Gaussian noise.

    Parameters
    ----------
    rolling : RollingSpectra
        The result of `rolling_spectra`.
    ax : Axes, optional
    count : int
        How many eigenvalues to follow.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    spectra = rolling.eigenvalues
    count = min(integer("count", count, 1), spectra.shape[1])
    ax = _style.axes(
        ax,
        xlabel=f"end of the window of {rolling.window} rows",
        ylabel=f"eigenvalue at q = {rolling.q:g}",
    )
    x = _series.time_axis(ax, rolling.ends)
    for k in range(count):
        name = f"no. {k + 1}" if k else "largest"
        ax.plot(
            x, spectra[:, -1 - k], label=name, marker="o" if len(x) == 1 else "", **_style.line(k)
        )
    weights = 0.5 ** (np.arange(rolling.window) / (rolling.halflife or np.inf))
    effective_obs = max(2, round(weights.sum() ** 2 / (weights @ weights)))
    low, high = noise_band(int((~np.isnan(spectra)).sum(axis=1).max()), effective_obs, rolling.q)
    bottom = min(high / 2, 0.8 * max(float(np.nanmin(spectra[:, -count:])), 0.01))
    ax.axhspan(max(low, bottom), high, color=_style.FILL, alpha=0.6, lw=0, label="noise band")
    _log_scale(ax)
    ax.set_ylim(bottom=bottom)
    ax.margins(x=0)
    _series.legend_above(ax, 4)
    return ax


def _spectrum(analysis: "Analysis", mapped: bool) -> tuple[FloatArray, "Band", "Band | None"]:
    if mapped:
        return (
            analysis.mapped_eigenvalues,
            analysis.mapped_noise_band,
            analysis.mapped_shuffled_band,
        )
    return analysis.eigenvalues, analysis.noise_band, analysis.shuffled_band


def _cluster_order(matrix: FloatArray) -> NDArray[np.intp]:
    """Cluster only a sample of many series. The others join the one that they are most like."""
    if len(matrix) <= _MOST_CLUSTERED:
        return _series.cluster_order(matrix)
    sample = np.sort(np.random.default_rng(0).choice(len(matrix), _MOST_CLUSTERED, replace=False))
    sample = sample[_series.cluster_order(matrix[np.ix_(sample, sample)])]
    return np.argsort([row[sample].argmax() for row in matrix], kind="stable")


def _log_scale(ax: Axes) -> None:
    """Keep a linear scale where a logarithmic one would have a single label."""
    if ax.dataLim.ymax < 5 * max(ax.dataLim.ymin, 1):
        return
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def _sector_runs(analysis: "Analysis", order: NDArray[np.intp]) -> dict[float, str]:
    """Return the middle and the name of each long stretch of series from one sector."""
    sector_of = {name: sector.name for sector in analysis.sectors for name in sector.series}
    runs = {}
    for sector, run in groupby(
        range(len(order)), lambda k: sector_of.get(analysis.series[order[k]])
    ):
        places = list(run)
        if sector and len(places) >= len(order) / 35:
            runs[1 + (places[0] + places[-1]) / 2] = _series.short(sector)
    return runs
