"""Sets of nodes whose loss leaves many small groups attached only by their weakest links.

In a network of hubs, that raises the value more than any one bottleneck does. The gain of no single
loss reveals it, and one lost node often weakens several groups.
"""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from consensus_sim import Cut, Problem
from consensus_sim_builtin.arrays import Floats, Ints

_LARGEST_NETWORK = 100_000
_MOST_GROUPS = 3000
_ATTEMPTS = 300
_NOISE = 0.4
"""The σ of the log-normal noise on each group's estimated gain, so that attempts differ."""
_KEPT = 6


def weakening_losses(problem: Problem, rng: Generator) -> list[Cut]:
    """Return the best of many randomised greedy cuts, rated by the sum of their groups' gains."""
    if problem.network.edge_count > _LARGEST_NETWORK:
        return []
    worths, needs, spares = _groups(problem)
    prices = problem.prices
    funds = problem.purse
    found: dict[Cut, float] = {}
    for _ in range(_ATTEMPTS if len(worths) else 0):
        if problem.out_of_time():
            break
        wanted = worths * rng.lognormal(0, _NOISE, len(worths))
        lost = np.zeros(needs.shape[1])
        while True:
            missing = needs @ np.where(lost, 0, prices)
            is_alive = spares @ lost == 0
            fits = is_alive & (missing > 0) & (missing <= funds - prices[lost > 0].sum())
            if not fits.any():
                break
            group = np.argmax(np.where(fits, wanted / np.where(fits, missing, 1), -1))
            lost[needs.indices[needs.indptr[group] : needs.indptr[group + 1]]] = 1
        found[tuple(np.flatnonzero(lost).tolist())] = worths[is_alive & (missing == 0)].sum()
    best = sorted(found, key=found.__getitem__, reverse=True)[:_KEPT]
    return [problem.top_edges(problem.mask(cut) * 1.0) for cut in best]


def _groups(problem: Problem) -> tuple[Floats, sparse.csr_array, sparse.csr_array]:
    """Return each group's estimated gain, the nodes that it needs lost, and those it needs kept.

    A group is one node or two adjacent ones. If its sources sum to s, and it stays attached by the
    conductance c, it adds about s² / c.
    """
    network = problem.network
    n = network.node_count
    z = problem.sources
    squares = np.einsum("nc,nc->n", z, z)
    sums = np.r_[squares, 2 * squares[network.edges].sum(axis=1) - network.squared_drops(z)]
    ends = np.vstack([np.arange(n).repeat(2).reshape(n, 2), network.edges])
    degrees = problem.by_target(np.ones(network.edge_count))
    is_small = degrees[ends].max(axis=1) <= problem.capacity + 1
    members = _rows(ends[is_small], n)
    links = members @ network.adjacency(problem.conductances)
    links = sparse.csr_array(links - links.multiply(members))
    weakest = links.power(-1)
    anchors = _rows(np.reshape(weakest.argmax(axis=1), (-1, 1)), n)
    needs = sparse.csr_array(links.sign() - anchors)
    worths = sums[is_small] * weakest.max(axis=1).toarray().ravel() * (needs.sum(axis=1) > 0)
    is_legal = needs @ np.where(problem.removable, 0.0, 1.0) == 0
    promise = is_legal * worths / np.maximum(needs.sum(axis=1), 1)
    best = np.argsort(-promise, kind="stable")[: min(_MOST_GROUPS, np.count_nonzero(promise))]
    return worths[best], needs[best], sparse.csr_array(members + anchors)[best]


def _rows(nodes: Ints, n: int) -> sparse.csr_array:
    """Return a 0/1 matrix whose row k has ones in the columns nodes[k]."""
    rows = np.arange(len(nodes)).repeat(nodes.shape[1])
    ones = sparse.csr_array((np.ones(nodes.size), (rows, nodes.ravel())), shape=(len(nodes), n))
    return ones.sign()
