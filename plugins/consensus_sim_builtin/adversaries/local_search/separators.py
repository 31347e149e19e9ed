"""Small sets of nodes that would split the network, less one: what `seeds` are to edges."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse import csgraph

from consensus_sim import Cut, Problem
from consensus_sim_builtin.arrays import Floats, Ints, Mask

_UNIT = 1000
"""SciPy's flows take whole numbers, and this is the price of a node."""
_UNCUTTABLE = 300 * _UNIT
_PRICE_NOISE = 0.25
_SAMPLES = 8
_FLOW_COST = 2e6
_FLOW_COST_AN_EDGE = 1500
_FLOWS_A_BALL = 3
"""One flow in so many goes round a ball, and the others along a potential."""
_SHARES = (1, 1, 1.5)
"""The mean proportions of the near side, the far side, and the window between."""
_SPARE = 2
"""A separator may have so many nodes more than can be lost, since most of it still hurts."""


def separators(problem: Problem, rng: Generator, work: float) -> Iterator[Cut]:
    """Minimum vertex cuts between the ends of a potential, or round a ball."""
    network = problem.network
    n = network.node_count
    potentials = problem.analogue.sampled(rng, _SAMPLES).potential()
    adjacency = network.adjacency(network.weights)
    costs = np.ones(n)
    if problem.costs is not None:
        costs = problem.costs * problem.capacity / problem.funds
    seen = set()
    for flow in range(int(work / (_FLOW_COST + _FLOW_COST_AN_EDGE * network.edge_count))):
        if problem.out_of_time():
            return
        if flow % _FLOWS_A_BALL:
            order: Ints = np.argsort(potentials @ rng.standard_normal(potentials.shape[1]))
        else:
            order = csgraph.breadth_first_order(adjacency, int(rng.integers(n)))[0].astype(np.intp)
        # The cut falls in a window of the order, which is neither side's for certain.
        first, last = np.ceil(len(order) * rng.dirichlet(_SHARES)[:2]).astype(int)
        prices = np.where(problem.removable, costs * rng.lognormal(0, _PRICE_NOISE, n), np.inf)
        found = _minimum_cut(network.edges, prices, order[:first], order[-last:])
        if 0 < found.sum() <= problem.capacity + _SPARE and found.tobytes() not in seen:
            seen.add(found.tobytes())
            # The survivors hang by the node that is left, so leave the one of the fewest links.
            yield problem.top_edges(found * problem.by_target(problem.conductances))


def _minimum_cut(edges: Ints, prices: Floats, near: Ints, far: Ints) -> Mask:
    """Each node is an arc from its entrance v to its exit n + v, and only those arcs can be cut."""
    n = len(prices)
    source = 2 * n
    sink = source + 1
    nodes = np.arange(n)
    tails = [nodes, n + edges.ravel(), np.full(len(near), source), far]
    heads = [n + nodes, edges[:, ::-1].ravel(), n + near, np.full(len(far), sink)]
    capacities = np.full(sum(map(len, tails)), _UNCUTTABLE, np.int32)
    capacities[:n] = np.clip(prices * _UNIT, 1, _UNCUTTABLE)
    ends = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
    graph = sparse.csr_array((capacities, ends), shape=(sink + 1, sink + 1))
    residual = (graph > csgraph.maximum_flow(graph, source, sink).flow).astype(np.int8)
    side = np.zeros(sink + 1, bool)
    side[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
    return side[:n] & ~side[n : 2 * n]
