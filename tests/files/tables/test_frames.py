import io
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import consensus_sim
from consensus_sim import InputError, load_network
from typed_files import load, noted, shown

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
    assert "--format matrix" in noted(load_network(frame))
    assert load_network(frame, format="matrix").names == (0, 1, 2)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (LINES.assign(weight=[1.125, "low"]), {}, "row 1: 'low' is not a number"),
        (LINES.assign(weight=pd.array([1, None], "Int64")), {}, "'b' and 'c' has a missing"),
        (LINES.assign(there=["b", None]), {}, "row 1.*lacks a node"),
        (LINES.assign(there=[[1], [2]]), {}, "cannot name a node"),
        (LINES, {"columns": ("here", "thre")}, "Did you mean 'there'"),
        (LINES, {"weights": "kms"}, "Did you mean 'km'"),
        (LINES[["here"]], {}, "two columns of nodes"),
        (LINES[:0], {}, "empty"),
        (pd.DataFrame(np.eye(6)[:5]), {}, "not square"),
        (pd.DataFrame([[0, "x"], [1, 0]], list("ab"), list("ab")), {}, "'x' is not a number"),
    ],
)
def test_a_refusal_names_the_cause(frame, options, message):
    with pytest.raises(InputError, match=message):
        load_network(frame, **options)


LINKS = pd.DataFrame({"p": list("abca"), "q": list("bcad"), "weight": [1.5, 2, 3, 4]})
NUMBERED = pd.DataFrame({"p": [0, 1, 2, 0], "q": [1, 2, 0, 3], "weight": [1.5, 2, 3, 4]})


def square(links):
    return nx.to_pandas_adjacency(nx.from_pandas_edgelist(links, "p", "q", "weight"))


@pytest.mark.parametrize("links", [LINKS, NUMBERED], ids=["words", "numbers"])
@pytest.mark.parametrize(
    "reshape",
    [
        lambda links: pd.concat({"2020": links}),
        lambda links: pd.concat([links[:2], links[2:]], keys=["old", "new"], names=["run"]),
        lambda links: pd.concat({2020: links}).reset_index(),
        lambda links: square(links).stack().reset_index(),
        lambda links: square(links).stack().to_frame(),
        lambda links: square(links).rename_axis(index="u", columns="v").stack().reset_index(),
        lambda links: square(links).astype(object),
        lambda links: square(links).convert_dtypes(),
        lambda links: pd.DataFrame(links.to_numpy()),
        lambda links: links.astype({"p": "category", "weight": object}),
        lambda links: links.convert_dtypes(),
    ],
)
def test_a_reshaped_frame_keeps_its_names_and_weights(links, reshape):
    network = load_network(reshape(links))
    pairs = map(frozenset, network.pairs(range(network.edge_count)))
    expected = {frozenset((p, q)): weight for p, q, weight in links.itertuples(index=False)}
    assert dict(zip(pairs, network.weights, strict=True)) == expected
    assert set(map(type, network.names)) == {type(links.p.tolist()[0])}


@pytest.mark.parametrize("frame", [LINKS, square(LINKS), square(LINKS).reset_index()])
def test_arrow_columns_are_read(frame):
    pytest.importorskip("pyarrow")
    network = load_network(frame.convert_dtypes(dtype_backend="pyarrow"))
    assert shown(network) == "a-b:1.5 a-c:3 a-d:4 b-c:2"


def test_a_matrix_with_a_multiindex_on_both_axes_has_tuples_for_names():
    labels = pd.MultiIndex.from_tuples([("x", 1), ("x", 2), ("y", 1)])
    network = load_network(pd.DataFrame([[0, 2, 0], [2, 0, 3], [0, 3, 0]], labels, labels))
    assert network.pairs([0, 1]) == [(("x", 1), ("x", 2)), (("x", 2), ("y", 1))]
    assert network.weights.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("length,a,b\n2.5,x,y\n1.5,y,z\n3.5,z,x\n", "x-y x-z y-z"),
        ("km,a,b\n2.5,x,y\n1.5,y,z\n", "x-y y-z"),
        ("from,to,weight\nx,y,2\ny,z,3\nTotal,,5\n", "x-y:2 y-z:3"),
        ("from,to,weight\nx,y,1/4\ny,z,50%\n", "x-y:0.25 y-z:0.5"),
        (",A,B\na,1/2,1/2\nb,1/2,1/2\n", "a-b:0.5"),
    ],
)
def test_a_file_and_its_frame_give_the_same_network(content, edges):
    assert shown(load(content)) == shown(load_network(pd.read_csv(io.StringIO(content)))) == edges


def test_a_number_and_its_text_are_one_node():
    assert load_network(pd.read_csv(io.StringIO("from,to\n1,2\n2,hub\n"))).names == (1, 2, "hub")


def test_a_row_that_looks_like_the_header_is_an_edge():
    assert load_network(pd.DataFrame([[0, 1, 2], [1, 2, 5]])).weights.tolist() == [2, 5]
    assert shown(load_network(pd.DataFrame({"a": ["a", "b"], "b": ["b", "c"]}))) == "a-b b-c"


def test_attributes_keep_their_objects_and_their_rows():
    day = pd.Timestamp("2020-01-31")
    frame = pd.DataFrame(
        {"u": [None, "a"], "v": [None, "b"], "code": [None, "5"], "on": [None, day]}
    )
    assert dict(load_network(frame).edge_attributes) == {"code": ["5"], "on": [day]}


def test_the_product_does_not_import_pandas():
    sources = Path(consensus_sim.__file__).parent.rglob("*.py")
    assert not [
        p for p in sources if re.search(r"(?m)^\s*(import|from) pandas", p.read_text("utf-8"))
    ]


def test_a_frame_of_too_many_cells_is_refused(monkeypatch):
    monkeypatch.setattr("consensus_sim.files.text.splitting.MAX_CELLS", LINES.size)
    with pytest.raises(InputError, match="more than 8 cells"):
        load_network(LINES)
