from dataclasses import replace

import igraph
import networkx as nx
import numpy as np
import pytest

from consensus_sim import EdgeList, InputError, load_network
from consensus_sim.files.cut_files import read_cut
from consensus_sim.files.export.writing import check_network_path, write_network
from consensus_sim.hooks.registry import Registry

NAMES = ["=1+1", "#tag", 'a "b", c', "R&D <1>", "Köln", "007", "two\nlines", "-5", "'=x", "source"]


def random_network(seed):
    rng = np.random.default_rng(seed)
    ends = list(nx.connected_watts_strogatz_graph(10, 4, 0.5, seed=seed).edges)
    attributes = {"load": [None, *range(9)], "label": ["same"] * 10, "hub": [True, False] * 5}
    names = rng.permutation(NAMES).tolist()
    weights = rng.lognormal(0, 9, len(ends))
    listed = EdgeList(names, ends, weights, positions=rng.random((10, 2)), attributes=attributes)
    return load_network(listed), tuple(sorted(rng.choice(20, seed % 4, replace=False).tolist()))


def weights_by_pair(network):
    pairs = map(frozenset, network.pairs(range(network.edge_count)))
    return dict(zip(pairs, network.weights, strict=True))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("suffix", [".graphml", ".GEXF", ".csv"])
def test_the_network_and_its_cut_read_back(tmp_path, suffix, seed):
    network, cut = random_network(seed)
    write_network(path := tmp_path / f"out{suffix}", network, cut)
    again = load_network(path)
    assert weights_by_pair(again) == weights_by_pair(network)
    assert network.indices(read_cut(path, network, Registry())) == cut
    if suffix != ".csv":
        assert again.names == network.names
        assert np.array_equal(again.positions, network.positions)
        assert all(again.attributes[key] == network.attributes[key] for key in ("load", "hub"))


@pytest.mark.parametrize(
    ("suffix", "read"), [(".graphml", nx.read_graphml), (".gexf", nx.read_gexf)]
)
def test_networkx_reads_what_is_written(tmp_path, suffix, read):
    network, cut = random_network(3)
    write_network(path := tmp_path / f"out{suffix}", network, cut)
    graph = read(path)
    assert not graph.is_directed()
    assert {frozenset((u, v)): w for u, v, w in graph.edges(data="weight")} == weights_by_pair(
        network
    )
    assert network.indices((u, v) for u, v, marked in graph.edges(data="cut") if marked) == cut


def test_igraph_reads_the_graphml(tmp_path):
    network, cut = random_network(3)
    write_network(path := tmp_path / "out.graphml", network, cut)
    assert tuple(np.flatnonzero(igraph.Graph.Read_GraphML(str(path)).es["cut"])) == cut


def test_a_csv_cell_is_never_a_formula(tmp_path):
    write_network(path := tmp_path / "out.csv", *random_network(0))
    text = path.read_text(encoding="utf-8-sig")
    assert text.count("=1+1") == text.count("'=1+1") > 0


def test_a_failure_leaves_the_old_file_as_it_was(tmp_path):
    (path := tmp_path / "out.graphml").write_text("old")
    network = replace(random_network(0)[0], attributes={"short": [1]})
    with pytest.raises(IndexError):
        write_network(path, network, ())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "message"), [("a.txt", "graphml"), ("no/a.csv", "no folder")])
def test_a_bad_path_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_network_path(tmp_path / name)


def path_of(names, **more):
    return load_network(EdgeList(names, [(k, k + 1) for k in range(len(names) - 1)], **more))


@pytest.mark.parametrize("suffix", [".graphml", ".gexf", ".csv"])
def test_names_that_would_be_the_same_text_stay_apart(tmp_path, suffix):
    network = path_of([1, "1", "1 (2)", "a\udc80", "a\udc81", "a�"])
    notes = write_network(path := tmp_path / f"out{suffix}", network, ())
    names = ["1 (3)", "1", "1 (2)", "a� (2)", "a� (3)", "a�"]
    assert list(load_network(path).names) == names
    assert "1 as '1 (3)'" in notes[-1]


@pytest.mark.parametrize(
    ("suffix", "network", "words"),
    [
        (".gexf", path_of(["a\x01", "b"]), r"'a\x01' as 'a�'"),
        (".graphml", path_of("ab", edge_attributes={"kind": ["\x02"]}), r"'\x02' as '�'"),
        (".csv", path_of(["=a", "b"]), "apostrophe"),
        (".csv", path_of("ab", edge_attributes={"type": ["x"]}), "'type' as 'original_type'"),
        (".gexf", path_of("ab", attributes={"Label": "xy"}), "'Label' as 'original_label'"),
        (
            ".graphml",
            path_of("ab", attributes={"x": [7, 8]}, positions=np.eye(2)),
            "'x' as 'original_x'",
        ),
        (".csv", load_network(EdgeList("abc", [(0, 1)])), "1 isolated node"),
        (
            ".gexf",
            load_network(EdgeList("ab", [(0, 1)] * 2, [1, 2], directed=np.array([False, True]))),
            "4 in place of 3",
        ),
    ],
)
def test_what_a_format_changes_gets_a_note(tmp_path, suffix, network, words):
    (note,) = write_network(tmp_path / f"out{suffix}", network, ())
    assert words in note


@pytest.mark.parametrize("suffix", [".graphml", ".gexf", ".csv"])
def test_what_is_only_quoted_gets_no_note(tmp_path, suffix):
    network = path_of(["R&D", 'a "b"', -5], attributes={"x": [0, 1, 2], "y": [1, 1, 0]})
    network = replace(network, positions=np.array([[0.0, 1], [1, 1], [2, 0]]))
    assert write_network(tmp_path / f"out{suffix}", network, ()) == []
