import os
import random
import threading
from contextlib import suppress

import igraph
import pytest

from consensus_sim import InputError, load_network
from consensus_sim.reading import Source
from consensus_sim_builtin.readers.graphs import dot
from typed_files import load, noted, shown


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("graph { a -- b -- c [weight=2]; c -- d }", "a-b:2 b-c:2 c-d"),
        ("graph { a -- {b c} -- subgraph s {d} }", "a-b a-c b-d c-d"),
        ("graph { a -- b; edge [weight=3]; {edge [weight=4] b -- c} c -- d }", "a-b b-c:4 c-d:3"),
        ('graph { a:p:n -- "b":s; "a:p" -- b }', "a-b a:p-b"),
        ('graph { "x \\"1\\"" -- "K" + "öln" -- <b> }', 'Köln-b Köln-x "1"'),
        ('graph { charset=latin1; "é" -- b }', "b-é"),
        ("graph { a -- b [weight=2]; b -- a [weight=3] }", "a-b:5"),
        ("strict graph { a -- b [weight=2]; b -- a [weight=3] }", "a-b:3"),
        ("digraph { a -> b [weight=2]; b -> a [weight=2] }", "a-b:2"),
        ('/* { */ // }\n# x\nGRAPH "a {" {\ngraph [rankdir=LR]\na -- b /* -- c */ }', "a-b"),
        ('graph { node [label="\\N"]; a [label=<<i>}</i>>]; a -- b }', "a-b"),
        ('graph { 1 [label="007"]; 2 [label=x]; 1 -- 2 }', "007-x"),
        ('graph { 1 [label="K&#246;ln"]; 2 [label="A&amp;B"]; 1 -- 2 }', "A&B-Köln"),
        ('graph { "K&ouml;ln" -- "R&D" }', "Köln-R&D"),
        ('graph { "lo\\\nng" -- -.5 }', "-.5-long"),
        ("graph { a -- b [key=k weight=2]; b -- a [key=k][weight=3]; a -- b }", "a-b:4"),
        ("graph { subgraph s {edge [weight=2]} a -- b; subgraph s {b -- c} }", "a-b b-c:2"),
        ("graph { {subgraph s {a}} subgraph s {b} -- c }", "b-c"),
        ('graph { rankdir=LR; edge [weight=2]; a, b -- c [weight=""] };', "a-c b-c"),
    ],
)
def test_the_language(content, edges):
    network = load(content)
    assert (network.format, shown(network)) == ("dot", edges)


def test_directions_attributes_and_positions_are_kept():
    network = load('digraph { a [pos="1,2!"]; b [pos="3,4"]; b -> a [cost=2.5, color=red] }')
    assert network.arcs.tolist() == [[0, 1]]
    assert dict(network.edge_attributes) == {"cost": [2.5], "color": ["red"]}
    assert network.positions.tolist() == [[1, 2], [3, 4]]
    assert "'cost'" in noted(network)


def test_what_igraph_writes_reads_back(tmp_path):
    graph = igraph.Graph.TupleList([("New York", "b", 1e-7), ("b", "node", 2.5)], weights=True)
    graph.write_dot(str(tmp_path / "a"))
    assert shown(load_network(tmp_path / "a")) == "New York-b:1e-07 b-node:2.5"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("graph {\na -> b }", "line 2"),
        ("graph { a -- 2b }", "2b"),
        ('graph { a -- "b }', "quoted string"),
        ("graph { a -- b", "syntax error"),
        ("graph { a -- b }\ngraph { c -- d }", "line 2.*own"),
        ("graph {" + "{" * 200, "nested"),
        ("graph { a -- b [weight=heavy] }", "not a number"),
        ("graph { “New York” -- b }", "outside quotes"),
        ("graph {\n\xa0\xa0a -- b }", "line 2.*outside quotes"),
        ("// nothing", "no graph"),
    ],
)
def test_a_refusal_names_the_cause_and_prints_nothing(content, message, capfd):
    with pytest.raises(InputError, match=message):
        load(content, "a.dot")
    assert capfd.readouterr() == ("", "")
    assert shown(load("graph { x -- y }")) == "x-y"


@pytest.mark.parametrize(
    "body",
    [
        "{a b c} -- {d e f}",
        "a, b:p, c -- d, e, f [color=red]",
        'subgraph s {a b c} subgraph t {d {e f}} subgraph "s" {} -- subgraph t {}',
    ],
)
def test_edges_are_counted_before_they_are_made(monkeypatch, body):
    monkeypatch.setattr(dot, "MAX_DOT_EDGES", 9)
    assert load(f"graph {{ {body} }}").edge_count == 9
    monkeypatch.setattr(dot, "MAX_DOT_EDGES", 8)
    with pytest.raises(InputError, match="limit"):
        load(f"graph {{ {body} }}")


@pytest.mark.parametrize(
    ("content", "arcs"),
    [
        ("digraph { a -> b [dir=both] }", [1, 1]),
        ("digraph { edge [dir=none]; a -> b }", [1, 1]),
        ("digraph { a -> b [dir=back] }", [0, 1]),
        ("graph { a -- b [dir=forward] }", [1, 0]),
        ("graph { a -- b [dir=back] }", [0, 1]),
    ],
)
def test_dir_says_which_way_an_edge_runs(content, arcs):
    assert load(content).arc_weights.tolist() == [arcs]


def test_copies_of_default_attributes_are_limited(monkeypatch):
    monkeypatch.setattr(dot, "MAX_DOT_VALUES", 5)
    assert load("graph { node [x=1, y=2]; a -- b }").node_count == 2
    with pytest.raises(InputError, match="limit"):
        load("graph { node [x=1, y=2]; a -- b -- c }")


def test_reading_leaves_standard_error_to_other_threads(capfd):
    written = []
    done = threading.Event()

    def log():
        while not done.wait(0.0005):
            written.append(os.write(2, b"."))

    (thread := threading.Thread(target=log)).start()
    try:
        while len(written) < 5:
            assert load(f"graph {{ {' -- '.join(map(str, range(300)))} }}").edge_count == 299
    finally:
        done.set()
        thread.join()
    assert capfd.readouterr().err == "." * len(written)


def test_any_run_of_tokens_gives_edges_or_an_input_error():
    pieces = [*'{}[]<>"\\:;,=+-.#\n', "/*", "subgraph", "edge", "2e", "[weight=2]", "{a b}"]
    pieces += ["a", "b", '"c"', "a -- b", "-- c", "-- {d 1}"] * 4
    rng = random.Random(0)
    read = 0
    for _ in range(1500):
        content = f"graph {{ x {' '.join(rng.choices(pieces, k=rng.randint(1, 6)))} }}"
        with suppress(InputError):
            listed = dot.read_dot(Source(content.encode(), "a.dot"))
            assert listed.names[0] == "x"
            read += 1
    assert 150 < read < 1350
