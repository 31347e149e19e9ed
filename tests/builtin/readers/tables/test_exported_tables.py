"""Tables that pandas and networkx export read back as the same graph, from a file or a frame."""

import io

import networkx as nx
import pandas as pd
import pytest

from consensus_sim import InputError, load_network
from typed_files import load, noted, shown

EDGES = [(1, 2, 2.0), (1, 3, 1.0), (2, 3, 4.0), (2, 4, 0.5), (3, 5, 3.0), (4, 5, 1.5), (4, 6, 2.5)]
NAMINGS = {"numbers": int, "from zero": lambda k: k - 1, "words": lambda k: f"town {'xabcdef'[k]}"}


def headed(rows):
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def adjacency(rows):
    return nx.to_pandas_adjacency(nx.from_pandas_edgelist(headed(rows), edge_attr=True))


def pivot(rows, ends=("source", "target"), **options):
    frame = pd.DataFrame(rows, columns=[*ends, "weight"])
    return frame.pivot_table(index=ends[0], columns=ends[1], **({"values": "weight"} | options))


FRAMES = {
    "default header": pd.DataFrame,
    "header": headed,
    "odd header": lambda rows: pd.DataFrame(rows, columns=["here", "there", "weight"]),
    "grouped": lambda rows: headed(rows).groupby(["source", "target"]).sum(),
    "sources in the index": lambda rows: headed(rows).set_index("source"),
    "adjacency": adjacency,
    "labels first": lambda rows: adjacency(rows).reset_index(names="name"),
    "labels last": lambda rows: (
        adjacency(rows).assign(name=lambda f: f.index).reset_index(drop=True)
    ),
    "remarks": lambda rows: adjacency(rows).assign(remark="checked"),
    "totals": lambda rows: adjacency(rows).assign(Total=lambda f: f.sum(axis=1)),
    "pivot": pivot,
    "pivot of odd ends": lambda rows: pivot(rows, ("here", "there")),
    "filled pivot": lambda rows: pivot(rows, fill_value=0),
    "pivot with means": lambda rows: pivot(rows, margins=True),
    "pivot with sums": lambda rows: pivot(rows, aggfunc="sum", margins=True, margins_name="Alle"),
    "pivot of a list": lambda rows: pivot(rows, values=["weight"]),
}


def weights_of(network):
    pairs = network.pairs(range(network.edge_count))
    return dict(zip((frozenset(map(str, p)) for p in pairs), network.weights, strict=True))


@pytest.mark.parametrize("naming", NAMINGS.values(), ids=NAMINGS)
@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_a_frame_and_its_file_give_the_edges(make, naming):
    rows = [(naming(u), naming(v), weight) for u, v, weight in EDGES]
    expected = {frozenset((str(u), str(v))): weight for u, v, weight in rows}
    frame = make(rows)
    files = [frame.to_csv(sep=";", decimal=",") if naming is int else frame.to_csv()]
    if len(frame.columns) == 3 or "name" in frame:
        files.append(frame.to_csv(index=False))
    for network in (load_network(frame), *map(load, files)):
        assert weights_of(network) == expected
        assert network.node_count == 6


@pytest.mark.parametrize("make", ["header", "adjacency", "pivot with means", "pivot of a list"])
def test_a_frame_in_a_workbook_gives_the_edges(make):
    FRAMES[make](EDGES).to_excel(file := io.BytesIO())
    assert weights_of(load(file.getvalue())) == weights_of(load_network(headed(EDGES)))


def test_a_crosstab_with_margins_counts_the_edges():
    frame = headed([("a", "b", 1), ("a", "b", 1), ("b", "c", 1)])
    counts = pd.crosstab(frame.source, frame.target, margins=True)
    for network in (load_network(counts), load(counts.to_csv())):
        assert shown(network) == "a-b:2 b-c"
        assert "totals, labelled 'All'" in noted(network)


def test_a_node_may_be_called_total():
    assert shown(load(",a,b,Total\na,0,2,5\nb,2,0,0\nTotal,5,0,0\n")) == "Total-a:5 a-b:2"


@pytest.mark.parametrize(
    ("content", "taken", "remedy", "other"),
    [
        ("0,1,2\n1,2,4.0\n2,3,3.0\n", "1-2:4 2-3:3", "1 2", "0-1:2 1-2:4 2-3:3"),
        ("0,1,2\n1,2,4\n2,3,3\n3,4,3\n", "0-1:2 1-2:4 2-3:3 3-4:3", "0 1", "1-2:4 2-3:3 3-4:3"),
        ("0,1\n1,2\n2,3\n", "0-1 1-2 2-3", "0 1", "1-2 2-3"),
        ("0,5,6\n1,6,7\n2,7,5\n3,7,8\n", "0-5:6 1-6:7 2-7:5 3-7:8", "2 3", "5-6 5-7 6-7 7-8"),
    ],
)
def test_a_doubtful_header_or_index_has_a_remedy_that_works(content, taken, remedy, other):
    network = load(content)
    assert shown(network) == taken
    assert f"--columns {remedy} " in noted(network)
    assert shown(load(content, columns=remedy.split())) == other


@pytest.mark.parametrize(
    ("content", "said", "options", "edges"),
    [
        ("0 1 2\n1 0 3\n2 1 0\n", "--format edgelist", {"format": "edgelist"}, "0-1:5"),
        (",0,1,2\n0,0,1,2\n1,1,2,4\n2,2,0,3\n", "--format matrix", {}, "0-1:2 0-2:3 1-2:4"),
        ("Kunde,Firma\na,b\n", "--columns", {"columns": ("Kunde", "Firma")}, "a-b"),
        ("3 4\n1 2\n2 3\n3 1\n2 1\n", "--columns 1 2", {"columns": (1, 2)}, "1-2 1-3 2-3 3-4"),
        ("a b 1082040961\n", "--weights", {"weights": "3"}, "a-b:1.08204e+09"),
        ("1 2 3 4\n2 3\n3 4\n", "adjlist", {"format": "adjlist"}, "1-2 1-3 1-4 2-3 3-4"),
    ],
)
def test_a_remedy_gives_the_right_network(content, said, options, edges):
    try:
        message = noted(load(content))
    except InputError as error:
        message = str(error)
    assert said in message
    assert shown(load(content, **options)) == edges


@pytest.mark.parametrize("delimiter", " ,;\t")
@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_edgelist, nx.write_weighted_edgelist])
@pytest.mark.parametrize(
    "graph",
    [
        nx.grid_2d_graph(3, 3),
        nx.line_graph(nx.grid_2d_graph(2, 3)),
        nx.relabel_nodes(nx.star_graph(5), lambda k: ("hub", k)),
    ],
    ids=["grid", "nested", "star of tuples"],
)
def test_what_networkx_writes_reads_back(graph, write, delimiter):
    nx.set_edge_attributes(graph, 2.5, "weight")
    write(graph, file := io.BytesIO(), delimiter=delimiter)
    is_adjacency = write is nx.write_adjlist
    network = load(file.getvalue(), "g.adjlist" if is_adjacency else "g.txt")
    weight = 1 if is_adjacency else 2.5
    assert weights_of(network) == {frozenset(map(str, edge)): weight for edge in graph.edges}


def test_a_separator_counts_though_most_lines_are_a_lone_node():
    assert shown(load("0,1,2,3\n1\n2\n3\n", "g.adjlist")) == "0-1 0-2 0-3"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n".join(nx.generate_multiline_adjlist(nx.path_graph(3))), "write_edgelist"),
        ("a: b c\nb: c\n", "colon"),
        ("a\xa0b c\nb c\n", "no-break space"),
    ],
)
def test_an_adjacency_list_of_another_form_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        load(content, "g.adjlist")


@pytest.mark.parametrize("twin", ["St Paul.", "St. Paul", "Ｓｔ Ｐａｕｌ", "st  paul"])
def test_names_that_nearly_agree_are_noted(twin):
    assert f"'St Paul' and {twin!r}" in noted(load(f"from,to\nSt Paul,O'Hare\nO'Hare,{twin}\n"))
    assert not load("from,to\n1.25,12.5\n").notes
