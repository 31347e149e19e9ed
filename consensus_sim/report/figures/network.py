"""A network with its cut."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from consensus_sim.arrays import Floats
from consensus_sim.report.figures.drawing import Drawing
from consensus_sim.report.figures.style import GREEN, VERMILION, literal

_ALL_NAMED = 60
_BOX = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8}


def draw_network(ax: Axes, drawing: Drawing) -> None:
    places, n, m = np.array(drawing.positions), len(drawing.names), len(drawing.edges)

    def segments(edges: list[list[int]]) -> list[Floats]:
        return list(places[np.array(edges, int).reshape(-1, 2)])

    # One picture is much smaller than thousands of lines.
    busy = n + m > 1500
    marked = {tuple(edge) for edge in drawing.cut + drawing.hardened}
    plain = segments([edge for edge in drawing.edges if tuple(edge) not in marked])
    faint = float(np.clip(25 * n / max(1, m) ** 1.45 if m > 4 * n else 0.6, 0.04, 0.6))
    lines = LineCollection(plain, colors="#77808a", alpha=faint, linewidths=0.9 - 0.4 * busy)
    lines.set_rasterized(busy)
    ax.add_collection(lines)
    kinds = (
        ("hardened", drawing.hardened, GREEN, "-"),
        ("cut", drawing.cut, VERMILION, (0, (2, 0.7))),
    )
    for label, edges, colour, dashes in kinds:
        if edges:
            x, y = np.insert(segments(edges), 2, np.nan, axis=1).reshape(-1, 2).T
            ax.plot(x, y, color=colour, linestyle=dashes, linewidth=3, label=label, zorder=3)
            if short := [ends for ends in segments(edges) if math.dist(*ends) < 0.05]:
                x, y = np.mean(short, axis=1).T  # Such an edge is easy to miss, so ring it.
                ax.scatter(x, y, 420, "none", edgecolors=colour, linewidths=1.2, zorder=3)

    size = float(np.clip(4000 / n, 3, 90))
    colours = "#55606b" if drawing.start is None else drawing.start
    dots = ax.scatter(
        places[:, 0], places[:, 1], size, colours, edgecolors="#333333", linewidths=size / 150
    )
    dots.set(zorder=4 if n <= _ALL_NAMED else 2, rasterized=busy)
    if drawing.start is not None and np.ptp(drawing.start):
        dots.set_cmap("cividis")
        bar = ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0.3, 0.02, 0.4)))
        bar.ax.set_title("start\nvalue", loc="left", fontsize=9, fontweight="normal")
    if drawing.terminals:
        x, y = places[drawing.terminals].T
        ax.plot(x, y, "s", color="black", mfc="none", ms=14, mew=1.5, label="terminal", zorder=5)

    ends = [node for edge in drawing.cut + drawing.hardened for node in edge]
    _name_nodes(ax, drawing, dict.fromkeys(drawing.terminals + ends), size)
    (left, low), (right, high) = places.min(axis=0), places.max(axis=0)
    ax.set(xlim=(left - 0.08, right + 0.08), ylim=(low - 0.05, high + 0.06), aspect="equal")
    ax.set_axis_off()


def _name_nodes(ax: Axes, drawing: Drawing, important: dict[int, None], size: float) -> None:
    """Name the nodes that matter first, each above or below its node where there is room."""
    places, n = np.array(drawing.positions), len(drawing.names)
    others = [node for node in range(n) if node not in important] if n <= _ALL_NAMED else []
    taken: list[tuple[float, float, float]] = []
    marked = drawing.cut + drawing.hardened
    for node in [*important, *others][: 2 * _ALL_NAMED]:
        name, (x, y) = literal(drawing.names[node], 28), places[node]
        half = 0.0075 * len(name) + 0.003
        # Away from the node's marked edges, so as not to hide them.
        rise = sum(places[sum(edge) - node, 1] - y for edge in marked if node in edge)
        for side in (-1, 1) if rise > 0 else (1, -1):
            at = y + side * 0.028
            hides = (np.abs(places - (x, at)) < (half + 0.008, 0.02)).all(axis=1).any()
            crowded = any(abs(x - u) < half + wide and abs(at - v) < 0.028 for u, v, wide in taken)
            if not crowded and (node in important or not hides):
                taken.append((x, at, half))
                text = ax.annotate(
                    name, (x, y), (0, side * (size**0.5 / 2 + 6)), textcoords="offset points"
                )
                text.set(ha="center", va="center", fontsize=7.5, color="#555555", zorder=6)
                if node in important:
                    text.set(fontsize=8, fontweight="bold", color="black", bbox=_BOX)
                break
