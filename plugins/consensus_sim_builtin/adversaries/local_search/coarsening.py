"""A coarse copy of a huge network: exact round the promising edges, merged into cells elsewhere.

The current that a cut diverts mostly stays nearby. On a long detour it crosses other *busy* edges,
those of high gradient, so no busy edge is merged into a cell.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from consensus_sim import Problem
from consensus_sim_builtin.adversaries import sizes
from consensus_sim_builtin.arrays import Floats, Ints

# The numbers of promising edges (sites), cells and busy edges, as shares of FINE_NODES.
_SITES = 1 / 24
_CELLS = 1 / 60
_BUSY_EDGES = 1 / 6


def coarsen(problem: Problem, rng: Generator) -> tuple[Problem, Ints]:
    """Return the coarse problem, and each of its edges' indices here, as `contracted` does."""
    network = problem.network
    n = network.node_count
    gradient = np.where(problem.removable, problem.gradient(), 0)
    adjacency = network.adjacency(network.weights)
    is_fine = np.zeros(n, bool)
    sites, cells, busy_edges = (
        math.ceil(share * sizes.FINE_NODES) for share in (_SITES, _CELLS, _BUSY_EDGES)
    )
    # The site of rank r gets fine nodes in proportion to 1/r, so the best have the most room.
    shares = 1 / np.arange(1, sites + 1)
    rooms = sizes.FINE_NODES * shares / shares.sum()
    for edge, size in zip(_highest(gradient / _pivot_bounds(problem), sites), rooms, strict=False):
        is_fine[_nearest(adjacency, network.edges[edge].tolist(), int(size))] = True
    busy = network.edges[_highest(gradient, busy_edges)]
    is_fine[busy] = True

    is_coarse = ~is_fine[network.edges].any(axis=1)
    centres = rng.choice(n, min(n, cells), replace=False)
    links = network.adjacency(is_coarse.astype(float))
    nearest = dijkstra(links, True, centres, True, unweighted=True, min_only=True)[2]
    i, j = network.edges.T
    return problem.contracted(network.components(is_coarse & (nearest[i] == nearest[j])))


def _pivot_bounds(problem: Problem) -> Floats:
    """Return an upper bound on each 1 − K_ee, by shorting all nodes but the edge's ends."""
    p = problem.conductances
    others = problem.network.strengths(p)[problem.network.edges] - p[:, None]
    detour = others.prod(axis=1) / np.maximum(others.sum(axis=1), 1e-300)
    return np.where(detour > 1e-12 * p, detour / (detour + p), np.inf)


def _highest(scores: Floats, count: int) -> Ints:
    best = np.argpartition(-scores, min(count, len(scores) - 1))[:count]
    return best[np.argsort(-scores[best], kind="stable")]


def _nearest(adjacency: sparse.csr_array, starts: list[int], size: int) -> list[int]:
    """Return about `size` nodes nearest to `starts` by hops. SciPy's search cannot stop early."""
    found = dict.fromkeys(starts)
    queue = list(starts)
    for node in queue:
        if len(found) >= size:
            break
        around = adjacency.indices[adjacency.indptr[node] : adjacency.indptr[node + 1]][:size]
        queue += [each for each in around.tolist() if each not in found]
        found.update(dict.fromkeys(around.tolist()))
    return queue
