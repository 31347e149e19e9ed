"""From a network's weights to the entries p_ij of a symmetric stochastic matrix."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.network.graph import Network

_ROUNDING = 1e-12


def mixing_weights(network: Network, weighting: str) -> Floats:
    """p_ij for each edge. With s_i the sum of the weights at node i, p_ij is w_ij divided by:

    max(s_i, s_j) for `metropolis`, twice that for `lazy-metropolis`, the largest s of all for
    `max-degree`, and 1 for `given`. The diagonal takes the rest of each row.
    """
    weights, strengths = network.weights, network.strengths(network.weights)
    if weighting == "given":
        if strengths.max() > 1 + _ROUNDING:
            raise InputError(
                f"The weights at node {network.names[strengths.argmax()]!r} sum to "
                f"{strengths.max():.12g}, but with --weighting given no row sum may pass 1. "
                "Scale them down, or pass --weighting metropolis."
            )
        return weights
    if weighting == "max-degree":
        return weights / float(strengths.max() or 1)
    i, j = network.edges.T
    metropolis: Floats = weights / np.maximum(strengths[i], strengths[j])
    return metropolis / 2 if weighting == "lazy-metropolis" else metropolis


def is_periodic(network: Network, conductances: Floats) -> bool:
    """Whether P has the eigenvalue −1: some component is bipartite and has no self-loop."""
    parts = network.components()
    loops = np.bincount(parts, 1 - network.strengths(conductances) > _ROUNDING)
    if loops.all():
        return False
    # In the double cover, a node reaches its own twin only round an odd cycle.
    adjacency = network.adjacency(conductances)
    cover = sparse.block_array([[None, adjacency], [adjacency, None]])
    sides = connected_components(cover, directed=False)[1].reshape(2, -1)
    return bool(np.any((sides[0] != sides[1]) & (loops[parts] == 0)))
