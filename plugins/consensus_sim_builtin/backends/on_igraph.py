"""The backend on igraph."""

import sys
from typing import Any

import numpy as np

from consensus_sim import Cut, EdgeList, Network, untimed
from consensus_sim.reading import list_edges
from consensus_sim_builtin.arrays import Floats, Ints, Mask
from consensus_sim_builtin.backends.graph_objects import graph_entries


class IGraphBackend:
    """Graph algorithms from igraph, in C."""

    def accepts(self, graph: object) -> bool:
        return "igraph" in sys.modules and isinstance(graph, sys.modules["igraph"].Graph)

    def read(self, graph: Any, weights: str | None) -> EdgeList:
        attributes = {key: graph.vs[key] for key in graph.vs.attributes()}
        names = list(range(graph.vcount()))
        for key in ("name", "_nx_name"):
            if len(set(attributes.get(key, ())) - {None}) == len(names) > 0:
                names = attributes.pop(key)
                break
        return graph_entries(
            names,
            graph.get_edgelist(),
            attributes,
            {key: graph.es[key] for key in graph.es.attributes()},
            directed=graph.is_directed(),
            weights=weights,
        )

    def write(self, network: Network, cut: Cut) -> Any:
        listing = list_edges(network, cut)
        graph = _graph(network.node_count, listing.ends, network.directed)
        for key, values in {**network.attributes, "name": network.names}.items():
            graph.vs[key] = list(values)
        for key, values in listing.columns.items():
            graph.es[key] = values
        return graph

    def minimum_cut(self, network: Network, source: int, target: int) -> Mask:
        cut = _numbered(network).st_mincut(source, target, network.weights.tolist())
        sides = np.array(cut.membership)
        return np.asarray(sides == sides[source])

    def bridges(self, network: Network) -> Cut:
        return tuple(sorted(_numbered(network).bridges()))

    def edge_connectivity(self, network: Network) -> int:
        return int(_numbered(network).edge_connectivity())

    def edge_betweenness(self, network: Network, sources: Ints | None = None) -> Floats:
        subset = {} if sources is None else {"sources": sources.tolist()}
        return np.array(_numbered(network).edge_betweenness(directed=False, **subset), float)

    def layout(self, network: Network) -> Floats:
        # Unlike the other force layouts, this one draws no random numbers.
        return np.array(_numbered(network).layout_kamada_kawai().coords, float)


def _numbered(network: Network) -> Any:
    return _graph(network.node_count, network.edges, directed=False)


def _graph(node_count: int, ends: Ints, directed: bool) -> Any:
    with untimed():
        import igraph

    graph = igraph.Graph(node_count, directed=directed)
    graph.add_edges(zip(*ends.T.tolist(), strict=True))
    return graph
