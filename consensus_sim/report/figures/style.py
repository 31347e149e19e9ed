"""The look that all figures share."""

import re
from collections.abc import Iterable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
GREY = "#7a7a7a"
_COLOURS = (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (4, 2)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)))
_MARKERS = "os^Dv<>pPX*"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

LOG_SPAN = 20
"""Values that differ by a larger factor than this get a log scale."""
# The share of a log axis that is left empty at each end.
_LOG_MARGIN = 0.04
# Over a larger factor, ticks at 2 and 5 would crowd those at the powers of ten.
_FINE_TICKS_SPAN = 300

STYLE: dict[str, Any] = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ececec",
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.labelcolor": "#333333",
    "ytick.labelcolor": "#333333",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 2.6,
    "figure.dpi": 160,
    "svg.fonttype": "none",
    "svg.hashsalt": "consensus-sim",
}


def line_style(place: int) -> dict[str, Any]:
    """Return a series' style. Curves often coincide, so dashes and markers differ too."""
    return {
        "color": _COLOURS[place % len(_COLOURS)],
        "linestyle": _DASHES[place % len(_DASHES)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 4.5,
        "markerfacecolor": "none",
        "linewidth": 1.6,
    }


def whole_ticks() -> MaxNLocator:
    return MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def logarithmic(ax: Axes, along: str, low: float, high: float) -> None:
    """Set a log scale whose labels are plain text, which is drawn much faster than mathtext."""
    margin = (high / low) ** _LOG_MARGIN
    ax.set(**{f"{along}scale": "log"})
    ax.set(**{f"{along}lim": (low / margin, high * margin)})
    axis = ax.xaxis if along == "x" else ax.yaxis
    multiples = (1, 2, 5) if high < _FINE_TICKS_SPAN * low else (1,)
    axis.set_major_locator(LogLocator(subs=multiples, numticks=9))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_tick_label)


def _tick_label(value: float, place: float) -> str:
    if 0.005 < value < 5e4:
        return f"{value:,g}"
    digit, power = f"{value:.0e}".split("e")
    return f"{digit}·10{str(int(power)).translate(_RAISED)}".removeprefix("1·")


def literal(text: object, most: int = 40) -> str:
    """Return a user's text as a label: short, valid in SVG, and never read as mathematics."""
    shown = re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", str(text))
    return (shown if len(shown) <= most else f"{shown[: most - 1]}…").replace("$", r"\$")


def labelled(axes: Iterable[Axes]) -> tuple[list[Artist], list[str]]:
    """Return a legend's handles and labels. matplotlib would skip a name such as _mine."""
    lines = (line for ax in axes for line in ax.lines if line.get_label())
    found = {str(line.get_label()): line for line in lines}
    found = {label: line for label, line in found.items() if not label.startswith("_child")}
    return list(found.values()), list(found)
