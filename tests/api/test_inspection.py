import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal
from consensus_sim.runtime import sizes


@pytest.mark.parametrize("horizon", [None, 8])
def test_critical_edges_are_ranked_by_exact_damage(horizon):
    network, x0 = literal.random_network(2, 14, 6), np.arange(14) % 2
    bridges = {tuple(sorted(pair)) for pair in nx.bridges(literal.remaining(network))}
    values = {
        pair: literal.stepped(network, x0, lambda t, x, e=e: [e], horizon)
        if horizon
        else literal.deviation(network, x0, [e])
        for e, pair in enumerate(network.pairs(range(19)))
        if pair not in bridges
    }
    ranking = cs.critical_edges(network, 99, horizon=horizon)
    assert [loss.edge for loss in ranking.critical] == sorted(values, key=values.get, reverse=True)
    assert {loss.edge: loss.value for loss in ranking.critical} == pytest.approx(values)
    assert bridges and set(ranking.bridge_edges) == bridges


def test_a_large_network_is_ranked_on_a_shortlist_and_says_so(monkeypatch):
    full = cs.critical_edges("grid:20x20", 5, initial="random")
    monkeypatch.setattr(sizes, "EXACT_GAINS_WORK", 0)
    short = cs.critical_edges("grid:20x20", 5, initial="random")
    assert [loss.value for loss in short.critical] == pytest.approx(
        [loss.value for loss in full.critical]
    )
    assert "shortlist" in short.notes[0] and not full.notes


@pytest.mark.parametrize("most", [100, 0], ids=["backend", "labels"])
def test_inspection_counts_a_disconnected_network(most, monkeypatch):
    monkeypatch.setattr(sizes, "BACKEND_EDGES", most)
    found = cs.inspect_network(nx.disjoint_union(nx.lollipop_graph(4, 2), nx.empty_graph(2)))
    assert (found.nodes, found.edges, found.components, found.bridges) == (8, 8, 3, 2)


def test_a_ranking_leaves_out_what_cannot_be_paid_for():
    graph = nx.karate_club_graph()
    first, second = (loss.edge for loss in cs.critical_edges(graph, 2).critical)
    nx.set_edge_attributes(graph, 1, "cost")
    graph.edges[first]["cost"] = np.inf
    assert cs.critical_edges(graph, 1, costs="cost").critical[0].edge == second


def test_a_loss_that_splits_off_only_bystanders_is_ranked():
    graph = nx.Graph([(0, 1), (1, 2), (0, 3), (3, 4), (4, 2), (1, 5), (2, 6), (6, 7)])
    options = {"objective": "resistance", "terminals": (0, 7), "target": "nodes"}
    ranking = cs.critical_edges(graph, 1, **options)
    assert (ranking.critical[0].node, ranking.critical[0].value) == (1, pytest.approx(5))
    assert sorted(ranking.cut_vertices) == [2, 6]


def test_a_shortlist_on_directed_links_holds_the_cut_that_no_slope_shows(monkeypatch):
    weights = literal.random_digraph(0, nodes=60, extra=50)
    options = {"dynamics": "degroot", "initial": "average"}
    whole = cs.critical_edges(weights, 1, **options)
    monkeypatch.setattr(sizes, "ALL_VALUES_WORK", 0)
    short = cs.critical_edges(weights, 1, **options)
    assert short.critical == whole.critical
    assert "shortlist" in str(short.notes) and "shortlist" not in str(whole.notes)
