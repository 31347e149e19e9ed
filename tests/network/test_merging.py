"""Repeats, mirrors, directions and edge attributes, from a source to a Network and back."""

import pickle
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
from consensus_sim.files.export.writing import write_network


def weights_of(network):
    pairs = network.pairs(range(network.edge_count))
    return dict(zip(pairs, network.weights.tolist(), strict=True))


@pytest.mark.parametrize("directed", [None, True, False])
@pytest.mark.parametrize("seed", range(5))
def test_the_rule_equals_its_literal_reading(seed, directed):
    rng = np.random.default_rng(seed)
    ends = rng.integers(0, 6, (40, 2))
    weights = rng.integers(1, 3, 40)
    sums = Counter()
    for pair, weight in zip(map(tuple, ends.tolist()), weights.tolist(), strict=True):
        sums[pair] += weight
    expected = {}
    for i, j in {tuple(sorted(pair)) for pair in sums if pair[0] != pair[1]}:
        is_mirrored = directed is not False and sums[i, j] == sums[j, i]
        expected[i, j] = sums[i, j] if is_mirrored else sums[i, j] + sums[j, i]
    network = cs.load_network(cs.EdgeList(range(6), ends, weights, directed=directed))
    assert weights_of(network) == expected
    if directed is not False:
        arcs = [[sums[i, j], sums[j, i]] for i, j in network.edges.tolist()]
        assert network.arc_weights.tolist() == arcs


def test_parallel_two_way_streets_count_once_each():
    streets = nx.MultiDiGraph()
    for length in (100, 150):
        streets.add_edge("a", "b", length=length)
        streets.add_edge("b", "a", length=length)
    network = cs.load_network(streets, weights="length", weights_are="resistance")
    assert network.weights.tolist() == pytest.approx([1 / 100 + 1 / 150])
    assert network.edge_attributes["length"] == [(100, 150, 100, 150)]
    assert not network.directed


def test_rounding_and_a_negative_diagonal_leave_a_matrix_as_it_is():
    matrix = np.array([[-0.4, 0.1, 0.3], [float(np.float32(0.1)), 0, 0], [0.3 + 1e-7, 0, -1]])
    network = cs.load_network(matrix)
    assert network.weights.tolist() == pytest.approx([0.1, 0.3], rel=1e-6)
    assert network.arcs is None
    assert "Dropped 2 self-loops." in network.notes


def test_a_split_by_zero_weights_is_explained():
    listed = cs.EdgeList("abcd", [(0, 1), (1, 2), (2, 3)], [1, 0, 1])
    with pytest.raises(cs.InputError, match="zero weight split"):
        cs.simulate(listed)
    whole = cs.EdgeList("abc", [(0, 1), (1, 2), (2, 0)], [1, 0, 1])
    (note,) = cs.simulate(whole, initial="split").notes
    assert note.startswith("Dropped 1 edge of zero weight. Pass --missing")


@pytest.fixture
def arcs():
    graph = nx.DiGraph()
    graph.add_edge("a", "b", weight=2.0, kind="fibre", km=3)
    graph.add_edge("b", "a", weight=5.0, kind="radio", km=3)
    graph.add_edge("c", "b", weight=1.0, kind="=x")
    graph.add_edge("a", "c", weight=4.0, km=7)
    graph.add_edge("c", "a", weight=4.0, km=7)
    return graph


def test_graphs_get_directions_and_attributes_back(arcs):
    result = cs.attack(arcs, 0)
    assert any("degroot" in note for note in result.notes)
    expected = {(u, v): data | {"cut": False} for u, v, data in arcs.edges(data=True)}
    assert dict(result.to_networkx(directed=True).edges) == expected
    assert result.to_networkx().edges["a", "b"] == {
        "weight": 7,
        "cut": False,
        "forward": 2,
        "backward": 5,
        "original_weight": (2, 5),
        "kind": ("fibre", "radio"),
        "km": 3,
    }
    again = cs.load_network(result.to_igraph(directed=True))
    assert again.arcs.tolist() == result.network.arcs.tolist()
    assert again.edge_attributes["kind"] == [("fibre", "radio"), None, "=x"]


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "csv"])
def test_files_get_directions_and_attributes_back(arcs, suffix, tmp_path):
    network = cs.load_network(arcs)
    write_network(path := tmp_path / f"out.{suffix}", network, (0,))
    again = cs.load_network(path)
    assert again.arcs.tolist() == [[2, 5], [4, 4], [0, 1]]
    assert again.edge_attributes["km"] == [3, 7, None]
    assert again.edge_attributes["kind"] == [("fibre", "radio"), None, "=x"]
    assert again.edge_attributes["cut"] == [True, False, False]


def test_columns_of_a_table_follow_their_edges(tmp_path):
    (path := tmp_path / "net.csv").write_text(
        "from,to,cost,code\nx,y,9,1\nb,c,1.5,007\na,b,2,008\nc,c,5,0\n"
    )
    network = pickle.loads(pickle.dumps(cs.load_network(path, largest_component=True)))
    assert network.pairs([0, 1]) == [("b", "c"), ("b", "a")]
    assert dict(network.edge_attributes) == {"cost": [1.5, 2], "code": ["007", "008"]}
    fewer = replace(network, edges=network.edges[:1], weights=network.weights[:1])
    assert fewer.arcs is None
    assert not fewer.edge_attributes
