import networkx as nx
import pytest

import consensus_sim as cs
import literal


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_cut_for_the_forest_index_is_proven(seed, split):
    network = literal.random_network(seed, 8, 4)
    result = cs.attack(network, 3, "exact", objective="forest", allow_disconnect=split)
    legal = (c for c in literal.cuts(range(11), 3) if split or literal.is_connected(network, c))
    assert result.baseline == pytest.approx(literal.forest_index(network))
    assert result.value == pytest.approx(max(literal.forest_index(network, c) for c in legal))
    assert result.optimal


def test_the_forest_index_takes_a_network_in_parts_and_splits_it_no_further():
    graph = nx.disjoint_union(nx.cycle_graph(4), nx.path_graph(3))
    result = cs.attack(graph, 2, objective="forest")
    assert result.value == pytest.approx(literal.forest_index(result.network, [0]))


@pytest.mark.parametrize(
    ("options", "symbol"),
    [
        ({}, "J"),
        ({"objective": "resistance"}, "Kirchhoff index"),
        ({"objective": "resistance", "terminals": (0, 2)}, "R"),
        ({"objective": "forest"}, "forest index"),
    ],
)
def test_each_objective_names_its_value(options, symbol):
    assert cs.attack("ring:6", 1, **options).to_dict()["label"]["symbol"] == symbol
