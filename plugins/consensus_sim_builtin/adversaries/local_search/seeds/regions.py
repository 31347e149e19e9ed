"""The boundaries of small regions, which need no flow and no quadratic form."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from consensus_sim import Problem
from consensus_sim_builtin.arrays import Ints

_LARGEST_REGION = 100


def region_boundaries(problem: Problem, rng: Generator) -> Iterator[Ints]:
    """Grow a random region by its most attached neighbour, and yield its boundary at each step."""
    network = problem.network
    i, j = network.edges.T
    degrees = network.strengths(np.ones(network.edge_count))
    inside = np.zeros(network.node_count, bool)
    node = rng.integers(network.node_count)
    for _ in range(min(network.node_count - 1, _LARGEST_REGION)):
        inside[node] = True
        boundary = np.flatnonzero(inside[i] != inside[j])
        yield boundary
        if not len(boundary):
            return
        outer = np.where(inside[i[boundary]], j[boundary], i[boundary])
        nodes, links = np.unique(outer, return_counts=True)
        # The noise makes regions differ that start from the same node.
        node = nodes[np.argmax(links / degrees[nodes] * rng.uniform(0.5, 1, len(nodes)))]
