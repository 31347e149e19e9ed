"""The less common things that the formats' specifications allow."""

import io
import json

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from consensus_sim import InputError
from typed_files import load, noted, shown

NETWORK = '*Network n\n*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2 3\n'
PARTITION = "*Partition kinds\n% a remark\n*Vertices 2\n1\n2\n"
VECTOR = "*vector load\n*vertices 2\n0.5\n4\n"


def test_a_pajek_project_may_hold_its_objects_in_any_order():
    for content in (PARTITION + VECTOR + "*Cluster c\n1\n" + NETWORK, NETWORK + PARTITION + VECTOR):
        network = load(content)
        assert (shown(network), network.notes) == ("a-b:3", ())
        assert network.attributes == {"kinds": [1, 2], "load": [0.5, 4]}
    assert "first network only, of 2" in noted(load(NETWORK + VECTOR + NETWORK))
    with pytest.raises(InputError, match="no network"):
        load(PARTITION)


def test_pajeks_relations_times_and_modes():
    network = load('*Vertices 3\n*Edges :1 "road"\n1 2 1 [1-5]\n*Edges :2\n2 3\n')
    assert network.edge_attributes["relation"] == ["road", "2"]
    assert "all times" in noted(network)
    assert "2 relations" in noted(network)
    assert not load("*Vertices 3 1\n*Matrix\n1 1\n").directed


def named(*names):
    nodes = [{"name": name} for name in names]
    return json.dumps({"nodes": nodes, "links": [{"source": 0, "target": 1}]})


def test_integer_ends_are_names_or_places_and_each_remedy_gives_the_other():
    assert shown(load(named(2, 0, 1))) == "0-1"
    assert "in quotes" in noted(load(named(2, 0, 1)))
    quoted = named("2", "0", "1")
    assert shown(load(quoted)) == "0-2"
    assert 'to "id"' in noted(load(quoted))
    assert shown(load(quoted.replace("name", "id"))) == "0-1"
    assert shown(load(named(7, 8, 9))) == "7-8"


@pytest.mark.parametrize(
    ("options", "marks", "edges"),
    [
        ({"type": "undirected", "multi": True}, {}, "a-b:4"),
        ({"type": "directed", "multi": True}, {}, "a-b:2"),
        ({"type": "mixed", "multi": True}, {}, "a-b:2"),
        ({"type": "mixed", "multi": True}, {"undirected": True}, "a-b:4"),
    ],
)
def test_graphology_says_which_edges_are_parallel(options, marks, edges):
    nodes = [{"key": key, "attributes": {"id": key.upper()}} for key in "ab"]
    links = [
        {"source": u, "target": v, "attributes": {"weight": 2}} | marks for u, v in ("ab", "ba")
    ]
    assert shown(load(json.dumps({"options": options, "nodes": nodes, "edges": links}))) == edges


def test_cytoscapes_flat_list_is_read_as_its_grouped_one():
    graph = nx.Graph([("a", "b", {"weight": 2})])
    graph.add_node("lone", source="survey")
    grouped = nx.cytoscape_data(graph)["elements"]
    flat = grouped["edges"] + grouped["nodes"]
    for content in ({"elements": grouped}, {"elements": flat}, flat):
        network = load(json.dumps(content))
        assert (network.names, shown(network)) == (("a", "b", "lone"), "a-b:2")


def market(kind, body):
    return f"%%MatrixMarket matrix {kind}\n{body}"


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (market("coordinate real symmetric", "3 3 2\n2 1 2.5D+00\n3 2 3.d-1\n"), "1-2:2.5 2-3:0.3"),
        (market("array real symmetric", "2 2\n0D0\n.2D1\n0D0\n"), "1-2:2"),
        (market("coordinate integer general", "3 3 3\n1 2 1\n1 2 1\n2 3 1\n"), "1-2:2 2-3"),
        ("3 2 11 0\n9 2 5\n9 1 5 3 6\n9 2 6\n", "1-2:5 2-3:6"),
        ('graph [ node [ id 1 id 1 label "a" ] node [ label "b" ] ]', ""),
    ],
)
def test_the_corners_of_each_format(content, edges):
    assert shown(load(content)) == edges


@pytest.mark.parametrize(
    "content",
    [
        market("coordinate real skew-symmetric", "3 3 2\n2 1 2\n3 2 3\n"),
        market("array real skew-symmetric", "3 3\n2\n0\n-3\n"),
        market("array complex hermitian", "3 3\n0 0\n0 2\n0 0\n0 0\n3 0\n0 0\n"),
        market("coordinate complex symmetric", "3 3 3\n2 1 0 2\n3 1 0 0\n3 2 1 0\n"),
    ],
)
def test_entries_that_are_no_weights_are_refused_and_the_remedy_gives_scipys_pattern(content):
    with pytest.raises(InputError, match="--weights unit"):
        load(content)
    network = load(content, weights="unit")
    pattern = scipy.sparse.coo_array(scipy.io.mmread(io.StringIO(content))).toarray() != 0
    assert np.array_equal(network.adjacency(network.weights).toarray(), pattern)


def test_both_triangles_of_a_symmetric_matrix_are_noted():
    content = market("coordinate real symmetric", "2 2 2\n2 1 3\n1 2 3\n")
    assert shown(load(content)) == "1-2:6"
    assert "'general'" in noted(load(content))
    assert shown(load(content.replace("symmetric", "general"))) == "1-2:3"


def test_graphml_ports_and_foreign_xml_leave_the_nodes_alone():
    network = load(
        '<graphml><key id="n" attr.name="name"/><graph edgedefault="undirected">'
        '<node id="1"><data key="n">a</data><port name="p"><data key="n">eth0</data></port></node>'
        '<node id="2"><data key="n">b</data><data key="x"><node id="3"/></data></node>'
        '<edge source="1" sourceport="p" target="2"/></graph></graphml>'
    )
    assert (network.names, shown(network)) == (("a", "b"), "a-b")
    with pytest.raises(InputError, match="another file"):
        load("<graphml><graph><locator/></graph></graphml>")


@pytest.mark.parametrize("time", ["start", "startopen", "endopen", "timestamp"])
def test_a_gexf_weight_must_be_the_same_at_all_times(time):
    def timed(*weights):
        values = "".join(f'<attvalue for="0" value="{w}" {time}="{w}"/>' for w in weights)
        return (
            '<gexf><graph><attributes class="edge"><attribute id="0" title="weight" type="float"/>'
            f'</attributes><edge source="a" target="b" weight="2">{values}</edge></graph></gexf>'
        )

    assert shown(load(timed(2, 2))) == "a-b:2"
    with pytest.raises(InputError, match="changes with time"):
        load(timed(2, 3))


def test_a_repeated_gml_key_is_a_list_as_in_networkx():
    graph = nx.Graph([("a", "b", {"weight": [2, 3]})])
    nx.set_node_attributes(graph, {"a": [1, 1], "b": [3, 4]}, "pos")
    content = "\n".join(nx.generate_gml(graph))
    with pytest.raises(InputError, match="not a number"):
        load(content)
    assert load(content, weights="unit").positions.tolist() == [[1, 1], [3, 4]]


def test_pajek_labels_may_have_entities_and_its_lists_signs():
    content = '*Vertices 3\n1 "K&#246;ln"\n2 "R&D"\n3 "&Scaron;"\n*Edgeslist\n1 -2 3\n-2 3\n'
    assert shown(load(content)) == "Köln-R&D Köln-Š R&D-Š"


@pytest.mark.parametrize("rows", [[[2, 3], [0, 4]], [[2, 3], [0, 4], [0, 0]]])
def test_a_bipartite_matrix_of_suitesparse_has_two_sets_of_nodes(rows):
    matrix = sparse.csc_array(np.array(rows, float))
    scipy.io.savemat(matlab := io.BytesIO(), {"Problem": {"A": matrix, "kind": "bipartite graph"}})
    scipy.io.mmwrite(market := io.BytesIO(), matrix, comment=" kind: weighted bipartite graph")
    for file in (matlab, market):
        network = load(file.getvalue())
        assert (shown(network), network.directed) == ("L1-R1:2 L1-R2:3 L2-R2:4", False)
        assert network.node_count == sum(matrix.shape)
