"""A figure of panels under one legend. Lengths are in inches."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from consensus_sim.report.figures.fonts import add_fallback_fonts
from consensus_sim.report.figures.style import labelled, literal

# The width of the page's column of text.
_WIDTH = 9.0
# The height of a lone row of panels, and of each of several.
_LONE_HEIGHT = 3.0
_STACKED_HEIGHT = 2.1
# What each row adds to the figure's height, for its titles, ticks and labels.
_LABELS_HEIGHT = 0.7
_PADDING = 0.08
_MOST_COLUMNS = 3
# The titles in a row are cut short to share this many letters.
_TITLE_LETTERS = 84
# A longer legend would dwarf the panels.
_MOST_KEYS = 40


def new_panels(titles: Sequence[str] = ("",)) -> tuple[Figure, list[Axes]]:
    figure = Figure()
    FigureCanvasAgg(figure)  # The layout and the PNG then share their measurements of text.
    rows, columns = _grid(len(titles))
    grid = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(grid[place]) for place in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(literal(title, _TITLE_LETTERS // columns), y=1)
        ax.locator_params(nbins=6)
        ax.yaxis.get_offset_text().set_horizontalalignment("right")  # Clear of the title.
    return figure, axes


def arrange(
    figure: Figure, axes: list[Axes], height: float = _LONE_HEIGHT, alike: bool = True
) -> None:
    """Lay out the panels, which share labels if `alike`. `height` applies to a single row."""
    rows, columns = _grid(len(axes))
    for place, ax in enumerate(axes):
        ax.xaxis.label.set_visible(place >= len(axes) - columns)
        ax.yaxis.label.set_visible(place % columns == 0 or not alike)
    row_height = height if rows == 1 else _STACKED_HEIGHT
    if axes[0].axison:
        row_height += _LABELS_HEIGHT
    add_fallback_fonts(figure)
    legend_height = _add_legend(figure, axes)
    figure.set_size_inches(_WIDTH, legend_height + rows * row_height + 2 * _PADDING)
    # A figure that had the engine as its own would be laid out again for each format saved.
    ConstrainedLayoutEngine(w_pad=_PADDING, h_pad=_PADDING).execute(figure)


def _grid(count: int) -> tuple[int, int]:
    """Return the rows and columns for `count` panels. Four panels make a square."""
    columns = 2 if count == 4 else min(count, _MOST_COLUMNS)
    return math.ceil(count / columns), columns


def _add_legend(figure: Figure, axes: list[Axes]) -> float:
    """Add a legend with as few rows as the width allows, and return the height that it takes."""
    handles, labels = labelled(axes)
    handles = handles[:_MOST_KEYS]
    labels = labels[:_MOST_KEYS]
    if not labels:
        return 0
    rows = 1
    while True:
        columns = math.ceil(len(labels) / rows)
        legend = figure.legend(
            handles, labels, loc="outside upper center", ncols=columns, borderaxespad=0.1
        )
        add_fallback_fonts(legend)
        box = legend.get_window_extent()
        width = box.width / figure.dpi
        if width <= _WIDTH or columns == 1:
            return box.height / figure.dpi + _PADDING
        legend.remove()
        rows = max(rows + 1, math.ceil(rows * width / _WIDTH))
