"""Plots of a backtest."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from powmap._backtest import Backtest, title, volatility_unit
from powmap._covariance import TITLES
from powmap.plots import _style

__all__ = ["backtest_history", "backtest_risk", "backtest_yardstick"]

_LEAST_ROWS = 20  # a volatility from fewer rows is mostly noise
_YARDSTICKS = {
    "log_likelihood": "log-likelihood, less powmap's",
    "closest_pair_error": "error of the closest pairs",
}


def backtest_risk(result: Backtest, ax: Axes | None = None) -> Axes:
    """Plot each estimator's realised volatility as a bar, and its prediction as a mark.

    Parameters
    ----------
    result : Backtest
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, xlabel=f"volatility, {volatility_unit(result)}", ylabel="")
    realised = result.table["realised_volatility"].to_numpy()
    predicted = result.table["predicted_volatility"].to_numpy()
    places = _rows(result, ax)
    limit = min(np.nanmax(realised), 3 * np.nanmedian(realised))  # one ruin must not hide the rest
    lengths = np.minimum(np.nan_to_num(realised), limit)
    ax.barh(places, lengths, color=_colours(result), label="realised")
    ax.plot(predicted, places, "D", color=_style.BLACK, markersize=5, label="predicted")
    for place, (value, end) in enumerate(zip(realised, np.fmax(lengths, predicted), strict=True)):
        missing = "singular" if result.table.index[place] in TITLES else "no figure"
        text = f"{value:#.3g}" if not math.isnan(value) else missing
        text += " (bar cut)" if value > limit else ""
        ax.annotate(text, (end, place), (6, 0), textcoords="offset points", va="center")
    ax.margins(x=0.2)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    return ax


def backtest_yardstick(
    result: Backtest, ax: Axes | None = None, *, column: str = "log_likelihood"
) -> Axes:
    """Plot a figure of each estimator's whole matrix as a bar.

    Parameters
    ----------
    result : Backtest
    ax : Axes, optional
    column : "log_likelihood" or "closest_pair_error"
        The likelihood is shown less powmap's.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    if column not in _YARDSTICKS:
        raise ValueError(f"column must be one of {list(_YARDSTICKS)}, but it is {column!r}.")
    ax = _style.axes(ax, xlabel=_YARDSTICKS[column], ylabel="")
    figures = result.table[column]
    values = (figures - (figures["powmap"] if column == "log_likelihood" else 0)).to_numpy()
    bars = ax.barh(_rows(result, ax), np.nan_to_num(values), color=_colours(result))
    ax.bar_label(bars, ["no figure" if math.isnan(x) else f"{x:+.3f}" for x in values], padding=4)
    ax.axvline(0, color=_style.BLACK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.4)
    return ax


def backtest_history(result: Backtest, ax: Axes | None = None) -> Axes:
    """Plot the volatility in each holding period: powmap's, its predictions, and QIS's.

    Short holding periods are pooled, so that each point stands on at least 20 rows.

    Parameters
    ----------
    result : Backtest
    ax : Axes, optional

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    ax = _style.axes(ax, xlabel="", ylabel=f"volatility, {volatility_unit(result)}")
    index = result.returns.index
    span = min(result.hold * math.ceil(_LEAST_ROWS / result.hold), len(index))
    count = len(index) // span
    if index.dtype.kind == "M":
        rows = index.to_numpy()
        ax.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        rows = index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))
        ax.set_xlabel("row")
    curves = {
        "powmap, realised": result.returns["powmap"],
        "QIS, realised": result.returns["qis"],
        "powmap, predicted": result.predicted["powmap"],
    }
    if result.forecasts is not None:
        curves["risk's forecast"] = result.forecasts[result.risk_table.index[0], "volatility"]
    for number, (label, values) in enumerate(curves.items()):
        squares = np.square(values.to_numpy()[: count * span]).reshape(count, span)
        volatility = np.sqrt(squares.mean(axis=1) * (result.periods_per_year or 1))
        if not np.isnan(volatility).all():
            steps = np.repeat(volatility, span)
            ax.plot(rows[: len(steps)], steps, label=label, **_style.line(number))
    ax.set_ylim(bottom=0)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
    return ax


def _rows(result: Backtest, ax: Axes) -> range:
    """Give each estimator a place on the vertical axis."""
    places = range(len(result.table))
    ax.set_yticks(places, [_style.plain(title(name)) for name in result.table.index])
    ax.set_ylim(len(places) - 0.4, -0.6)
    return places


def _colours(result: Backtest) -> list[str]:
    return [_style.SKY if name == "powmap" else _style.FILL for name in result.table.index]
