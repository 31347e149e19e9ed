"""The conformance checks that the built-in plugins pass, for the tests of yours.

Each raises AssertionError with what went wrong, and needs no test framework.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from consensus_sim.api.adversary import AdversarySpec, choose_adversary
from consensus_sim.api.attacks import attack
from consensus_sim.api.networks import load_network
from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError, RunError
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.backend import Backend
from consensus_sim.network.edge_list import EdgeList
from consensus_sim.network.graph import Network
from consensus_sim.options import Options

__all__ = ["check_adversary", "check_backend"]


def check_adversary(adversary: AdversarySpec, plugin: Any = ()) -> None:
    """Check an adversary, given as a function or by name.

    Under both objectives it must give legal cuts, and the same cut for the same seed: also with
    protected edges, with bridges, at budget 0, past the largest budget and on a tree. A claimed
    optimum or bound must hold. It may refuse one of the objectives with an `InputError`.

    >>> check_adversary(lambda problem, rng: problem.top_edges(problem.conductances))
    """
    choose_adversary(adversary, Registry(Options.check({"plugin": plugin}).plugin))
    objectives = {"consensus": {}, "resistance": {"terminals": (0, 3)}}
    refusals = []
    for objective, terminals in objectives.items():
        try:
            for case, network, settings in _attack_cases():
                options = {"objective": objective, "plugin": plugin, **terminals, **settings}
                _check_attack(adversary, network, options, f"{case}, under {objective}")
        except InputError as error:
            _require(case == "a dense network", f"On {case} it refuses: {error}")
            refusals.append(error)
    _require(len(refusals) < len(objectives), f"It refuses both objectives: {refusals}")


def check_backend(backend: str | Backend, plugin: Any = ()) -> None:
    """Check a backend, given as an object or by name, against brute force on small networks."""
    if isinstance(backend, str):
        registry = Registry(Options.check({"plugin": plugin}).plugin)
        library: Backend = registry.get("backend", backend).function()
    else:
        library = backend
    _require(not library.accepts(object()), "accepts() takes an object that is no graph")
    islands = load_network(EdgeList(["b", "a", 7, "alone"], [(0, 1), (1, 2)], [0.5, 2]))
    sources = ("complete:5", "ring:7", "grid:2x4")
    tied = [load_network(source, weights="unit") for source in sources]
    for network in (islands, _barbell(), *map(load_network, sources), *tied):
        _check_algorithms(library, network)
        graph = library.write(network, (0,))
        _require(library.accepts(graph), "accepts() refuses the graph that write() made")
        again = load_network(library.read(graph, None))
        same = np.array_equal(again.edges, network.edges) and again.names == network.names
        _require(same and np.allclose(again.weights, network.weights), "read(write()) differs")
        marked = load_network(library.read(graph, "cut"))
        _require(np.array_equal(marked.edges, network.edges[:1]), "write() does not mark the cut")


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def _barbell() -> Network:
    ends = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5), (5, 6)]
    return load_network(EdgeList(range(7), ends, [3, 1, 2, 9, 1, 4, 2, 5]))


def _attack_cases() -> Iterator[tuple[str, Network, dict[str, Any]]]:
    dense = load_network("complete:7")
    yield "a dense network", dense, {"budget": 3}
    yield "a budget of 0", dense, {"budget": 0}
    yield "protected edges", dense, {"budget": 3, "protect": dense.pairs(range(16))}
    yield "only protected edges", dense, {"budget": 2, "protect": dense.pairs(range(21))}
    yield "tied weights", load_network("ring:9", weights="unit"), {"budget": 2}
    yield "a network with bridges", _barbell(), {"budget": 2}
    yield "a budget past what can be cut", _barbell(), {"budget": 20}
    yield "a tree", load_network("scale-free:8,links=1"), {"budget": 2}


def _check_attack(
    adversary: AdversarySpec, network: Network, options: dict[str, Any], case: str
) -> None:
    try:  # The core checks every cut against the rules.
        first, second = (attack(network, adversary=adversary, seed=5, **options) for _ in "12")
    except RunError as error:
        raise AssertionError(f"On {case}: {error}") from error
    _require(first.cut == second.cut, f"On {case}, one seed gives two cuts. Use only `rng`.")
    if first.upper_bound is not None:
        best = attack(network, adversary="exact", seed=5, **options).value
        complaint = (
            f"On {case} it claims that no cut exceeds {first.upper_bound}, but one has {best}"
        )
        _require(best <= first.upper_bound * (1 + 1e-8), complaint)


def _check_algorithms(backend: Backend, network: Network) -> None:
    n, (i, j), name = network.node_count, network.edges.T, network.label
    sides = np.array(list(product([False, True], repeat=n)))[1:-1]
    crossing = sides[:, i] != sides[:, j]
    for source, target in combinations(range(n), 2):
        costs = np.where(sides[:, source] & ~sides[:, target], crossing @ network.weights, np.inf)
        largest = sides[costs == costs.min()].any(axis=0)
        found = backend.minimum_cut(network, source, target)
        _require(np.array_equal(found, largest), f"minimum_cut({source}, {target}) on {name}")

    sizes = crossing.sum(axis=1)
    bridges = tuple(np.flatnonzero(crossing[sizes == 1].any(axis=0)).tolist())
    _require(tuple(backend.bridges(network)) == bridges, f"bridges on {name}")
    _require(backend.edge_connectivity(network) == sizes.min(), f"edge_connectivity on {name}")
    through = _paths_through(network)
    for sources in (None, np.array([0, 2])):
        expected = (through if sources is None else through[sources]).sum(axis=0) / 2
        found_paths = backend.edge_betweenness(network, sources)
        _require(np.allclose(found_paths, expected), f"edge_betweenness({sources}) on {name}")
    places = backend.layout(network)
    _require(places.shape == (n, 2) and np.isfinite(places).all(), f"layout on {name}")
    _require(np.array_equal(places, backend.layout(network)), f"layout varies on {name}")


def _paths_through(network: Network) -> Floats:
    """For each source and edge, the sum over targets of the share of shortest paths through it."""
    links = network.adjacency(np.ones(network.edge_count)).toarray()
    hops, n = shortest_path(links, unweighted=True), network.node_count
    counts = np.sum([np.linalg.matrix_power(links, k) * (hops == k) for k in range(n)], axis=0)
    through = np.zeros((n, network.edge_count))
    for edge, ends in enumerate(network.edges):
        for u, v in (ends, ends[::-1]):
            shortest = (hops[:, u, None] + 1 + hops[v] == hops) & (counts > 0)
            shares = np.outer(counts[:, u], counts[v]) / np.maximum(counts, 1)
            through[:, edge] += (shares * shortest).sum(axis=1)
    return through
