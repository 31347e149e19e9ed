import igraph
import networkx as nx
import numpy as np
import pytest

import consensus_sim as cs
from consensus_sim.testing import check_backend


@pytest.mark.parametrize("name", ["igraph", "networkx"])
def test_conformance(name):
    check_backend(name)


@pytest.mark.parametrize("weights", ["unit", "random"])
@pytest.mark.parametrize("source", ["complete:9", "ring:14", "grid:5x6", "scale-free:40"])
def test_both_backends_give_the_same_cuts(source, weights):
    one, other = (
        [
            r.cut
            for r in cs.attack(source, 3, ["bottleneck", "betweenness"], weights=weights, backend=b)
        ]
        for b in ("igraph", "networkx")
    )
    assert one == other


def named_graph():
    graph = nx.Graph()
    graph.add_nodes_from([("z", {"load": 3}), ((1, 2), {"load": 1}), (7, {"load": 0}), "alone"])
    graph.add_weighted_edges_from([("z", (1, 2), 0.5), ((1, 2), 7, 2), (7, "z", 4)])
    return graph


@pytest.mark.parametrize("convert", [lambda graph: graph, igraph.Graph.from_networkx])
def test_names_weights_and_isolated_nodes_survive(convert):
    network = cs.load_network(convert(named_graph()))
    assert network.names == ("z", (1, 2), 7, "alone")
    assert network.weights.tolist() == [0.5, 4, 2]
    assert network.attributes["load"] == [3, 1, 0, None]


def test_a_result_converts_back_with_its_cut_marked():
    graph = named_graph()
    result = cs.attack(graph, 1, "exact", largest_component=True, initial="load")
    assert nx.utils.graphs_equal(graph, named_graph())
    assert [(u, v) for u, v, cut in result.to_networkx().edges(data="cut") if cut] == result.cut
    marked = result.to_igraph()
    assert [tuple(marked.vs[edge.tuple]["name"]) for edge in marked.es(cut=True)] == result.cut


def test_parallel_edges_add_up_and_direction_is_dropped():
    parallel = cs.load_network(nx.MultiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 2})]))
    mirrored = cs.load_network(nx.DiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 2})]))
    assert (parallel.weights.tolist(), mirrored.weights.tolist()) == ([4], [2])
    assert "direction" in mirrored.notes[0]


@pytest.mark.parametrize(
    ("weight", "message"), [(None, "missing"), ("heavy", "not a number"), (np.inf, "finite")]
)
def test_a_bad_weight_is_refused(weight, message):
    with pytest.raises(cs.InputError, match=message):
        cs.load_network(nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": weight})]))
