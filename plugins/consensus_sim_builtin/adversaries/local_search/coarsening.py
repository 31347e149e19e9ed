"""A coarse copy of a huge network: whole round the promising edges, and in large cells elsewhere.

The current that a cut diverts mostly stays nearby. Where it must go a long way round, it crosses
other busy edges, and no cell swallows one of those.
"""

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from consensus_sim import Problem
from consensus_sim_builtin.arrays import Floats, Ints

_SITES = 1000
_FINE_NODES = 24_000
"""The site of rank r gets a share of these in proportion to 1/r, so the best have the most room."""
_CELLS = 400
_BUSY_EDGES = 4000


def coarsen(problem: Problem, rng: Generator) -> tuple[Problem, Ints]:
    """The coarse problem, and for each of its edges the index in this one."""
    network = problem.network
    n = network.node_count
    gradient = np.where(problem.removable, problem.gradient(), 0)
    adjacency = network.adjacency(network.weights)
    is_fine = np.zeros(n, bool)
    shares = 1 / np.arange(1, _SITES + 1)
    sizes = _FINE_NODES * shares / shares.sum()
    for edge, size in zip(_highest(gradient / _slack(problem), _SITES), sizes, strict=False):
        is_fine[_nearest(adjacency, network.edges[edge].tolist(), int(size))] = True
    busy = network.edges[_highest(gradient, _BUSY_EDGES)]
    is_fine[busy] = True

    is_coarse = ~is_fine[network.edges].any(axis=1)
    centres = rng.choice(n, min(n, _CELLS), replace=False)
    links = network.adjacency(is_coarse.astype(float))
    cells = dijkstra(links, True, centres, True, unweighted=True, min_only=True)[2]
    i, j = network.edges.T
    return problem.contracted(network.components(is_coarse & (cells[i] == cells[j])))


def _slack(problem: Problem) -> Floats:
    """A bound on 1 − K_ee, from shorting all nodes but the edge's ends."""
    p = problem.conductances
    others = problem.network.strengths(p)[problem.network.edges] - p[:, None]
    way_round = others.prod(axis=1) / np.maximum(others.sum(axis=1), 1e-300)
    return np.where(way_round > 1e-12 * p, way_round / (way_round + p), np.inf)


def _highest(scores: Floats, count: int) -> Ints:
    best = np.argpartition(-scores, min(count, len(scores) - 1))[:count]
    return best[np.argsort(-scores[best], kind="stable")]


def _nearest(adjacency: sparse.csr_array, starts: list[int], size: int) -> list[int]:
    """About so many nodes, by hops from the starts. SciPy's search cannot be stopped early."""
    found = dict.fromkeys(starts)
    queue = list(starts)
    for node in queue:
        if len(found) >= size:
            break
        around = adjacency.indices[adjacency.indptr[node] : adjacency.indptr[node + 1]][:size]
        queue += [each for each in around.tolist() if each not in found]
        found.update(dict.fromkeys(around.tolist()))
    return queue
