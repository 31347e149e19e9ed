"""Drawing a network with its cut and its defence on matplotlib axes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from consensus_sim.arrays import Floats
from consensus_sim.report.figures.drawing import Drawing
from consensus_sim.report.figures.node_names import ALL_NAMED, name_nodes
from consensus_sim.report.figures.positions import BACKEND_NODES
from consensus_sim.report.figures.style import BLUE, GREEN, VERMILION

# Past this many nodes and edges, a bitmap is much smaller than their shapes.
_MOST_SHAPES = 1500

# Lengths in the drawing, whose longer side is 1.
_SHORT_EDGE = 0.05
_ARROW_LENGTH = 0.02

# A close-up's greatest width as a share of the drawing, its aspect ratio, and its margin.
_WIDEST_WINDOW = 0.45
_WINDOW_ASPECT = 0.7
_WINDOW_MARGIN = 1.3

# Past this total length the edges fade, within these bounds, so that a cut still shows.
_INK = 120
_EDGE_OPACITY = (0.02, 0.6)

_HAIRLINE = 0.2
_GUARDED = "hardened against a split"
_PINK = "#e8b4d2"
_SHADE = "#fbd5b0"
# More links than this do not read as a bottleneck.
_MOST_HELD = 30


@dataclass(frozen=True)
class Window:
    """A part of a drawing."""

    corner: Floats
    width: float
    aspect: float = _WINDOW_ASPECT


def close_up(drawing: Drawing) -> Window | None:
    """Return a window on the region, or else the cut, if either is too small to see."""
    ends = [node for edge in drawing.cut for node in edge]
    if len(drawing.names) <= BACKEND_NODES or not ends:
        return None
    places = np.array(drawing.positions)
    held = [node for edge in drawing.region_links for node in edge]
    seen = places[drawing.region + held or ends]
    middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
    shape = np.array([1, _WINDOW_ASPECT])
    reaches = np.max(np.abs(places - middle) / shape, axis=1)
    width = 2 * max(
        _WINDOW_MARGIN * np.max(np.abs(seen - middle) / shape), np.sort(reaches)[ALL_NAMED]
    )
    return Window(middle - shape * width / 2, width) if 0 < width < _WIDEST_WINDOW else None


def draw_network(ax: Axes, drawing: Drawing, window: Window | None = None) -> None:
    places = np.array(drawing.positions)
    low = places.min(axis=0) - (0.08, 0.05)
    high = places.max(axis=0) + np.array([0.08, 0.06])
    if window:
        places = (places - window.corner) / window.width
        low, high = np.array([[0, 0], [1, window.aspect]])
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    is_seen = np.all((low <= places) & (places <= high), axis=1)
    as_bitmap = len(drawing.names) + len(drawing.edges) > _MOST_SHAPES
    # In square points. The dots share a fixed amount of ink, within what can be seen.
    dot_area = float(np.clip(4000 / is_seen.sum(), 1.5, 90))
    _shade_region(ax, drawing, places, dot_area, as_bitmap)
    if drawing.widths:
        _draw_weights(ax, drawing, places, dot_area, as_bitmap)
    else:
        _draw_plain_edges(ax, drawing, places, as_bitmap)
    _draw_marked_edges(ax, drawing, places)
    _draw_arrows(ax, drawing, places, as_bitmap)
    _draw_nodes(ax, drawing, places, dot_area, as_bitmap)
    name_nodes(ax, drawing, places, dot_area, is_seen)
    ax.set_axis_off()


def _draw_marked_edges(ax: Axes, drawing: Drawing, places: Floats) -> None:
    """Draw the marks. A hardened edge that is also attacked is drawn wider, so both show."""
    attacked = [*drawing.cut, *drawing.split]
    width = 6 if any(edge in attacked for edge in drawing.hardened) else 3
    _mark_edges(ax, _segments(places, drawing.guarded), _GUARDED, _PINK, "-", width + 3)
    _mark_edges(ax, _segments(places, drawing.added), "added", BLUE, "-")
    _mark_edges(ax, _segments(places, drawing.hardened), "hardened", GREEN, "-", width)
    _mark_edges(ax, _segments(places, drawing.split), "split", "black", (0, (1, 1)), 2.4)
    cut = _segments(places, drawing.cut)
    if drawing.lost:  # The edges of a lost node are only a consequence, so they are drawn faintly.
        ax.add_collection(LineCollection(cut, colors=VERMILION, linestyles=":"))
    else:
        _mark_edges(ax, cut, "cut", VERMILION, (0, (2, 0.7)))


def _segments(places: Floats, edges: list[list[int]]) -> list[Floats]:
    return list(places[np.array(edges, int).reshape(-1, 2)])


def _shade_region(ax: Axes, drawing: Drawing, places: Floats, area: float, as_bitmap: bool) -> None:
    if not drawing.region:
        return
    x, y = places[drawing.region].T
    size = 2.5 * area**0.5 + 5
    ax.plot(x, y, "o", color=_SHADE, ms=size, mew=0, zorder=0, rasterized=as_bitmap)
    if drawing.split or drawing.split_nodes:  # The legend gets a dot of its own size.
        ax.plot([], [], "o", color=_SHADE, ms=11, mew=0, label="severed")
    if 0 < len(drawing.region_links) <= _MOST_HELD:
        _mark_edges(ax, _segments(places, drawing.region_links), "still holds", "black", "-", 1.8)


def _draw_plain_edges(ax: Axes, drawing: Drawing, places: Floats, as_bitmap: bool) -> None:
    marked = {tuple(edge) for edge in drawing.cut + drawing.hardened + drawing.added}
    plain = [edge for edge in drawing.edges if tuple(edge) not in marked]
    ends = places[np.array(plain, int).reshape(-1, 2)]
    low, high = np.array([ax.get_xlim(), ax.get_ylim()]).T
    ends = ends[np.all((ends.max(axis=1) >= low) & (ends.min(axis=1) <= high), axis=1)]
    # Each line takes time to draw, so many edges share one, with a NaN to break it between them.
    bundles = np.array_split(np.insert(ends, 2, np.nan, axis=1), min(len(ends), _MOST_SHAPES) or 1)
    length = np.linalg.norm(np.diff(np.clip(ends, low, high), axis=1), axis=2).sum()
    lines = LineCollection(
        [bundle.reshape(-1, 2) for bundle in bundles],
        colors="#77808a",
        alpha=float(np.clip(_INK / (length or 1), *_EDGE_OPACITY)),
        linewidths=0.5 if as_bitmap else 0.9,
        rasterized=as_bitmap,
    )
    ax.add_collection(lines)


def _draw_weights(ax: Axes, drawing: Drawing, places: Floats, area: float, as_bitmap: bool) -> None:
    """Draw the heaviest edge about as wide as a node, and one without weight as a hairline."""
    widths = np.maximum(np.array(drawing.widths) * np.clip(area**0.5, 2.5, 7), _HAIRLINE)
    lines = LineCollection(
        _segments(places, drawing.edges), colors=BLUE, linewidths=widths.tolist()
    )
    lines.set(alpha=0.75, capstyle="round", rasterized=as_bitmap)
    ax.add_collection(lines)


def _draw_arrows(ax: Axes, drawing: Drawing, places: Floats, as_bitmap: bool) -> None:
    """Draw a small triangle on each one-way link, a little past its middle."""
    if not drawing.arrows:
        return
    tails, heads = places[np.array(drawing.arrows).T]
    along = heads - tails
    lengths = np.linalg.norm(along, axis=1, keepdims=True)
    along *= np.minimum(_ARROW_LENGTH / np.maximum(lengths, 1e-9), 0.3)
    across = along[:, ::-1] * [0.35, -0.35]
    base = (tails + heads) / 2
    corners = np.stack([base + across, base - across, base + along], axis=1)
    arrows = PolyCollection(list(corners), color="#55606b", lw=0, rasterized=as_bitmap)
    arrows.set_zorder(1 if as_bitmap else 3.5)  # Above the marked edges, unless they are many.
    ax.add_collection(arrows)


def _mark_edges(
    ax: Axes, segments: list[Floats], label: str, colour: str, dashes: Any, width: float = 3
) -> None:
    if not segments:
        return
    # One line draws all the edges, with a NaN to break it between them.
    x, y = np.insert(segments, 2, np.nan, axis=1).reshape(-1, 2).T
    ax.plot(x, y, color=colour, linestyle=dashes, linewidth=width, label=label, zorder=3)
    if short := [ends for ends in segments if math.dist(*ends) < _SHORT_EDGE]:
        x, y = np.mean(short, axis=1).T  # Such an edge is easy to miss, so ring it.
        ax.scatter(x, y, s=80 * width, c="none", edgecolors=colour, linewidths=1.2, zorder=3)


def _draw_nodes(ax: Axes, drawing: Drawing, places: Floats, area: float, as_bitmap: bool) -> None:
    x, y = places.T
    colours = "#55606b" if drawing.start is None else drawing.start
    dots = ax.scatter(x, y, s=area, c=colours, edgecolors="#333333", linewidths=area / 150)
    # Many dots would hide the marked edges, so they go beneath.
    dots.set(zorder=4 if len(places) <= ALL_NAMED else 2, rasterized=as_bitmap)
    if drawing.start is not None and np.ptp(drawing.start):
        dots.set_cmap("cividis")
        bar = ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0.3, 0.02, 0.4)))
        bar.ax.set_title("start\nvalue", loc="left", fontsize=9, fontweight="normal")
    for nodes, label, shape, colour in (
        (drawing.terminals, "terminal", "s", "black"),
        (drawing.leaders, "leader", "D", "black"),
        (drawing.guarded_nodes, _GUARDED, "s", _PINK),
        (drawing.hardened_nodes, "hardened", "o", GREEN),
        (drawing.split_nodes, "split", "+", "black"),
        (drawing.lost, "lost", "x", VERMILION),
    ):
        if nodes:
            x, y = places[nodes].T
            width = 1.5 if colour == "black" else 3
            ax.plot(x, y, shape, color=colour, mfc="none", ms=13, mew=width, label=label, zorder=5)
