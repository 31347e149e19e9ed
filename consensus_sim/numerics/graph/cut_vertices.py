"""The nodes whose loss would split a part, by Hopcroft and Tarjan's depth-first search."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from consensus_sim.arrays import Ints, Mask
from consensus_sim.network.graph import Network
from consensus_sim.runtime import sizes
from consensus_sim.runtime.compiling import CompilerError, compiled

_UNSEEN = -1
_LOST = 2**62
"""As a depth, it keeps the search from entering a node and from going round by it."""


class CutVertices:
    """With `joined`, only the nodes whose loss would part those two. Leaders count as one node."""

    def __init__(self, network: Network, joined: tuple[int, int] | None = None) -> None:
        self._followers = network.followers
        merged = np.arange(network.node_count)
        merged[list(network.leaders)] = network.leaders[:1]
        ends = merged[network.edges]
        self._graphs = [self._adjacency(ends)]
        if joined:  # An edge between the two mends just the splits that part them.
            self._graphs.append(self._adjacency(np.vstack([ends, joined])))
        self._edge_count = len(ends)
        self._calls = 0

    def without(self, lost: Iterable[int]) -> Mask:
        """The cut vertices of what some lost nodes leave."""
        lost = list(lost)
        self._calls += 1
        pieces, *mended = (self._pieces(graph, lost) for graph in self._graphs)
        return np.asarray((pieces > (mended[0] if mended else 1)) & self._followers)

    def _pieces(self, graph: tuple[Ints, Ints], lost: list[int]) -> Ints:
        arrays = *graph, *self._scratch(lost)
        if self._calls * self._edge_count > sizes.COMPILED_SEARCH_EDGES and self._compiled:
            return np.asarray(self._compiled(*arrays))
        return np.array(_search(*(each.tolist() for each in arrays)))  # Lists are quicker.

    @cached_property
    def _compiled(self) -> Callable[..., Any] | None:
        try:
            return compiled(_search, *self._graphs[0], *self._scratch([]))
        except CompilerError:
            return None

    def _adjacency(self, ends: Ints) -> tuple[Ints, Ints]:
        order = np.argsort(ends.ravel(), kind="stable")
        starts = np.searchsorted(ends.ravel()[order], np.arange(len(self._followers) + 1))
        return starts, ends[:, ::-1].ravel()[order]

    def _scratch(self, lost: list[int]) -> Ints:
        arrays = np.full((6, len(self._followers)), _UNSEEN)
        arrays[0, lost] = _LOST
        arrays[-1] = 0
        return arrays


def _search(
    starts: Any,
    neighbours: Any,
    depth: Any,
    lowest: Any,
    parent: Any,
    upcoming: Any,
    path: Any,
    pieces: Any,
) -> Any:
    """For each node, into how many pieces its part would fall without it."""
    for root in range(len(depth)):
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
            else:
                top -= 1
                above = parent[node]
                if top >= 0 and lowest[node] >= top:
                    pieces[above] += 1
                elif top >= 0 and lowest[node] < lowest[above]:
                    lowest[above] = lowest[node]
    return pieces
