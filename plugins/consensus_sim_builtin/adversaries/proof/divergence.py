"""Finding a cut within the budget that leaves parts of unequal means, so that J diverges."""

import numpy as np

from consensus_sim import Cut, Problem
from consensus_sim_builtin.arrays import Mask


def diverging_cut(problem: Problem, flows: int | None) -> tuple[Cut, bool]:
    """Return a diverging cut or (), and whether the answer is certain within `flows` flows.

    The cheapest such cut is one of those in a Gomory–Hu tree, which Gusfield's method builds here.
    """
    network = problem.network
    budget = problem.purse
    prices = np.where(problem.removable, problem.prices, 2 * budget)
    groups = network.components(np.zeros(network.edge_count, bool))  # The leaders are one node.
    priced = network.contracted(groups, prices)
    n = priced.node_count
    z = np.zeros((n, problem.sources.shape[1]))
    np.add.at(z, groups, problem.sources)
    rounding = 1e-10 * np.abs(z).max(axis=0)
    i, j = groups[network.edges].T

    def diverging(side: Mask) -> Cut:
        edges = np.flatnonzero(side[i] != side[j])
        unbalanced = np.any(np.abs(z[side].sum(axis=0)) > rounding)
        return tuple(edges.tolist()) if unbalanced and prices[edges].sum() <= budget else ()

    charged = np.flatnonzero((np.abs(z) > rounding).any(axis=1))
    cheapest = charged[priced.strengths(priced.weights)[charged].argmin()] if len(charged) else 0
    if cut := diverging(np.arange(n) == cheapest):
        return cut, True
    if len(charged) == 2:
        return diverging(problem.backend.minimum_cut(priced, *charged.tolist())), True

    parent = np.zeros(n, np.intp)
    for node in range(1, n):
        if problem.out_of_time() or (flows is not None and node > flows):
            return (), False
        problem.report("looking for a cut that splits the network", node / n)
        above = int(parent[node])
        side = problem.backend.minimum_cut(priced, node, above)
        if cut := diverging(side):
            return cut, True
        parent[side & (parent == above)] = node
        parent[node] = above
        if side[parent[above]]:
            parent[node] = parent[above]
            parent[above] = node
    for node in range(1, n):
        side = np.arange(n) == node
        while (grown := side | side[parent]).sum() > side.sum():
            side = grown
        if cut := diverging(side):
            return cut, True
    return (), True
