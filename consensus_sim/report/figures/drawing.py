"""What a picture of a network needs, at a size that can be stored and drawn."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from consensus_sim.api.result_parts import Items, from_json
from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import counted
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut, Network
from consensus_sim.network.labels import labels_of
from consensus_sim.report.figures.places import known_places
from consensus_sim.report.figures.positions import lay_out
from consensus_sim.report.figures.region import Region, cut_off_region
from consensus_sim.report.formatting import ItemKind

WHOLE_NODES = 20_000
"""Of a larger network, only an excerpt is drawn."""
EXCERPT_NODES = 400
# More edges than this would draw as a solid blot, and make a large file.
_MOST_EDGES = 60_000
_DAMAGE_DECIMALS = 6
# An excerpt grows from at most this many marked edges, which leaves room for their neighbours.
_MOST_CENTRES = EXCERPT_NODES // 8


@dataclass(frozen=True)
class Drawing:
    """A network, or an excerpt, with its marks. Nodes are numbered within the drawing."""

    names: list[str]
    positions: list[list[float]]
    edges: list[list[int]]
    cut: list[list[int]]
    hardened: list[list[int]]
    terminals: list[int]
    start: list[float] | None
    caption: str
    """The sentences that say which nodes are shaded, and what was left out."""
    leaders: list[int] = field(default_factory=list)
    arrows: list[list[int]] = field(default_factory=list)
    """The one-way links, each from the listening node to the node that it listens to."""
    added: list[list[int]] = field(default_factory=list)
    lost: list[int] = field(default_factory=list)
    hardened_nodes: list[int] = field(default_factory=list)
    region: list[int] = field(default_factory=list)
    """The nodes that the attack comes nearest to cutting off."""
    region_links: list[list[int]] = field(default_factory=list)
    damages: list[float | None] = field(default_factory=list)
    """The ratio for the loss of each edge alone: 0 if that splits the network, None if unknown."""
    on_nodes: bool = False
    """Whether nodes are attacked, so that the `damages` are theirs."""

    labels: list[str] = field(default_factory=list)
    """Each node's label, where the names are ids."""
    reservations: str = ""
    """The part of the caption that says what was guessed or left out."""
    split: list[list[int]] = field(default_factory=list)
    split_nodes: list[int] = field(default_factory=list)
    """The edges or nodes of a second attack, which splits the network."""
    guarded: list[list[int]] = field(default_factory=list)
    guarded_nodes: list[int] = field(default_factory=list)
    """The edges or nodes to harden against that split."""
    widths: list[float] = field(default_factory=list)
    """Each edge's weight divided by the highest, if edges are drawn as wide as their weights."""

    @property
    def captions(self) -> list[str]:
        """Each node's name, with its label beside it."""
        pairs = zip_longest(self.names, self.labels)
        return [f"{name} {label}" if label else name for name, label in pairs]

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
    on_nodes: bool = False

    def with_hardened(self, network: Network, kind: ItemKind, hardened: Items) -> "Marks":
        """Return these marks together with the `hardened` edges or nodes, given by name."""
        edges, nodes = map(from_json, kind.edges_and_nodes(hardened))
        indices = tuple(sorted(map(network.node_index, nodes)))
        return replace(self, hardened=network.indices(edges), hardened_nodes=indices)


def make_drawing(
    network: Network,
    backend: Backend,
    marks: Marks,
    start: Floats | None = None,
    shares: Floats | None = None,
    damages: Floats | None = None,
) -> Drawing:
    """Return a drawing of the whole network or, if that is too large, of the marked area.

    `shares` has each edge's two entries of P under a directed dynamics, for the arrows.
    """
    cut = marks.cut
    added = _added(network)
    known, guessed = known_places(network)
    labels = labels_of(network)
    nodes = drawn_nodes(network, marks)
    place = np.full(network.node_count, -1)
    place[nodes] = np.arange(len(nodes))
    ends = place[network.edges]
    inside = (ends[:, 0] >= 0) & (ends[:, 1] >= 0)
    candidates = np.flatnonzero(inside)
    # Break ties in weight at random, since the file's order would leave out whole areas.
    candidates = np.random.default_rng(0).permutation(candidates)
    heaviest_first = candidates[np.argsort(-network.weights[candidates], kind="stable")]
    shown = np.sort(heaviest_first[:_MOST_EDGES])
    part = Network(tuple(range(len(nodes))), ends[shown], network.weights[shown])

    whole = len(nodes) == network.node_count
    if known is not None and whole:
        positions = known
    else:
        linked = Network(part.names, ends[inside], network.weights[inside])
        positions = lay_out(linked, backend, None if known is None else known[nodes])
    positions = positions - positions.min(axis=0)
    positions /= positions.max() or 1

    def marked(edges: Cut) -> list[list[int]]:
        return [ends[edge].tolist() for edge in edges if inside[edge]]

    def placed(some: Iterable[int]) -> list[int]:
        return [int(place[node]) for node in some if place[node] >= 0]

    region = cut_off_region(network, cut, marks.lost) if whole else None
    remarks = [guessed] if guessed else []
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
    names = [str(network.names[node]) for node in nodes]
    return Drawing(
        names=names,
        labels=[labels.get(name, "") for name in names] if labels else [],
        positions=positions.round(5).tolist(),
        edges=part.edges.tolist(),
        cut=marked(cut),
        hardened=marked(marks.hardened),
        terminals=placed(marks.terminals),
        start=None if start is None else start[nodes].tolist(),
        caption=" ".join([_region_remark(region), *remarks] if region else remarks),
        reservations=" ".join(remarks),
        leaders=placed(network.leaders),
        added=marked(added),
        lost=placed(marks.lost),
        hardened_nodes=placed(marks.hardened_nodes),
        arrows=arrows,
        region=np.flatnonzero(region.nodes).tolist() if region else [],
        region_links=marked(tuple(region.links)) if region else [],
        damages=[] if damages is None else _listed(damages[nodes if marks.on_nodes else shown]),
        on_nodes=marks.on_nodes,
    )


def drawn_nodes(network: Network, marks: Marks) -> Ints:
    if network.node_count <= WHOLE_NODES:
        return np.arange(network.node_count)
    return _surroundings(network, [*marks.cut, *marks.hardened, *_added(network)])


def _listed(damages: Floats) -> list[float | None]:
    finite = np.where(np.isinf(damages), 0, damages).round(_DAMAGE_DECIMALS)
    return [None if math.isnan(each) else each for each in finite.tolist()]


def _added(network: Network) -> Cut:
    return tuple(np.flatnonzero(network.marks.get("added", [])).tolist())


def _region_remark(region: Region) -> str:
    size = f"{counted(int(region.nodes.sum()), 'node')}, shaded,"
    if not len(region.links):
        return f"It cuts {size} off."
    return f"It leaves {size} hanging by {len(region.links):,} of {region.links_before:,} links."


def _surroundings(network: Network, marked: list[int]) -> Ints:
    """Return the nodes fewest hops from the marked edges, sharing out the last layer evenly."""
    adjacency = network.adjacency(network.weights)
    ends = network.edges[marked[:_MOST_CENTRES]].ravel().tolist()
    layer: list[int] = list(dict.fromkeys(ends or [0]))
    found = dict.fromkeys(layer)
    while layer and len(found) < EXCERPT_NODES:
        around = (
            adjacency.indices[adjacency.indptr[node] : adjacency.indptr[node + 1]][:EXCERPT_NODES]
            for node in layer
        )
        reached = (int(node) for row in zip_longest(*around) for node in row if node is not None)
        layer = [node for node in dict.fromkeys(reached) if node not in found]
        found |= dict.fromkeys(layer[: EXCERPT_NODES - len(found)])
    return np.sort(list(found))
