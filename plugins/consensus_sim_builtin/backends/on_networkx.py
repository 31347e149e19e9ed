"""The backend on networkx."""

import sys
from typing import Any

import numpy as np

from consensus_sim import Cut, EdgeList, Network, untimed
from consensus_sim.reading import list_edges
from consensus_sim_builtin.arrays import Floats, Ints, Mask
from consensus_sim_builtin.backends.graph_objects import as_columns, as_record, graph_entries

# Kamada–Kawai draws better than springs do, but needs the distance between every two nodes.
_MOST_KAMADA_KAWAI_NODES = 150


class NetworkXBackend:
    """Graph algorithms from networkx, in pure Python."""

    def accepts(self, graph: object) -> bool:
        return "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph)

    def read(self, graph: Any, weights: str | None) -> EdgeList:
        index = {name: i for i, name in enumerate(graph)}
        edges = list(graph.edges(data=True))
        return graph_entries(
            list(graph),
            [(index[one], index[other]) for one, other, _ in edges],
            as_columns(list(graph.nodes.values())),
            as_columns([data for *_, data in edges]),
            directed=graph.is_directed(),
            weights=weights,
        )

    def write(self, network: Network, cut: Cut) -> Any:
        nx = _networkx()
        graph = (nx.DiGraph if network.directed else nx.Graph)(name=network.label)
        names = network.names
        graph.add_nodes_from(
            (name, as_record(network.attributes, node)) for node, name in enumerate(names)
        )
        listing = list_edges(network, cut)
        graph.add_edges_from(
            (names[i], names[j], as_record(listing.columns, row))
            for row, (i, j) in enumerate(listing.ends.tolist())
        )
        return graph

    def minimum_cut(self, network: Network, source: int, target: int) -> Mask:
        nx = _networkx()
        _, (near, _) = nx.minimum_cut(_numbered(network), source, target, capacity="weight")
        return np.isin(np.arange(network.node_count), list(near))

    def bridges(self, network: Network) -> Cut:
        nx = _networkx()
        graph = _numbered(network)
        return tuple(sorted(graph.edges[pair]["index"] for pair in nx.bridges(graph)))

    def edge_connectivity(self, network: Network) -> int:
        nx = _networkx()
        return int(nx.edge_connectivity(_numbered(network)))

    def edge_betweenness(self, network: Network, sources: Ints | None = None) -> Floats:
        nx = _networkx()
        graph = _numbered(network)
        counts = np.zeros(network.edge_count)
        # This is Brandes's algorithm. networkx's version for a subset of the sources splits paths
        # evenly among a node's predecessors, which is wrong if their path counts differ.
        for source in graph if sources is None else sources.tolist():
            before, hops = nx.predecessor(graph, source, return_seen=True)
            order = sorted(hops, key=hops.get)
            paths = {source: 1}
            for node in order[1:]:
                paths[node] = sum(paths[each] for each in before[node])
            beyond = dict.fromkeys(order, 1.0)
            for node in reversed(order):
                for each in before[node]:
                    share = beyond[node] * (paths[each] / paths[node])
                    beyond[each] += share
                    counts[graph[each][node]["index"]] += share
        return counts / 2

    def layout(self, network: Network) -> Floats:
        nx = _networkx()
        graph = _numbered(network)
        if network.node_count <= _MOST_KAMADA_KAWAI_NODES and nx.is_connected(graph):
            places = nx.kamada_kawai_layout(graph, weight=None)
        else:
            places = nx.spring_layout(graph, weight=None, seed=0)
        return np.array([places[node] for node in graph], float)


def _networkx() -> Any:
    with untimed():
        import networkx
    return networkx


def _numbered(network: Network) -> Any:
    graph = _networkx().empty_graph(network.node_count)
    entries = enumerate(zip(network.edges.tolist(), network.weights.tolist(), strict=True))
    graph.add_edges_from((i, j, {"index": e, "weight": w}) for e, ((i, j), w) in entries)
    return graph
