"""The *closed groups* of a directed network: the strong components that no arc leaves.

An arc i → j means that i listens to j. These are the closed classes of the Markov chain P.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.graph import Network
from consensus_sim.numerics.solve.preconditioners import Matrix
from consensus_sim.runtime import sizes


def listening(network: Network, shares: Floats) -> Matrix:
    """Return P without its diagonal, from the `shares` p_ij and p_ji of each edge."""
    shape = (network.node_count,) * 2
    if network.node_count <= sizes.DENSE_ARCS_NODES:
        matrix = np.zeros(shape)
        matrix[network.edges, network.edges[:, ::-1]] = shares
        return matrix
    present = shares > 0
    ends = network.edges[present].astype(np.int32), network.edges[:, ::-1][present].astype(np.int32)
    return sparse.csr_array((shares[present], ends), shape=shape)


def closed_groups(network: Network, arcs: Matrix) -> Ints:
    """Return the number of each node's closed group, or −1. The leaders make one group."""
    parts, is_closed = _by_reach(arcs) if isinstance(arcs, np.ndarray) else _by_search(arcs)
    if leaders := list(network.leaders):
        is_closed[parts[leaders[1:]]] = False
        parts[leaders] = parts[leaders[0]]
    return np.where(is_closed, np.cumsum(is_closed) - 1, -1)[parts]


def _by_search(arcs: sparse.csr_array) -> tuple[Ints, Mask]:
    """Return each node's strong component, and whether each component is closed."""
    count, parts = connected_components(arcs, connection="strong")
    listeners = np.repeat(parts, np.diff(arcs.indptr))
    is_closed = np.ones(count, bool)
    is_closed[listeners[listeners != parts[arcs.indices]]] = False
    return parts.astype(np.intp), is_closed


def _by_reach(arcs: Floats) -> tuple[Ints, Mask]:
    """Do as `_by_search`, by transitive closure. A component has the number of its first node."""
    reach = np.sign(arcs + np.eye(len(arcs)))
    for _ in range(len(arcs).bit_length()):
        reach = np.sign(reach @ reach)
    parts = (reach * reach.T).argmax(axis=1)
    return parts, (reach <= reach.T).all(axis=1) & (parts == np.arange(len(parts)))
