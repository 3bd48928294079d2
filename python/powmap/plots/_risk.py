"""Plots of a portfolio's risk."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from powmap._risk import Risk, as_percent, text
from powmap.plots import _style
from powmap.plots._series import time_axis

__all__ = ["risk_breaches", "risk_contributions"]

_LONGEST_NAME = 24


def risk_contributions(result: Risk, ax: Axes | None = None) -> Axes:
    """Plot the largest shares of the volatility as bars, and of shortfall and weight as marks.

    Parameters
    ----------
    result : Risk
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, xlabel="", ylabel="")
    held, gross = text.positions(result)[: text.LISTED], np.abs(result.weights).sum()
    places = np.arange(len(held))
    ax.barh(places, [one.share for one in held], color=_style.SKY, label="share of volatility")
    if result.expected_shortfall:
        shares = [one.shortfall_share for one in held]
        ax.plot(shares, places, "o", color=_style.VERMILION, label="share of shortfall")
    weights = [one.weight / gross for one in held]
    ax.plot(weights, places, "D", color=_style.BLACK, markersize=5, label="share of gross weight")
    ax.axvline(0, color=_style.GREY, linewidth=0.8)
    ax.set_yticks(places, [_style.plain(one.name[:_LONGEST_NAME]) for one in held])
    ax.set_ylim(len(held) - 0.4, -0.6)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    return ax


def risk_breaches(result: Risk, ax: Axes | None = None) -> Axes:
    """Plot the past returns against the Value-at-Risk that each was given, and mark the breaches.

    Parameters
    ----------
    result : Risk
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If there are too few past returns for any of them to have a Value-at-Risk.
    """
    if (past := result.past) is None or not len(past):
        raise ValueError(f"{text.breaches(result)} Give more rows.")
    shares = text.in_shares(result)
    noun = "return" if shares or result.kind == "percent" else "gain"
    ax = _style.axes(ax, xlabel="", ylabel=f"{noun} per {text.length(result)}")
    places, earned = time_axis(ax, past.index), past["return"].to_numpy()
    breached = past["breached"].to_numpy()
    width = min(max(250 / len(past), 0.5), 3)
    ax.vlines(places, 0, earned, color=_style.SKY, linewidth=width, label=noun)
    label = f"{as_percent(result.level)} Value-at-Risk, from the rows before"
    ax.step(places, -past["value_at_risk"], "k", where="mid", linewidth=1, label=label)
    label = f"breaches: {breached.sum()} of {len(past)}"
    ax.plot(places[breached], earned[breached], "v", color=_style.VERMILION, label=label)
    ax.axhline(0, color=_style.GREY, linewidth=0.8)
    ax.yaxis.set_major_formatter(PercentFormatter(1) if shares else StrMethodFormatter("{x:,.8g}"))
    ax.margins(x=0.01)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    return ax
