"""Adding links to a network."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.network.graph import Network

Link = tuple[int, int]
"""Two node indices, the lower first."""


def with_links(
    network: Network, links: Sequence[Link], weights: Floats, marks: Mapping[str, Floats]
) -> Network:
    """Return the network with `links` as new undirected edges, which are marked `added`.

    `marks` holds further attributes of the new edges. The existing edges get NaN for these.
    """
    if not links:
        return network
    edges = np.vstack([network.edges, links])
    order = np.lexsort(edges.T[::-1])
    old = network.edge_count
    arcs = None
    if network.arcs is not None:
        arcs = np.vstack([network.arcs, np.column_stack([weights, weights])])[order]
    padded = {name: np.append(np.full(old, np.nan), each)[order] for name, each in marks.items()}
    return replace(
        network,
        edges=edges[order],
        weights=np.append(network.weights, weights)[order],
        arcs=arcs,
        loops=None,
        edge_attributes=network.edge_attributes.renumbered(np.argsort(order)[:old], len(edges)),
        marks={"added": order >= old, **padded},
    )
