import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import consensus_sim
from consensus_sim import InputError, load_network
from typed_files import noted, shown

LINES = pd.DataFrame({"km": [1.125, 4], "here": ["a", "b"], "there": ["b", "c"], "kind": "x"})


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.grid_2d_graph(3, 4)])
@pytest.mark.parametrize("convert", [nx.to_pandas_edgelist, nx.to_pandas_adjacency])
def test_a_graph_keeps_its_names_and_weights(graph, convert):
    network = load_network(convert(graph))
    matrix = nx.to_numpy_array(graph, nodelist=network.names)
    assert np.array_equal(network.adjacency(network.weights).toarray(), matrix)


@pytest.mark.parametrize(("columns", "weights"), [(("here", "There"), "km"), ((2, 3), "1")])
def test_columns_and_weights_are_chosen_by_heading_or_number(columns, weights):
    network = load_network(LINES, columns=columns, weights=weights)
    assert shown(network) == "a-b:1.125 b-c:4"
    assert network.edge_attributes["kind"] == ["x", "x"]


def test_columns_of_text_come_before_a_measurement():
    network = load_network(LINES)
    assert shown(network) == "a-b b-c"
    assert "'km'" in noted(network)


def test_named_axes_do_not_make_a_pivot_of_an_edge_list():
    frame = pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [2]})
    assert shown(load_network(frame.rename_axis(index="id", columns="field"))) == "a-b:2"


def test_a_small_square_is_noted_and_can_be_overridden():
    frame = pd.DataFrame([[1, 2, 3], [2, 3, 1], [3, 1, 2]])
    assert load_network(frame).names == (1, 2, 3)
    assert "format='matrix'" in noted(load_network(frame))
    assert load_network(frame, format="matrix").names == (0, 1, 2)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (LINES.assign(weight=[1.125, "0,5"]), {}, "'0,5', which is not a number"),
        (LINES.assign(weight=pd.array([1, None], "Int64")), {}, "'b' and 'c' has a missing"),
        (LINES.assign(there=["b", None]), {}, "no node in column 'there' of row 1"),
        (LINES.assign(there=[[1], [2]]), {}, "no name"),
        (LINES, {"columns": ("here", "thre")}, "Did you mean 'there'"),
        (LINES, {"weights": "kms"}, "Did you mean 'km'"),
        (LINES[["here"]], {}, "no two columns"),
        (LINES[:0], {}, "empty"),
        (pd.DataFrame(np.eye(6)[:5]), {}, "not square"),
        (pd.DataFrame([[0, "x"], [1, 0]], list("ab"), list("ab")), {}, "'x', which is not"),
    ],
)
def test_a_refusal_names_the_cause(frame, options, message):
    with pytest.raises(InputError, match=message):
        load_network(frame, **options)


def test_the_product_does_not_import_pandas():
    sources = Path(consensus_sim.__file__).parent.rglob("*.py")
    assert not [
        p for p in sources if re.search(r"(?m)^\s*(import|from) pandas", p.read_text("utf-8"))
    ]
