import networkx as nx
import numpy as np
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


OPINIONS = np.random.default_rng(0).random(8)
SOCIETY = literal.random_network(1, 8, 4)


def opinion_index(index, network, cut=(), innate=OPINIONS):
    """From the definitions: each node averages its innate opinion and its neighbours' views."""
    laplacian = literal.laplacian(network, network.weights, cut)
    z = np.linalg.solve(np.eye(len(innate)) + laplacian, innate - innate.mean(axis=0))
    return np.sum(z**2) + (index == "sum") * np.sum(z * (laplacian @ z))


@pytest.mark.parametrize("index", ["sum", "polarisation"])
@pytest.mark.parametrize(("initial", "innate"), [(OPINIONS, OPINIONS), ("average", np.eye(8))])
def test_the_most_polarising_cut_is_proven(index, initial, innate):
    options = {"objective": f"friedkin-johnsen:index={index}", "allow_disconnect": True}
    result = cs.attack(SOCIETY, 2, "exact", initial=initial, **options)
    values = [opinion_index(index, SOCIETY, cut, innate) for cut in literal.cuts(range(11), 2)]
    assert result.optimal and result.value == pytest.approx(max(values))


def test_the_gradient_of_the_polarisation_is_its_slope():
    def weakened(share):
        weights = SOCIETY.weights * (1 - share * (np.arange(11) == 4))
        return opinion_index("polarisation", SOCIETY.reweighted(weights, None), [1])

    options = {"objective": "friedkin-johnsen:index=polarisation", "initial": OPINIONS}
    slope = literal.problem_of(SOCIETY, **options).gradient([1])[4]
    assert slope == pytest.approx((weakened(1e-5) - weakened(-1e-5)) / 2e-5, rel=1e-5)


def test_the_new_link_that_lowers_polarisation_most_is_found():
    path = nx.path_graph(8)
    values = [
        opinion_index("sum", cs.load_network(nx.Graph([*path.edges, link])))
        for link in nx.non_edges(path)
    ]
    defence = cs.defend(path, 0, add=1, objective="friedkin-johnsen", initial=OPINIONS)
    assert defence.value == pytest.approx(min(values))


def test_opinions_have_no_worst_start():
    with pytest.raises(cs.InputError, match="no worst start"):
        cs.attack(SOCIETY, 1, objective="friedkin-johnsen", initial="worst")
