"""From a network's weights to the entries p_ij of a symmetric stochastic matrix."""

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.network.graph import Network
from consensus_sim.network.laplacians import PRINTED

_ROUNDING = 1e-12


def mixing_weights(network: Network, weighting: str) -> Floats:
    """Return each edge's entry p_ij of the mixing matrix. The diagonal takes the rest of a row.

    Let s_i be the sum of the weights at node i, and d_i its number of links. Then p_ij is w_ij
    divided by max(s_i, s_j) for `metropolis`, by twice that for `lazy-metropolis`, by the largest s
    of all nodes for `max-degree`, and by 1 for `given`. For `metropolis-hastings` the divisor is
    the larger of s (d + 1) / d at the two ends.
    """
    weights = network.weights
    strengths = network.strengths(weights)
    if weighting == "given":
        require_symmetric(network)
        if strengths.max() > 1 + _ROUNDING:
            raise InputError(
                f"The weights at node {network.names[strengths.argmax()]!r} sum to "
                f"{strengths.max():.12g}, but with --weighting given no row sum may pass 1. "
                "Scale them down, or pass --weighting metropolis."
            )
        return weights
    if weighting == "max-degree":
        return weights / float(strengths.max() or 1)
    if weighting == "metropolis-hastings":
        degrees = network.strengths(np.ones(network.edge_count))
        strengths *= 1 + 1 / np.maximum(degrees, 1)
    i, j = network.edges.T
    metropolis: Floats = weights / np.maximum(strengths[i], strengths[j])
    return metropolis / 2 if weighting == "lazy-metropolis" else metropolis


def require_symmetric(network: Network) -> None:
    """Refuse weights that are to be taken as given, if they differ by direction.

    An edge list that has each pair in one direction only is taken as symmetric, unless its rows,
    with their self-loops, sum to 1 only as listed.
    """
    if network.arcs is None:
        return
    is_mirrored_in_part = (network.arcs > 0).all(axis=1).any()
    mirrored = np.column_stack([network.weights, network.weights])
    is_matrix = rows_sum_to_one(network, network.arcs) and not rows_sum_to_one(network, mirrored)
    if network.directed or is_mirrored_in_part or is_matrix:
        edge = int(np.argmax(network.arcs[:, 0] != network.arcs[:, 1]))
        one, other = network.pairs([edge])[0]
        there, back = network.arcs[edge]
        raise InputError(
            f"The given P is not symmetric: it has {there:g} from {one!r} to {other!r}, and "
            f"{back:g} back.\nPass --dynamics degroot to run it as it is, or make it symmetric."
        )


def row_sums(network: Network, arcs: Floats) -> Floats:
    """Return, for each node, the sum of the values `arcs` (m × 2) on the arcs that leave it."""
    return np.bincount(network.edges.ravel(), arcs.ravel(), network.node_count).astype(float)


def rows_sum_to_one(network: Network, arcs: Floats) -> bool:
    """Return whether the source has self-loops, and they make a stochastic matrix with `arcs`."""
    if network.loops is None:
        return False
    return bool(np.all(np.abs(row_sums(network, arcs) + network.loops - 1) <= PRINTED))
