"""Writing the names of nodes into a drawing, where they hide neither each other nor a mark."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from consensus_sim.arrays import Floats, Mask
from consensus_sim.report.figures.drawing import Drawing
from consensus_sim.report.figures.style import literal

ALL_NAMED = 60
"""Up to this many nodes, there is room to name them all."""
_MOST_NAMES = 2 * ALL_NAMED
_LONGEST_NAME = 28
_FARTHEST_ROW = 6
"""The name of a marked node may stand this many lines away from it, joined to it by a thin line."""

# Lengths in the drawing, whose longer side is 1.
_LETTER_WIDTH = 0.015
_PADDING = 0.003
_LINE_HEIGHT = 0.028
_CLEARANCE_X = 0.008
_CLEARANCE_Y = 0.02

_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8}
_POINTER = {"arrowstyle": "-", "color": "#444444", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}


@dataclass(frozen=True)
class _NameBox:
    x: float
    y: float
    half_width: float

    def overlaps(self, other: "_NameBox") -> bool:
        in_line = abs(self.y - other.y) < 0.99 * _LINE_HEIGHT
        return in_line and abs(self.x - other.x) < self.half_width + other.half_width

    def hides_any(self, places: Floats) -> bool:
        reach = (self.half_width + _CLEARANCE_X, _CLEARANCE_Y)
        return bool((np.abs(places - (self.x, self.y)) < reach).all(axis=1).any())


def name_nodes(ax: Axes, drawing: Drawing, places: Floats, dot_area: float, is_seen: Mask) -> None:
    """Name the marked nodes first, and on a small network the others where there is room."""
    edges = ([] if drawing.lost else drawing.cut) + drawing.added + drawing.hardened + drawing.split
    edges += drawing.guarded
    singled_out = drawing.terminals + drawing.leaders + drawing.lost + drawing.hardened_nodes
    singled_out += drawing.split_nodes + drawing.guarded_nodes
    ends = [node for edge in edges for node in edge]
    marked = [n for n in dict.fromkeys(singled_out + ends) if is_seen[n]]
    others = [n for n in range(len(places)) if n not in marked] if len(places) <= ALL_NAMED else []
    captions = drawing.captions
    beside = dot_area**0.5 / 2 + 6  # In points: the dot's radius, and half a line.
    taken: list[_NameBox] = []
    for node in (marked + others)[:_MOST_NAMES]:
        name = literal(captions[node], _LONGEST_NAME)
        is_marked = node in marked
        # The side that faces away from the node's marked edges comes first.
        rise = sum(
            places[end, 1] - places[node, 1] for edge in edges if node in edge for end in edge
        )
        boxes = _boxes(places[node], name, -1 if rise > 0 else 1, _FARTHEST_ROW if is_marked else 1)
        obstacles = places[marked] if is_marked else places
        free = (b for b in boxes if not (any(map(b.overlaps, taken)) or b.hides_any(obstacles)))
        if (box := next(free, None)) is None:
            continue
        taken.append(box)
        x, y = places[node]
        if box in boxes[:2]:
            offset = (0, np.sign(box.y - y) * beside)
            text = ax.annotate(name, (x, y), offset, textcoords="offset points")
        else:
            text = ax.annotate(name, (x, y), (box.x, box.y), arrowprops=_POINTER)
        text.set(ha="center", va="center", fontsize=7.5, color="#555555", zorder=6)
        if is_marked:
            text.set(fontsize=8, fontweight="bold", color="black", bbox=_BACKING)


def _boxes(place: Floats, name: str, first_side: int, rows: int) -> list[_NameBox]:
    """Return the places that a name could take, the nearest first."""
    half_width = _LETTER_WIDTH / 2 * len(name) + _PADDING
    return [
        _NameBox(place[0] + shift * half_width, place[1] + side * row * _LINE_HEIGHT, half_width)
        for row in range(1, rows + 1)
        for shift in ((0, -1, 1) if rows > 1 else (0,))
        for side in (first_side, -first_side)
    ]
