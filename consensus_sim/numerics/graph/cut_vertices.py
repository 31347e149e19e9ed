"""The nodes whose loss would split a part, by Hopcroft and Tarjan's depth-first search."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from consensus_sim.arrays import Ints, Mask
from consensus_sim.network.graph import Network
from consensus_sim.runtime import sizes
from consensus_sim.runtime.compiling import CompilerError, compiled

_UNSEEN = -1
_LOST = 2**62
"""A lost node's depth, which keeps the search from entering it or taking a back edge to it."""


class CutVertices:
    """Finds cut vertices; given `joined`, only those that separate that pair of nodes.

    The leaders count as one node.
    """

    def __init__(self, network: Network, joined: tuple[int, int] | None = None) -> None:
        self._network = network
        self._joined = joined
        self._calls = count(1)
        self._build(np.arange(network.node_count))

    def among(self, nodes: Ints) -> "CutVertices":
        """Return a copy whose `without` is quicker, but takes and answers for these nodes alone.

        No loss among them can split a connected group of the other nodes, so each group is merged.
        """
        network = self._network
        is_other = np.ones(network.node_count, bool)
        is_other[nodes] = False
        smaller = copy(self)
        smaller._build(network.components(network.edges_among(is_other)))
        return smaller

    def without(self, lost: Iterable[int]) -> Mask:
        """Return a mask of the cut vertices of the network without the `lost` nodes."""
        lost = list(lost)
        pieces, *mended = (self._searched(graph, lost)[0] for graph in self._graphs)
        splits = pieces > (mended[0] if mended else 1)
        return np.asarray(splits[self._vertices] & self._network.followers)

    def stays_connected(self, lost: Iterable[int]) -> bool:
        """Return whether the nodes that are not `lost` form one part."""
        roots = self._searched(self._graphs[0], list(lost))[1][self._vertices]
        return len(set(roots[roots >= 0].tolist())) == 1

    def severed(self, lost: Iterable[int]) -> Ints:
        """Return how many survivors are severed if each node is lost too; −1 if it cannot be.

        A survivor is severed if it is outside the largest part, or with leaders outside their part.
        """
        lost = list(lost)
        _, roots, below, hanging, heaviest = self._searched(self._graphs[0], lost)
        can_be_lost = (roots >= 0) & self._network.followers
        part_sizes = np.bincount(roots[can_be_lost], minlength=len(roots) + 1)
        others = int(can_be_lost.sum()) - 1
        if leaders := self._network.leaders:
            is_led = roots == leaders[0]
            kept = part_sizes[leaders[0]] - is_led * (1 + hanging)
        else:
            second, first = np.partition(part_sizes, -2)[-2:]
            rival = np.where(below[roots] == first, second, first)
            kept = np.max([below[roots] - 1 - hanging, heaviest, rival], axis=0)
        return np.where(can_be_lost, others - kept, -1)

    def _build(self, groups: Ints) -> None:
        """Make the graphs to search, with a vertex for each group of nodes."""
        network = self._network
        led = groups[list(network.leaders)]
        merged = np.arange(groups.max() + 1)
        merged[led] = led[:1]
        self._vertices = merged[groups]
        self._order = np.r_[led[:1], np.arange(len(merged))]  # A leader is the first root.
        self._size = len(merged)
        ends = self._vertices[network.edges]
        ends = ends[ends[:, 0] != ends[:, 1]]
        self._graphs = [self._adjacency(ends)]
        if self._joined:  # An extra edge between the pair undoes just the splits that separate it.
            extra = self._vertices[list(self._joined)]
            self._graphs.append(self._adjacency(np.vstack([ends, extra])))

    def _searched(self, graph: tuple[Ints, Ints], lost: list[int]) -> Ints:
        """Run `_search` without the `lost` nodes, and return its five output arrays."""
        scratch = self._scratch(lost)
        edges_so_far = next(self._calls) * self._network.edge_count
        if edges_so_far > sizes.COMPILED_SEARCH_EDGES and self._compiled:
            self._compiled(*graph, self._order, *scratch)
            return scratch[-5:]
        lists = [each.tolist() for each in (*graph, self._order, *scratch)]  # Lists are quicker.
        _search(*lists)
        return np.array(lists[-5:])

    @cached_property
    def _compiled(self) -> Callable[..., Any] | None:
        try:
            return compiled(_search, *self._graphs[0], self._order, *self._scratch([]))
        except CompilerError:
            return None

    def _adjacency(self, ends: Ints) -> tuple[Ints, Ints]:
        order = np.argsort(ends.ravel(), kind="stable")
        starts = np.searchsorted(ends.ravel()[order], np.arange(self._size + 1))
        return starts, ends[:, ::-1].ravel()[order]

    def _scratch(self, lost: list[int]) -> Ints:
        arrays = np.full((10, self._size), _UNSEEN)
        arrays[0, self._vertices[lost]] = _LOST
        arrays[5] = arrays[7:] = 0
        return arrays


def _search(
    starts: Any,
    neighbours: Any,
    order: Any,
    depth: Any,
    lowest: Any,
    parent: Any,
    upcoming: Any,
    path: Any,
    pieces: Any,
    roots: Any,
    below: Any,
    hanging: Any,
    heaviest: Any,
) -> None:
    """Search depth first, and fill in the last five arrays, which have a number for each node.

    `pieces` counts the parts into which the node's loss splits its own part. `roots` has the root
    of its search tree, and `below` the size of its subtree. `hanging` and `heaviest` are the total
    and the largest size of the subtrees that its loss cuts off.
    """
    for root in order:
        if depth[root] != _UNSEEN:
            continue
        top = 0
        path[0] = root
        depth[root] = lowest[root] = 0
        upcoming[root] = starts[root]
        while top >= 0:
            node = path[top]
            if upcoming[node] < starts[node + 1]:
                other = neighbours[upcoming[node]]
                upcoming[node] += 1
                if depth[other] == _UNSEEN:
                    top += 1
                    path[top] = other
                    parent[other] = node
                    depth[other] = lowest[other] = top
                    upcoming[other] = starts[other]
                    pieces[other] = 1
                elif depth[other] < lowest[node]:
                    lowest[node] = depth[other]
                continue
            top -= 1
            roots[node] = root
            below[node] += 1
            if top >= 0:
                above = parent[node]
                below[above] += below[node]
                if lowest[node] >= top:
                    pieces[above] += 1
                    hanging[above] += below[node]
                    heaviest[above] = max(heaviest[above], below[node])
                elif lowest[node] < lowest[above]:
                    lowest[above] = lowest[node]
