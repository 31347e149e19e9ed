import pandas as pd
import pytest

from consensus_sim import InputError
from consensus_sim.files.cut_files import read_cut, read_links
from consensus_sim.hooks.registry import Registry
from typed_files import load


@pytest.fixture
def cut(tmp_path):
    def read(content):
        (tmp_path / "cut").write_text(content)
        return read_cut(tmp_path / "cut", load("1 2\n2 3\n3 u\nu v\n"), Registry())

    return read


@pytest.mark.parametrize(
    "content",
    [
        "u v\n2 1\n",
        "# the cut\nfrom,to\n1,2\nv,u\n",
        "source;target;Cut\n1;2;TRUE\n2;3;FALSE\nu;v;1\n",
        ",0,1\n0,1,2\n1,u,v\n",
        "1 2 0\nu v 7\n",
        '{"format": 1, "results": [{"cut": [[1, 2], ["u", "v"]]}, {"cut": []}]}',
        '[["1", "2"], ["u", "v"]]',
    ],
)
def test_every_form_gives_the_same_cut(cut, content):
    assert cut(content) == [("1", "2"), ("u", "v")]


def test_only_json_can_say_that_nothing_is_cut(cut):
    assert cut("[]") == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n# the cut\n", "is empty"),
        ("source,target\n", "no edges"),
        ("1 3\n", "no edge between"),
        ("uu v\n1 2\n", "no node 'uu'"),
        ("1 2\n3\n", "line 2"),
        ("source,target,cut\n1,2,\n2,3,maybe\n", "line 3"),
        ('{"results": []}', r"results\[0\]"),
    ],
)
def test_a_refusal_names_the_cause(cut, content, message):
    with pytest.raises(InputError, match=message):
        cut(content)


def test_candidate_links_keep_their_weights_and_other_columns(tmp_path):
    frame = pd.DataFrame({"km": [2.5, 7], "a": ["x", "y"], "b": ["z", "z"], "weight": [4, 0.5]})
    frame.to_csv(path := tmp_path / "links.csv", index=False)
    network = load("x y\ny w\nw z\n")
    for given in (frame, path):
        links = read_links(given, network, Registry())
        assert [links.names[end] for end in links.ends] == ["x", "z", "y", "z"]
        assert (links.weights.tolist(), links.edge_attributes["km"]) == ([4, 0.5], [2.5, 7])
