"""What a picture of a network needs, at a size that can be stored and drawn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut, Network

# The most nodes that are drawn on their own coordinates, and by a layout, which is slow.
PLACED_NODES = 5000
LAID_OUT_NODES = 400
# More would be a solid blot, and a large file.
_MOST_EDGES = 12_000
# An excerpt starts from so few marked edges that their neighbours have room too.
_MOST_CENTRES = LAID_OUT_NODES // 8
# A component is at most 1 wide, so this leaves a gap.
_CELL_WIDTH = 1.1


@dataclass(frozen=True)
class Drawing:
    """Nodes and edges are numbered within the drawing."""

    names: list[str]
    positions: list[list[float]]
    edges: list[list[int]]
    cut: list[list[int]]
    hardened: list[list[int]]
    terminals: list[int]
    start: list[float] | None
    caption: str
    """What was left out, if anything."""
    leaders: list[int] = field(default_factory=list)
    arrows: list[list[int]] = field(default_factory=list)
    """The links that go one way only, each from the listener."""
    added: list[list[int]] = field(default_factory=list)
    lost: list[int] = field(default_factory=list)
    hardened_nodes: list[int] = field(default_factory=list)

    @property
    def is_defence(self) -> bool:
        return bool(self.hardened or self.hardened_nodes or self.added)


@dataclass(frozen=True)
class Marks:
    """What a drawing points out, by indices of edges and of nodes."""

    cut: Cut = ()
    hardened: Cut = ()
    lost: Cut = ()
    hardened_nodes: Cut = ()
    terminals: Sequence[int] = ()


def make_drawing(
    network: Network,
    backend: Backend,
    marks: Marks,
    start: Floats | None = None,
    shares: Floats | None = None,
) -> Drawing:
    """The whole network if it is small enough, and else the surroundings of the marked edges.

    `shares` are those of a directed dynamics.
    """
    cut = marks.cut
    hardened = marks.hardened
    added = tuple(np.flatnonzero(network.marks.get("added", [])).tolist())
    known = network.positions
    if known is not None and not (np.isfinite(known).all() and np.ptp(known, axis=0).any()):
        known = None
    nodes = np.arange(network.node_count)
    if network.node_count > (LAID_OUT_NODES if known is None else PLACED_NODES):
        nodes = _surroundings(network, [*cut, *hardened, *added])
    place = np.full(network.node_count, -1)
    place[nodes] = np.arange(len(nodes))
    ends = place[network.edges]
    inside = (ends[:, 0] >= 0) & (ends[:, 1] >= 0)
    candidates = np.flatnonzero(inside)
    heaviest_first = candidates[np.argsort(-network.weights[candidates], kind="stable")]
    shown = np.sort(heaviest_first[:_MOST_EDGES])
    part = Network(tuple(range(len(nodes))), ends[shown], network.weights[shown])

    whole = len(nodes) == network.node_count
    if known is not None and whole:
        positions = known
    else:
        positions = _lay_out(part, backend, None if known is None else known[nodes])
    positions = positions - positions.min(axis=0)
    positions /= positions.max() or 1

    def marked(edges: Cut) -> list[list[int]]:
        return [ends[edge].tolist() for edge in edges if inside[edge]]

    def placed(some: Iterable[int]) -> list[int]:
        return [int(place[node]) for node in some if place[node] >= 0]

    remarks = []
    if not whole:
        remarks.append(f"An excerpt: {len(nodes):,} of the {network.node_count:,} nodes.")
    if len(marked(cut)) < len(cut):
        remarks.append(f"It holds {len(marked(cut)):,} of the {len(cut):,} cut edges.")
    if len(shown) < inside.sum():
        remarks.append(f"Only the {len(shown):,} heaviest edges are drawn.")
    arrows = []
    if shares is not None:
        listens = (shares[shown] > 0) | ~network.followers[network.edges[shown]]
        one_way = listens.sum(axis=1) == 1
        arrows = np.where(listens[:, :1], part.edges, part.edges[:, ::-1])[one_way].tolist()
    if arrows:
        remarks.append("On a one-way link, an arrow points to the node that is listened to.")
    return Drawing(
        names=[str(network.names[node]) for node in nodes],
        positions=positions.round(4).tolist(),
        edges=part.edges.tolist(),
        cut=marked(cut),
        hardened=marked(hardened),
        terminals=placed(marks.terminals),
        start=None if start is None else start[nodes].tolist(),
        caption=" ".join(remarks),
        leaders=placed(network.leaders),
        added=marked(added),
        lost=placed(marks.lost),
        hardened_nodes=placed(marks.hardened_nodes),
        arrows=arrows,
    )


def _surroundings(network: Network, marked: list[int]) -> Ints:
    """The nodes nearest to the marked edges, by hops. Each gets an equal share of a last layer."""
    adjacency = network.adjacency(network.weights)
    ends = network.edges[marked[:_MOST_CENTRES]].ravel().tolist()
    layer: list[int] = list(dict.fromkeys(ends or [0]))
    found = dict.fromkeys(layer)
    while layer and len(found) < LAID_OUT_NODES:
        around = (
            adjacency.indices[adjacency.indptr[node] : adjacency.indptr[node + 1]][:LAID_OUT_NODES]
            for node in layer
        )
        reached = (int(node) for row in zip_longest(*around) for node in row if node is not None)
        layer = [node for node in dict.fromkeys(reached) if node not in found]
        found |= dict.fromkeys(layer[: LAID_OUT_NODES - len(found)])
    return np.sort(list(found))


def _lay_out(network: Network, backend: Backend, known: Floats | None) -> Floats:
    """Each component in a cell of its own, since they may overlap, or lie far apart."""
    parts = network.components()
    positions = np.zeros((network.node_count, 2))
    across = int(np.ceil((parts.max() + 1) ** 0.5))
    sizes = np.bincount(parts)
    for cell, part in enumerate(np.argsort(-sizes, kind="stable")):
        nodes = np.flatnonzero(parts == part)
        if len(nodes) > 1:
            edges = np.searchsorted(nodes, network.edges[parts[network.edges[:, 0]] == part])
            alone = Network(tuple(nodes), edges, np.ones(len(edges)))
            places = backend.layout(alone) if known is None else known[nodes]
            places = places - (places.max(axis=0) + places.min(axis=0)) / 2
            positions[nodes] = places / (np.ptp(places, axis=0).max() or 1)
        positions[nodes] *= (len(nodes) / sizes.max()) ** 0.5
        positions[nodes] += _CELL_WIDTH * np.array([cell % across, -(cell // across)])
    return positions
