"""From a network's weights to the entries p_ij of a symmetric stochastic matrix."""

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.network.graph import Network

_ROUNDING = 1e-12


def mixing_weights(network: Network, weighting: str) -> Floats:
    """p_ij for each edge. With s_i the sum of the weights at node i, p_ij is w_ij divided by:

    max(s_i, s_j) for `metropolis`, twice that for `lazy-metropolis`, the largest s of all for
    `max-degree`, and 1 for `given`. The diagonal takes the rest of each row.
    """
    weights = network.weights
    strengths = network.strengths(weights)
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
