import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
import literal


@pytest.mark.parametrize(
    ("source", "graph"),
    [
        ("complete:7", nx.complete_graph(7)),
        ("bipartite:7", nx.complete_bipartite_graph(3, 4)),
        ("ring:9", nx.circulant_graph(9, [1, 2])),
        ("ring:4", nx.complete_graph(4)),
        ("grid:3x5", nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 5))),
        ("grid:16", nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))),
        ("grid:1x4", nx.path_graph(4)),
        ("erdos-renyi:6,p=1", nx.complete_graph(6)),
        ("small-world:9,p=0", nx.circulant_graph(9, [1, 2])),
        ("networkx:karate_club", nx.karate_club_graph()),
        ("cycle:7", nx.cycle_graph(7)),
        ("cycle:2", nx.path_graph(2)),
        ("path:5", nx.path_graph(5)),
        ("star:5", nx.star_graph(4)),
        ("torus:3x5", nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 5, periodic=True))),
        ("torus:4", nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 2))),
        ("hypercube:4", nx.convert_node_labels_to_integers(nx.hypercube_graph(4))),
        ("exponential:12", nx.circulant_graph(12, [1, 2, 4, 8])),
        ("one-peer:8", nx.circulant_graph(8, [1, 2, 4])),
    ],
)
def test_a_family_is_the_graph_of_its_name(source, graph):
    assert cs.load_network(source).edges.tolist() == sorted(map(sorted, graph.edges))


@pytest.mark.parametrize("family", ["erdos-renyi", "geometric", "small-world", "scale-free"])
def test_a_random_family_is_connected_and_follows_its_seed(family):
    first, again, other = (cs.load_network(f"{family}:60", seed=seed) for seed in (1, 1, 2))
    assert nx.is_connected(literal.remaining(first)) and not first.notes
    assert np.array_equal(first.edges, again.edges) and np.array_equal(first.weights, again.weights)
    assert not np.array_equal(first.edges, other.edges)
    assert set(first.weights) == set(range(1, 11))


@pytest.mark.parametrize(("nodes", "degree"), [(30, 2), (30, 3), (21, 10), (12, 9), (6, 5)])
def test_a_regular_graph_is_connected_and_has_one_degree(nodes, degree):
    network = cs.load_network(f"regular:{nodes},degree={degree}")
    graph = literal.remaining(network)
    assert nx.is_connected(graph) and {count for _, count in graph.degree} == {degree}
    assert set(network.weights) == {1} and not network.notes


@pytest.mark.parametrize(
    ("source", "model", "gap"),
    [
        ("cycle:64", {"weighting": "metropolis-hastings"}, (2 - 2 * np.cos(np.pi / 32)) / 3),
        ("torus:8x8", {"weighting": "metropolis-hastings"}, (2 - 2 * np.cos(np.pi / 4)) / 5),
        ("hypercube:6", {"weighting": "metropolis-hastings"}, 2 / 7),
        ("star:9", {"weighting": "metropolis-hastings"}, 1 / 9),
        ("exponential:64", {"dynamics": "degroot"}, 2 / 7),
    ],
)
def test_the_topologies_have_their_known_spectral_gaps(source, model, gap):
    assert 1 - cs.attack(source, 0, "none", initial="worst", **model).rate == pytest.approx(gap)


def test_scale_free_degrees_follow_the_power_law():
    network = cs.load_network("scale-free:20000,links=2")
    degrees = network.strengths(np.ones(network.edge_count))
    for degree in (3, 6, 12):  # Barabási–Albert: P(degree ≥ k) = m(m + 1) / (k(k + 1)).
        assert np.mean(degrees >= degree) == pytest.approx(6 / degree / (degree + 1), rel=0.1)


def test_published_networks_keep_their_own_names_and_weights():
    network = cs.load_network("topohub:sndlib/germany50")
    assert (network.node_count, network.edge_count, network.names[0]) == (50, 88, "Aachen")
    assert set(network.weights) == {1} and network.positions.shape == (50, 2)
    lengths = cs.load_network("topohub:sndlib/germany50", weights="dist", weights_are="resistance")
    assert lengths.weights[lengths.edge_index("Aachen", "Koeln")] == pytest.approx(1 / 61.63)
    assert cs.load_network("networkx:karate_club").weights.max() == 7


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("compleet:5", "Did you mean 'complete'"),
        ("complete", "needs 'nodes'"),
        ("complete:-3", "greater than"),
        ("complete:1000000", "limit"),
        ("grid:1000000x1000000", "limit"),
        ("grid:3y4", "grid:20x30"),
        ("erdos-renyi:9,p=2", "less than"),
        ("erdos-renyi:9,q=1", "no option 'q'"),
        ("networkx:karate", "karate_club"),
        ("topohub:sndlib/germany5", "germany50"),
        ("torus:12", "torus:4x8"),
        ("hypercube:40", "limit"),
        ("path:900000000", "path has"),
        ("cycle:900000000", "cycle has"),
        ("small-world:900000000", "small-world has"),
        ("one-peer:900000000", "one-peer has"),
        ("regular:7,degree=3", "even"),
        ("clique-gadget:3", "does not fit"),
    ],
)
def test_a_bad_family_is_refused(source, message):
    with pytest.raises(cs.InputError, match=message):
        cs.load_network(source)
