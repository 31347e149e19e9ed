import dataclasses

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal


@pytest.mark.parametrize("seed", range(10))
def test_top_edges_is_the_best_legal_cut(seed):
    network = literal.random_network(seed, 8, 5)
    problem = literal.problem_of(network, 3, protect=network.pairs([seed]))
    scores = np.random.default_rng(seed).uniform(-1, 2, network.edge_count)
    legal = [
        cut
        for cut in literal.cuts(set(range(12)) - {seed}, 3)
        if nx.is_connected(literal.remaining(network, cut))
    ]
    assert problem.top_edges(scores) == max(legal, key=lambda cut: scores[list(cut)].sum())
    assert set(legal) == set(filter(problem.is_feasible, literal.cuts(range(12), 4)))


def test_top_edges_looks_past_many_bridges_and_breaks_ties_by_index():
    graph = nx.path_graph(300)
    graph.add_edge(297, 299)
    problem = literal.problem_of(graph, 2)
    assert problem.top_edges(1 + 1e-15 * np.arange(300)) == (297,)
    assert problem.top_edges(-np.arange(300.0), above=-np.inf) == (297,)


def test_under_resistance_only_the_terminals_must_stay_connected():
    problem = literal.problem_of(nx.path_graph(4), objective="resistance", terminals=(0, 2))
    assert problem.is_feasible([2]) and problem.value([2]) == pytest.approx(2)
    assert problem.broken_rule([1]) == "disconnects the terminals"


def test_a_problem_is_read_only():
    problem = literal.problem_of("ring:6")
    network = problem.network
    for array in (
        problem.conductances,
        problem.initial,
        problem.removable,
        network.edges,
        network.weights,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.budget = 9


def test_under_a_horizon_the_value_is_the_one_scored():
    problem = literal.problem_of("ring:8", horizon=5)
    result = cs.attack("ring:8", 2, "exact", horizon=5)
    cut = problem.network.indices(result.cut)
    expected = literal.stepped(problem.network, problem.initial, lambda t, x: cut, 5)
    assert problem.value(cut) == result.value == pytest.approx(expected)
    assert not result.optimal and result.upper_bound is None and "horizon" in result.notes[0]
