import json

import igraph
import networkx as nx
import numpy as np
import pytest

from consensus_sim import InputError, load_network
from typed_files import load, noted, shown

NAMES = ["Köln", "NA", "007", "x#1", "New York", "R&D <1>", "東京", "a,b;c"]


def write_json(key):
    return lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges=key)))


def with_igraph(format):
    def write(graph, path):
        copy = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        copy.write(str(path), format)

    return write


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("format", "write"),
    [
        ("graphml", nx.write_graphml),
        ("graphml", with_igraph("graphml")),
        ("gexf", nx.write_gexf),
        ("gexf", lambda graph, path: nx.write_gexf(graph, path, version="1.1draft")),
        ("gml", nx.write_gml),
        ("gml", with_igraph("gml")),
        ("pajek", nx.write_pajek),
        ("pajek", with_igraph("pajek")),
        ("json", write_json("links")),
        ("json", write_json("edges")),
    ],
)
def test_what_other_programs_write_is_known_by_content_and_reads_back(
    tmp_path, format, write, seed
):
    rng = np.random.default_rng(seed)
    names = rng.permutation(NAMES).tolist()
    graph = nx.relabel_nodes(nx.gnm_random_graph(8, 9, seed), dict(enumerate(names)))
    nx.set_edge_attributes(graph, {e: int(rng.integers(1, 9)) / 4 for e in graph.edges}, "weight")
    write(graph, tmp_path / "download")
    network = load_network(tmp_path / "download")
    assert (network.format, network.names) == (format, tuple(names))
    assert np.array_equal(network.adjacency(network.weights).toarray(), nx.to_numpy_array(graph))


def graphml(body, keys="", default="undirected"):
    nodes = '<node id="a"/><node id="b"/><node id="c"/>'
    return f'<graphml>{keys}\n<graph edgedefault="{default}">{nodes}\n{body}</graph></graphml>'


WEIGHT = '<key id="w" for="edge" attr.name="weight" attr.type="double">{}</key>'
EACH_WAY = "".join(
    f'<edge source="{u}" target="{v}"><data key="w">2</data></edge>' for u, v in ("ab", "ba")
)
GML = 'graph [ {} node [ id 1 label "a" ] node [ id 2 label "b" ]\n{} ]'
GML_EACH_WAY = "edge [ source 1 target 2 value 2 ] edge [ source 2 target 1 value 2 ]"
GEXF = '<gexf><graph {}><nodes><node id="a"/><node id="b"/><node id="c"/></nodes>{}</graph></gexf>'
GEXF_EACH_WAY = '<edge source="a" target="b" weight="2"/><edge source="b" target="a" weight="2"/>'
PAJEK = '*Vertices 2\n1 "a"\n2 "b"\n{}\n1 2 2\n2 1 2\n'
BUSES = "mpc.bus = [1 3 5; 2 1 0\n 7, 1, 2];\n"


def branch(one, other, x, status=1):
    return f"{one} {other} 0 {x} 0 0 0 0 0 0 {status};\n"


@pytest.mark.parametrize(
    ("undirected", "directed"),
    [
        (graphml(EACH_WAY, WEIGHT.format("")), graphml(EACH_WAY, WEIGHT.format(""), "directed")),
        (GML.format("", GML_EACH_WAY), GML.format("directed 1", GML_EACH_WAY)),
        (GEXF.format("", GEXF_EACH_WAY), GEXF.format('defaultedgetype="directed"', GEXF_EACH_WAY)),
        (PAJEK.format("*Edges"), PAJEK.format("*Arcs")),
    ],
)
def test_undirected_edges_listed_each_way_are_parallel_and_arcs_are_mirrored(undirected, directed):
    assert shown(load(undirected)) == "a-b:4"
    assert shown(load(directed)) == "a-b:2"
    assert "listed in both directions" in noted(load(directed))


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (graphml('<edge source="a" target="b"/>', WEIGHT.format("<default>3</default>")), "a-b:3"),
        ("\n" + graphml('<edge source="a" target="b"/>'), "a-b"),
        (
            GEXF.format(
                "", '<edge source="a" target="b"/><edge source="b" target="c" weight="3"/>'
            ),
            "a-b b-c:3",
        ),
        ('Creator "x" graph [\n# a remark\nedge [ source 1 target 2 weight "0,5" ] ]', "1-2:0.5"),
        ('*Vertices 3\n*Arcs :1 "x"\n1 2 c Blue\n*Edgeslist\n3 1 2\n', "1-2 1-3 2-3"),
        ("*Network n\n*vertices 3 1\n*Matrix\n2 3\n*Partition p\n*Vertices 3\n1\n", "1-2:2 1-3:3"),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}', "a-b"),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]}', "a-b"),
        ('{"nodes": [{"id": 1}, {"id": 0}, {"id": 2}], "edges": [{"from": 0, "to": "2"}]}', "0-2"),
        (
            '{"elements": {"edges": [{"data": {"source": "a", "target": "b", "weight": 2}}]}}',
            "a-b:2",
        ),
        ('[["a", "b", 2], ["b", "a", 2]]', "a-b:2"),
        ("% a remark\n4 2 011\n9 2 5\n9 1 5 4 6\n% another\n9\n9 2 6\n", "1-2:5 2-4:6"),
        ("4 2\n2 4\n1\n\n1\n", "1-2 1-4"),
        (f"{BUSES}mpc.branch = [ % x\n{branch(1, 2, 0.5)}{branch(2, 1, 0.5)}];", "1-2:4"),
        (f"{BUSES}mpc.branch = [{branch(1, 7, -0.25)}{branch(1, 2, 0, status=0)}];", "1-7:4"),
        (f"{BUSES}mpc.branch = [1 2 ...\n0 .5\n%{{\n2 7 0 1\n%}}\n];", "1-2:2"),
    ],
)
def test_the_corners_of_each_format(content, edges):
    assert shown(load(content)) == edges


def test_ids_stand_in_for_missing_or_repeated_labels():
    for second, note in (('label "a"', "'a' is repeated"), ("", "1 node has no label")):
        network = load(f'graph [ node [ id 5 label "a" ] node [ id 3 {second} ] ]')
        assert network.names == ("5", "3")
        assert note in noted(network)


def test_coordinates_and_node_attributes_are_kept():
    network = load("graph [ node [ id 1 Longitude 7 Latitude 50.5 load 2.5 ] node [ id 2 ] ]")
    assert np.array_equal(network.positions, [[7, 50.5], [np.nan, np.nan]], equal_nan=True)
    assert network.attributes["load"] == [2.5, None]
    drawn = '<node id="n{0}"><data key="g"><y:ShapeNode><y:Geometry x="{0}" y="4"/><y:NodeLabel>'
    drawn += "N{0}<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>"
    network = load(f"<graphml><graph>{drawn.format(1)}{drawn.format(2)}</graph></graphml>")
    assert (network.names, network.positions.tolist()) == (("N1", "N2"), [[1, 4], [2, 4]])
    assert load(f"{BUSES}mpc.branch = [{branch(1, 2, 1)}];").attributes["Pd"] == [5, 0, 2]


def test_statements_in_a_matpower_case_are_noted_and_not_run():
    network = load(f"{BUSES}mpc.branch = [{branch(1, 2, 0.5)}];\nmpc.branch(:, 4) = 1;\n")
    assert shown(network) == "1-2:2"
    assert "Line 5 changes the branches" in noted(network)


TIMED = '<attvalue for="weight" value="1" start="1"/><attvalue for="weight" value="2" start="2"/>'


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a", graphml('<edge source="a" target="z"/>'), "line 3.*'z'"),
        ("a", graphml('<node id="a"/>'), "line 3.*second node"),
        (
            "a",
            graphml(EACH_WAY + '\n<edge source="a" target="c"/>', WEIGHT.format("")),
            "line 4.*missing",
        ),
        ("a", graphml("<hyperedge/>"), "hyperedges"),
        ("a", graphml("")[:-4], "line 3.*broken"),
        ("a", '<!DOCTYPE g [<!ENTITY e "ha">]>' + graphml('<node id="&e;"/>'), "not expanded"),
        ("a", graphml("<x>" * 200), "nested"),
        ("a", GEXF.format("", f'<edge source="a" target="b">{TIMED}</edge>'), "changes with time"),
        ("a", "graph [ " + "x [ " * 200, "nested"),
        ("a", "graph [\nnode [ id 1 ]\nedge [ source 1", "line 3"),
        ("a", "[" * 100_000, "nested"),
        ("a", '{"nodes": [],\n"links": [1,]}', "line 2"),
        ("a", '{"rows": []}', "no links"),
        ("a", f"*Vertices {10**12}\n*Edges\n1 2\n", "limit"),
        ("a", "*Vertices 2\n*Edges\n1 3\n", "line 3.*1 to 2"),
        ("a", "*Vertices 2\n*Edges\n1 2 NA\n", "line 3.*not a number"),
        ("a.graph", f"{10**12} 1\n2\n1\n", "limit"),
        ("a.graph", "3 1\n2\n3\n", "line 2.*in turn"),
        ("a.graph", "2 1 1\n2 5\n1 6\n", "line 2.*another weight"),
        ("a", f"{BUSES}mpc.branch = [\n{branch(1, 2, 0)}];", "line 4.*x = 0"),
        ("a", f"{BUSES}mpc.branch = [\n{branch(1, 3, 1)}];", "line 4.*no bus 3"),
        ("a", f"{BUSES}mpc.branch = [\n{branch(1, 2, 'system(1)')}];", "line 4.*not a number"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_the_cause(name, content, message):
    with pytest.raises(InputError, match=message):
        load(content, name)
