"""The look that all plots share: legible in grey print and to colour-blind readers."""

from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's palette.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#6E6E6E"
FILL = "#BBD6E8"  # areas that lines are drawn over

COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")


def axes(ax: Axes | None, *, xlabel: str, ylabel: str) -> Axes:
    """Label `ax`, or new pyplot axes if it is None, and give it the shared look."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def line(index: int) -> dict[str, Any]:
    """The colour and dashes of the `index`-th curve, so that colour is never the only cue."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def plain(text: object) -> str:
    """Return a user's label in a form that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")
