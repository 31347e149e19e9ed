"""The nodes whose loss would split a part, by Hopcroft and Tarjan's depth-first search."""

from contextlib import suppress
from typing import Any

import numpy as np

from consensus_sim.arrays import Mask
from consensus_sim.compiling import CompilerError, run_compiled
from consensus_sim.network.graph import Network

_COMPILED_EDGES = 200_000
"""Past so many edges, the search is worth compiling."""
_UNSEEN = -1


def cut_vertices(network: Network, kept: Mask) -> Mask:
    """Using only the kept edges. The leaders count as one node, and are never among them."""
    n = network.node_count
    merged = np.arange(n)
    merged[list(network.leaders)] = network.leaders[:1]
    ends = merged[network.edges[kept]]
    order = np.argsort(ends.ravel(), kind="stable")
    starts = np.searchsorted(ends.ravel()[order], np.arange(n + 1))
    neighbours = ends[:, ::-1].ravel()[order]
    depth, lowest, parent, upcoming, path = np.full((5, n), _UNSEEN)
    arrays = [starts, neighbours, depth, lowest, parent, upcoming, path, np.zeros(n, np.intp)]
    pieces = None
    if len(ends) > _COMPILED_EDGES:
        with suppress(CompilerError):
            pieces = run_compiled(_search, *arrays)
    if pieces is None:  # Plain Python is several times as quick on lists.
        pieces = _search(*(each.tolist() for each in arrays))
    return np.asarray((np.array(pieces) > 1) & network.followers)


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
