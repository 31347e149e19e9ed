"""A network with more links."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from consensus_sim.network.graph import Network

Link = tuple[int, int]
"""Two node indices, the lower first."""


def with_links(network: Network, links: Sequence[Link], weight: float) -> Network:
    """The network with new edges of this weight, which go both ways. They are marked `added`."""
    if not links:
        return network
    edges = np.vstack([network.edges, links])
    order = np.lexsort(edges.T[::-1])
    old = network.edge_count
    arcs = None
    if network.arcs is not None:
        arcs = np.vstack([network.arcs, np.full((len(links), 2), weight)])[order]
    return replace(
        network,
        edges=edges[order],
        weights=np.append(network.weights, np.full(len(links), weight))[order],
        arcs=arcs,
        loops=None,
        edge_attributes=network.edge_attributes.renumbered(np.argsort(order)[:old], len(edges)),
        marks={"added": order >= old},
    )
