import gzip
from types import SimpleNamespace

import pytest

from consensus_sim import EdgeList, InputError, RunError, hookimpl
from typed_files import load, shown


def plugin(reader, **how):
    return [
        SimpleNamespace(register_readers=hookimpl(lambda register: register("mine", reader, **how)))
    ]


def read_path(source):
    names = source.text.split()
    return EdgeList(names, [(i, i + 1) for i in range(len(names) - 1)], [2] * (len(names) - 1))


def test_a_plugin_gets_unpacked_text_by_its_extension():
    packed = gzip.compress("a b c".encode("utf-16"))
    mine = plugin(read_path, extensions="path")
    assert shown(load(packed, "a.PATH.gz", plugin=mine)) == "a-b:2 b-c:2"
    assert shown(load(packed, "a.path.gz", plugin=mine, weights="unit")) == "a-b b-c"


def test_a_plugin_that_knows_the_content_comes_before_the_built_in_readers():
    mine = plugin(read_path, detect=lambda source: source.text.startswith("graph"))
    assert load("graph [ ]", plugin=mine).format == "mine"
    assert load("a b", plugin=mine).format == "edgelist"


@pytest.mark.parametrize("reader", [lambda source: 1 / 0, lambda source: [("a", "b")]])
def test_a_faulty_reader_is_named(reader):
    with pytest.raises(RunError, match="reader 'mine'"):
        load("a b", plugin=plugin(reader), format="mine")


def test_content_counts_for_more_than_the_extension():
    assert load("*Vertices 2\n*Edges\n1 2\n", "a.gml").format == "pajek"
    assert load("1 2\n2 3\n", "a.net").format == "edgelist"


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="Did you mean 'graphml'"):
        load("a b", format="grapml")
