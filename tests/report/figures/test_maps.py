"""Where a map puts the nodes, and what it marks."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import consensus_sim as cs
from consensus_sim.report.figures.places import known_places


def placed(graph, longitudes):
    for node, longitude in zip(graph, longitudes, strict=False):
        graph.nodes[node].update(Longitude=longitude, Latitude=node % 2)
    return cs.load_network(graph)


@pytest.mark.parametrize(
    "longitudes", [[170, 178, -175, -160], [-10, -2, 5, 20], [-170, -60, 60, 120]]
)
def test_a_chain_that_runs_east_is_drawn_in_one_piece(longitudes):
    places, remark = known_places(placed(nx.path_graph(4), longitudes))
    assert np.diff(places[:, 0]) == pytest.approx(np.diff(longitudes) % 360, rel=1e-3)
    assert remark == ""


def test_nodes_without_coordinates_lie_among_their_neighbours():
    graph = nx.path_graph(4)
    graph.add_edges_from([(4, 1), (4, 3)])
    graph.add_node(5)
    places, remark = known_places(placed(graph, [0, 10, 20, 30]))
    assert places[4] == pytest.approx(places[[1, 3]].mean(axis=0), abs=0.5)
    assert np.isfinite(places).all() and "2 nodes without coordinates" in remark


def test_too_few_coordinates_make_no_map():
    assert known_places(placed(nx.path_graph(12), [0, 10, 20, 30]))[0] is None


def test_coordinates_that_are_all_the_same_make_no_map():
    graph = nx.path_graph(5)
    nx.set_node_attributes(graph, {node: {"Longitude": 0, "Latitude": 0} for node in graph})
    assert known_places(cs.load_network(graph))[0] is None


def test_a_map_that_leaves_edges_out_shades_no_wrong_nodes(monkeypatch):
    monkeypatch.setattr("consensus_sim.report.figures.drawing._MOST_EDGES", 2)
    found = cs.assess(nx.lollipop_graph(6, 1), 1)
    ax = cs.plots.network(found, Figure().add_subplot())
    shaded = [line for line in ax.lines if line.get_zorder() == 0]
    assert sum(len(line.get_xdata()) for line in shaded) <= found.splits[0].severed


def test_a_narrowed_ocean_keeps_the_distances_on_land():
    longitudes = [*range(-100, -60), *range(40)]
    places, remark = known_places(placed(nx.path_graph(80), longitudes))
    steps = np.diff(places[:, 0])
    assert np.delete(steps, 39) == pytest.approx(1, rel=1e-3)
    assert 1 < steps[39] < 10 and "drawn narrower" in remark


def test_the_map_of_an_assessment_marks_both_attacks_and_the_remedies():
    graph = nx.cycle_graph(7)
    graph.add_edges_from([(0, 3), (0, 7), (7, 8), (8, 9)])
    graph = nx.relabel_nodes(graph, lambda node: (node, "x"))
    found = cs.assess(graph, 1)
    ax = cs.plots.network(found, Figure().add_subplot())
    counts = {line.get_label(): np.isfinite(line.get_xdata()).sum() for line in ax.lines}
    ends = {
        "hardened against a split": 2 * len(found.against_splits.links),
        "split": 2,
        "cut": 2,
        "added": 2 * len(found.added),
        "hardened": 2 * len(found.hardened),
    }
    assert ends.items() <= counts.items()
    assert len(ax.lines[0].get_xdata()) == found.splits[0].severed == 3


def test_tuned_links_are_as_wide_as_their_weights():
    defence = cs.defend(nx.lollipop_graph(4, 2), 1, tune=True)
    widths = cs.plots.network(defence, Figure().add_subplot()).collections[0].get_linewidths()
    weights = np.array([weight for _, _, weight in defence.tuned])
    assert widths / max(widths) == pytest.approx(weights / weights.max(), abs=0.03)


def test_with_a_leader_the_shaded_nodes_are_those_that_cannot_reach_it():
    found = cs.assess(nx.lollipop_graph(4, 1), 1, leader=[4])
    ax = cs.plots.network(found, Figure().add_subplot())
    assert len(ax.lines[0].get_xdata()) == found.splits[0].severed == 4
