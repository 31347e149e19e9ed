import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import consensus_sim as cs
import literal


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (nx.Graph([(0, 1), (1, 2), (3, 4)]), {}, r"2 components \(3 and 2 nodes\)"),
        (nx.hypercube_graph(3), {}, "periodic"),
        ("ring:6", {"weighting": "given"}, "sum to"),
        ("ring:6", {"initial": [1, 2]}, "length 2, but ring:6 has 6 nodes"),
        ("ring:6", {"initial": [1, 2, 3, 4, 5, np.nan]}, "node 5 is missing"),
        ("ring:6", {"initial": "splt"}, "Did you mean 'split'"),
        ("ring:6", {"initial": "dipole"}, "--terminals"),
        ("ring:6", {"terminals": (1, "1")}, "two different"),
        ("ring:6", {"protect": [(0, 3)]}, "no edge"),
        ("ring:6", {"budget": -1}, "greater than or equal to 0"),
        ("ring:6", {"budget": 1.5}, "whole number"),
        ("ring:6", {"budget": True}, "a number"),
        ("ring:6", {"discount": float("nan")}, "discount"),
        ("ring:6", {"budgte": 1}, "Did you mean 'budget'"),
        ("ring:6", {"objective": "resistence"}, "Did you mean 'resistance'"),
        ("ring:6", {"objective": "resistance", "horizon": 3}, "cannot apply"),
        ("ring:6", {"objective": "resistance", "adversary": "bottleneck"}, "--terminals"),
        ("ring:6", {"backend": "networks"}, "Did you mean 'networkx'"),
        ("ring:6", {"weights": "length"}, "no weights named"),
        (np.ones((3, 2)), {}, "square"),
        (-np.ones((2, 2)), {}, "negative"),
        (nx.Graph(), {}, "no nodes"),
        (42, {}, "not a network"),
    ],
)
def test_bad_input_is_refused_with_its_cause(network, options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.attack(network, **{"budget": 1} | options)


@pytest.mark.parametrize(
    ("network", "options", "size", "note"),
    [
        ("ring:7", {"initial": [0.1] * 7}, 0, "constant"),
        (nx.path_graph(5), {}, 0, "tree"),
        (nx.empty_graph(1), {}, 0, "constant"),
        (nx.cycle_graph(5), {"initial": "split"}, 1, "only 1 edge can be cut"),
        (nx.cycle_graph(3), {"protect": [(0, 1), (1, 2), (0, 2)]}, 0, "protected"),
        (nx.empty_graph(2), {"allow_disconnect": True}, 0, "diverges"),
    ],
)
def test_a_degenerate_case_gives_a_result_with_a_note(network, options, size, note):
    result = cs.attack(network, 10**9, **options)
    assert len(result.cut) == size and note in result.notes[0] and result.optimal
    assert json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, sparse.coo_matrix])
def test_a_matrix_is_the_network_of_its_entries(convert):
    graph = nx.karate_club_graph()
    graph.add_node(34)
    matrix = convert(nx.to_numpy_array(graph))
    network, expected = cs.load_network(matrix), cs.load_network(graph)
    assert network.names == expected.names and not network.notes
    assert np.array_equal(network.edges, expected.edges)
    assert np.array_equal(network.weights, expected.weights)
    assert matrix.sum() == 2 * graph.size("weight")


@pytest.mark.parametrize(
    ("weighting", "expected"),
    [
        ("metropolis", [1 / 3, 2 / 6, 4 / 6]),
        ("lazy-metropolis", [1 / 6, 1 / 6, 2 / 6]),
        ("max-degree", [1 / 6, 2 / 6, 4 / 6]),
        ("given", [0.1, 0.2, 0.4]),
    ],
)
def test_the_weightings(weighting, expected):
    path = cs.EdgeList("abcd", [(0, 1), (1, 2), (2, 3)], [0.1, 0.2, 0.4])
    assert literal.problem_of(path, weighting=weighting).conductances == pytest.approx(expected)


@pytest.mark.parametrize(
    ("initial", "expected"),
    [
        ("alternating", [0, 1, 0, 1, 0]),
        ("split", [0, 0, 1, 1, 1]),
        ("dipole", [0, -1, 0, 1, 0]),
        ("1, 2,3 4,5", [1, 2, 3, 4, 5]),
        ({"4": 9, 3: 0, 2: 0, 1: 0, 0: 1}, [1, 0, 0, 0, 9]),
    ],
)
def test_the_start_vectors(initial, expected):
    assert (
        literal.problem_of("ring:5", initial=initial, terminals=(3, 1)).initial.tolist() == expected
    )


def test_names_stay_text_in_a_notebook():
    graph = nx.complete_graph(["<script>", "b", "c"])
    html = cs.attack(graph, 1, "random", protect=[("b", "c")])._repr_html_()
    assert "&lt;script&gt;" in html and "<script>" not in html


def test_the_library_prints_nothing(capfd):
    cs.defend("ring:9", 2, 1)
    cs.simulate("ring:9", adversary="search", budget=2)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("labels", "expected"), [("cab", [2, 3, 1]), (range(3), [1, 2, 3])])
def test_a_series_is_aligned_by_its_labels(labels, expected):
    series = pd.Series([1, 2, 3], list(labels))
    problem = literal.problem_of(nx.complete_graph("abc"), initial=series)
    assert problem.initial.tolist() == expected


def test_tuple_names_survive_json():
    graph = nx.triangular_lattice_graph(2, 2)
    result = cs.attack(graph, 1)
    cut = json.loads(json.dumps(result.to_dict()))["cut"]
    assert cs.simulate(graph, cut).value == pytest.approx(result.value)
