"""A cut within the budget that leaves parts of unequal means, if there is one."""

from dataclasses import replace

import numpy as np

from consensus_sim import Cut, Problem
from consensus_sim_builtin.arrays import Ints, Mask


def diverging_cut(problem: Problem, flows: int | None) -> tuple[Cut, bool]:
    """Such a cut or (), and whether that answer is certain after at most so many flows.

    The cheapest unbalanced boundary is one of a Gomory–Hu tree's, built here as Gusfield does.
    """
    network = problem.network
    n = network.node_count
    z = problem.sources
    budget = problem.capacity
    rounding = 1e-10 * np.abs(z).max(axis=0)
    priced = replace(network, weights=np.where(problem.removable, 1.0, budget + 1))

    def boundary(side: Mask) -> Ints:
        return np.flatnonzero(side[network.edges[:, 0]] != side[network.edges[:, 1]])

    def diverging(side: Mask) -> Cut:
        edges = boundary(side)
        unbalanced = np.any(np.abs(z[side].sum(axis=0)) > rounding)
        return tuple(edges.tolist()) if unbalanced and priced.weights[edges].sum() <= budget else ()

    charged = np.flatnonzero((np.abs(z) > rounding).any(axis=1))
    cheapest = charged[network.strengths(priced.weights)[charged].argmin()] if len(charged) else 0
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
