"""Checking a backend."""

from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from consensus_sim.api.networks import load_network
from consensus_sim.arrays import Floats
from consensus_sim.network.backend import Backend
from consensus_sim.network.edge_list import EdgeList
from consensus_sim.network.graph import Network
from consensus_sim.testing.cases import barbell, registry_with, require


def check_backend(backend: str | Backend, plugin: Any = ()) -> None:
    """Check a backend, given as an object or by name, against brute force on small networks."""
    if isinstance(backend, str):
        library: Backend = registry_with(plugin).get("backend", backend).function()
    else:
        library = backend
    require(not library.accepts(object()), "accepts() takes an object that is no graph")
    islands = load_network(EdgeList(["b", "a", 7, "alone"], [(0, 1), (1, 2)], [0.5, 2]))
    sources = ("complete:5", "ring:7", "grid:2x4")
    tied = [load_network(source, weights="unit") for source in sources]
    for network in (islands, barbell(), *map(load_network, sources), *tied):
        _check_algorithms(library, network)
        graph = library.write(network, (0,))
        require(library.accepts(graph), "accepts() refuses the graph that write() made")
        again = load_network(library.read(graph, None))
        same = np.array_equal(again.edges, network.edges) and again.names == network.names
        require(same and np.allclose(again.weights, network.weights), "read(write()) differs")
        marked = load_network(library.read(graph, "cut"))
        require(np.array_equal(marked.edges, network.edges[:1]), "write() does not mark the cut")


def _check_algorithms(backend: Backend, network: Network) -> None:
    n = network.node_count
    i, j = network.edges.T
    name = network.label
    sides = np.array(list(product([False, True], repeat=n)))[1:-1]
    crossing = sides[:, i] != sides[:, j]
    for source, target in combinations(range(n), 2):
        costs = np.where(sides[:, source] & ~sides[:, target], crossing @ network.weights, np.inf)
        largest = sides[costs == costs.min()].any(axis=0)
        found = backend.minimum_cut(network, source, target)
        require(np.array_equal(found, largest), f"minimum_cut({source}, {target}) on {name}")

    sizes = crossing.sum(axis=1)
    bridges = tuple(np.flatnonzero(crossing[sizes == 1].any(axis=0)).tolist())
    require(tuple(backend.bridges(network)) == bridges, f"bridges on {name}")
    require(backend.edge_connectivity(network) == sizes.min(), f"edge_connectivity on {name}")
    through = _paths_through(network)
    for sources in (None, np.array([0, 2])):
        expected = (through if sources is None else through[sources]).sum(axis=0) / 2
        found_paths = backend.edge_betweenness(network, sources)
        require(np.allclose(found_paths, expected), f"edge_betweenness({sources}) on {name}")
    places = backend.layout(network)
    require(places.shape == (n, 2) and np.isfinite(places).all(), f"layout on {name}")
    require(np.array_equal(places, backend.layout(network)), f"layout varies on {name}")


def _paths_through(network: Network) -> Floats:
    """Return each edge's betweenness by brute force, with a row for each source node."""
    links = network.adjacency(np.ones(network.edge_count)).toarray()
    hops = shortest_path(links, unweighted=True)
    n = network.node_count
    counts = np.sum([np.linalg.matrix_power(links, k) * (hops == k) for k in range(n)], axis=0)
    through = np.zeros((n, network.edge_count))
    for edge, ends in enumerate(network.edges):
        for u, v in (ends, ends[::-1]):
            shortest = (hops[:, u, None] + 1 + hops[v] == hops) & (counts > 0)
            shares = np.outer(counts[:, u], counts[v]) / np.maximum(counts, 1)
            through[:, edge] += (shares * shortest).sum(axis=1)
    return through
