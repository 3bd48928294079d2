"""Plots of `MarketStates`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from powmap._checks import integer
from powmap.plots import _series, _style

if TYPE_CHECKING:
    from powmap._states import MarketStates

__all__ = ["state_map", "state_matrix", "state_timeline", "state_transitions"]


def state_timeline(states: "MarketStates", ax: Axes | None = None) -> Axes:
    """Draw each window's mean correlation against time, marked by its state.

    Parameters
    ----------
    states : MarketStates
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(
        ax, xlabel=f"end of the window of {states.window} rows", ylabel="mean correlation"
    )
    x = _series.time_axis(ax, states.ends)
    ax.plot(x, states.mean_correlations, color=_style.GREY, lw=0.5)
    _mark_states(ax, states, x, states.mean_correlations)
    ax.margins(x=0.01)
    return ax


def state_map(states: "MarketStates", ax: Axes | None = None) -> Axes:
    """Draw the windows in a plane, in which windows with similar correlations lie close together.

    Parameters
    ----------
    states : MarketStates
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, xlabel="first axis of the distances", ylabel="second axis")
    x, y = states.coordinates.T
    ax.plot(x, y, color=_style.GREY, lw=0.3, alpha=0.5)
    _mark_states(ax, states, x, y)
    ax.set_aspect("equal", adjustable="datalim")
    return ax


def state_transitions(states: "MarketStates", ax: Axes | None = None) -> Axes:
    """Draw how often each state is followed by each.

    Parameters
    ----------
    states : MarketStates
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, xlabel="state of the next window", ylabel="state")
    ax.imshow(states.transitions, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(states.transitions):
        text = f"{share:.0%}" if share >= 0.005 else "<1%" if share > 0 else "–"
        colour, size = "white" if share > 0.6 else "black", min(10, 70 / states.n_states)
        ax.text(column, row, text, ha="center", va="center", color=colour, size=size)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.spines[:].set_visible(False)
    return ax


def state_matrix(states: "MarketStates", ax: Axes | None = None, *, state: int = 0) -> Axes:
    """Draw a state's mean matrix, sorted by sector, or else with similar series side by side.

    All states share one order and one colour scale. Grey marks a pair that the state lacks.

    Parameters
    ----------
    states : MarketStates
    ax : Axes, optional
    state : int

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    matrices = np.asarray(states.matrices)
    matrix = matrices[integer("state", state, 0, states.n_states - 1)]
    order, ticks = _by_sector(states)
    if not ticks:
        order = _series.cluster_order(np.ma.masked_invalid(matrices).mean(axis=0).filled(0))
    if len(order) <= _series.MOST_NAMES and not ticks:
        ticks = {place + 1.0: _series.short(states.series[k]) for place, k in enumerate(order)}
    ax = _style.axes(ax, xlabel="", ylabel="")
    colours = colormaps["RdBu_r"].with_extremes(bad="0.75")
    image = _series.heat_map(
        ax, matrix[np.ix_(*2 * [_series.thinned(order)])], len(order), 1, colours
    )
    ax.set_xticks([])
    ax.set_yticks(list(ticks), list(ticks.values()), fontsize=min(7, 190 / max(len(ticks), 1)))
    ax.figure.colorbar(image, ax=ax, location="bottom", shrink=0.6, pad=0.03, label="correlation")
    return ax


def _by_sector(states: "MarketStates") -> tuple[NDArray[np.intp], dict[float, str]]:
    """Return the order of the series, and the middle and the name of each sector."""
    places = {name: place for place, name in enumerate(states.series)}
    order: list[int] = []
    ticks = {}
    for sector, names in states.sectors.items():
        if len(names) >= len(places) / 35:  # else the names would run into each other
            ticks[len(order) + (1 + len(names)) / 2] = _series.short(sector)
        order += [places[name] for name in names]
    return np.array(order + sorted(set(places.values()) - set(order))), ticks


def _mark_states(ax: Axes, states: "MarketStates", x: Any, y: Any) -> None:
    # From dark to light, so that the order shows in grey print too.
    colours = colormaps["plasma"](np.linspace(0, 0.8, states.n_states))
    for state, colour in enumerate(colours):
        inside, marker = states.labels == state, _style.MARKERS[state % len(_style.MARKERS)]
        ax.plot(x[inside], y[inside], marker, ms=3.5, color=colour, label=f"state {state}")
    _series.legend_above(ax, 4)
