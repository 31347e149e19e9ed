"""The objective `severed` and its specialist, against brute force in networkx."""

import itertools

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs

SEVERED = {"objective": "severed", "allow_disconnect": True}


def severed(graph, taken, leaders=()):
    left = graph.copy()
    left.remove_edges_from(each for each in taken if isinstance(each, tuple))
    left.remove_nodes_from(each for each in taken if not isinstance(each, tuple))
    parts = list(nx.connected_components(left))
    if leaders:
        return sum(len(part) for part in parts if part.isdisjoint(leaders))
    return len(left) - max(map(len, parts))


def brute_force(graph, prices, budget, leaders=()):
    sets = (each for k in range(5) for each in itertools.combinations(prices, k))
    legal = (each for each in sets if sum(map(prices.get, each)) <= budget)
    return max(severed(graph, each, leaders) for each in legal)


def sparse_graph(seed, nodes=13):
    """A ring or a tree with a few chords, which is now and then in parts."""
    rng = np.random.default_rng(seed)
    graph = nx.cycle_graph(nodes) if seed % 2 else nx.random_labeled_tree(nodes, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(nodes, seed % 7, seed=seed).edges)
    if seed % 5 == 0:
        graph.remove_edges_from(list(graph.edges)[::6])
    nx.set_edge_attributes(graph, {e: int(rng.integers(2, 5)) for e in graph.edges}, "cost")
    nx.set_node_attributes(graph, {v: int(rng.integers(2, 5)) for v in graph}, "cost")
    return graph


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("target", ["edges", "nodes"])
def test_the_worst_split_is_proven(target, seed):
    graph = sparse_graph(seed)
    leaders = [(), (), (4,), (2, 9)][seed % 4]
    protected = list(graph.edges)[: seed % 3]
    items = {e: graph.edges[e]["cost"] for e in graph.edges if e not in protected}
    if target == "nodes":
        spared = {*leaders, *itertools.chain(*protected)}
        items = {v: graph.nodes[v]["cost"] for v in graph if v not in spared}
    options = {**SEVERED, "target": target, "leader": leaders, "protect": protected}
    for budget, costs in [(1, None), (2, None), (3, None), (7, "cost")]:
        result = cs.attack(graph, budget, costs=costs, **options)
        prices = items if costs else dict.fromkeys(items, 1)
        assert result.value == brute_force(graph, prices, budget, leaders)
        assert result.optimal and result.value == severed(graph, result.lost or result.cut, leaders)


@pytest.mark.parametrize(("graph", "most"), [(nx.cycle_graph, 400), (nx.path_graph, 450)])
def test_long_chains_are_cut_into_equal_pieces(graph, most):
    result = cs.attack(graph(600), 3, **SEVERED)
    assert (result.value, result.optimal) == (most, True)


@pytest.mark.parametrize("target", ["edges", "nodes"])
def test_a_search_finds_a_planted_boundary_of_six(target):
    graph = nx.disjoint_union(nx.random_regular_graph(4, 60, 1), nx.random_regular_graph(4, 90, 2))
    graph.add_edges_from((k, 60 + k) for k in range(6))
    result = cs.attack(graph, 6, "search:effort=0.3", target=target, **SEVERED)
    assert result.value == 60 and not result.optimal


def test_the_objective_implies_allow_disconnect():
    result = cs.attack(nx.path_graph(5), 1, objective="severed")
    assert result.value == 2 and "--allow-disconnect" in str(result.notes)


def test_hardening_against_splits_is_the_min_max():
    graph = sparse_graph(2, nodes=10)

    def left(hardened):
        return brute_force(graph, dict.fromkeys(set(graph.edges) - set(hardened), 1), 2)

    defence = cs.defend(graph, 2, 2, "exact", **SEVERED)
    assert defence.optimal
    assert defence.value == min(map(left, itertools.combinations(graph.edges, 2)))


def test_a_new_link_closes_a_path_into_a_ring():
    defence = cs.defend(nx.path_graph(30), 1, add=1, **SEVERED)
    assert (defence.undefended, defence.value, defence.added) == (15, 0, [(0, 29)])
