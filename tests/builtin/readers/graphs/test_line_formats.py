"""SIF, DIMACS and TNTP."""

import igraph
import pytest

from consensus_sim import InputError, load_network
from typed_files import load, noted, shown


def tntp(links, count=2, header=""):
    return f"<NUMBER OF NODES> 4\n<NUMBER OF LINKS> {count}\n<END OF METADATA>\n{header}\n{links}"


LINKS = "\t2\t1\t500\t6\t;\n\t2\t3\t250\t4;\n"


@pytest.mark.parametrize(
    ("name", "content", "edges"),
    [
        ("a.sif", "a binds b c\t\nb binds a\nb blocks c\n", "a-b a-c b-c"),
        ("a.sif", "New York\tflies to\t\tOslo\tSão Paulo\n", "New York-Oslo New York-São Paulo"),
        ("a.sif", "source\tinteraction\ttarget\na\tx\tb\n", "a-b"),
        ("a.sif", "1 pp 2 3\n", "1-2 1-3"),
        ("a.sif", "a\xa0pp\xa0b\nb pp c\n", "a-b b-c"),
        ("a.txt", "1 pp 2\n2 pd 3\n", "1-2 2-3"),
        ("a.txt", "a pp 2\nb pp 3\n", "a-pp:2 b-pp:3"),
        ("a", 'c a 5" pipe\np sp 3 3\na 1 2 7\nc\na 2 1 7\na 2 3 1\n', "1-2:7 2-3"),
        ("a", "p edge 3 2\nn 1 5\ne 1 2\ne 3 2\n", "1-2 2-3"),
        ("a", "p col 2 1\ne 1 2\ne 2 1\n", "1-2"),
        ("a", "p edge 2 2\ne 1 2 3\ne 2 1 3\n", "1-2:6"),
        ("a", "p clq 3 2\ne 1 2\ne 1 3\n", "1-2 1-3"),
        ("a", "p asn 3 2\nn 1\na 1 2 5\na 1 3 7\n", "1-2:5 1-3:7"),
        ("a", "c PACE\np tw 3 2\n1 2\n3 2\n", "1-2 2-3"),
        ("a.sif", "# exported\n#rust\tcites\ta\n%b\tcites\ta\n", "#rust-a %b-a"),
        ("a.sif", "a cites b\n#rust cites a\n", "#rust-a a-b"),
        ("a", tntp(LINKS), "1-2 2-3"),
        ("a", tntp("700 90 1 ;\n90 8 1 ;\n"), "700-90 8-90"),
    ],
)
def test_the_corners_of_each_format(name, content, edges):
    assert shown(load(content, name)) == edges


def test_sif_keeps_lone_nodes_and_relations():
    network = load("a pp b\nz\nb pd c\n", "a.sif")
    assert network.names == ("a", "b", "z", "c")
    assert network.edge_attributes["relation"] == ["pp", "pd"]
    assert "without edges, from line 2" in noted(network)
    assert "different nodes" in noted(load("Ulm pp b\nULM pp c\n", "a.sif"))


def test_a_number_after_each_sif_line_is_refused_and_the_remedy_reads_it():
    content = "a pp b 0.5\nb pp c 2\n"
    with pytest.raises(InputError, match="--format edgelist --columns 1 3 --weights 4"):
        load(content, "a.sif")
    network = load(content, "a.sif", format="edgelist", columns=("1", "3"), weights="4")
    assert shown(network) == "a-b:0.5 b-c:2"


def test_a_flow_problem_from_igraph_keeps_its_arcs_and_terminals(tmp_path):
    graph = igraph.Graph([(1, 0), (1, 2)], directed=True)
    graph.write_dimacs(str(tmp_path / "a"), source=1, target=2, capacity=[4, 5])
    network = load_network(tmp_path / "a")
    assert (network.terminals, network.arcs.tolist()) == (("2", "3"), [[0, 4], [5, 0]])


def test_dimacs_lengths_and_costs():
    roads = "p sp 2 1\na 1 2 4\n"
    assert "--weights-are resistance" in noted(load(roads))
    assert shown(load(roads, weights_are="resistance")) == "1-2:0.25"
    network = load("p min 2 1\nn 1 5\na 1 2 0 8 3\n", weights="capacity")
    assert (shown(network), network.edge_attributes["cost"]) == ("1-2:8", [3])


@pytest.mark.parametrize(
    ("header", "edges"),
    [
        ("", "1-2:500 2-3:250"),
        ("~ roads of the old town", "1-2:500 2-3:250"),
        ("~ \tInit node \tTerm node \tLength (ft)\tCapacity (veh/h)\t;", "1-2:6 2-3:4"),
        ("~ init_node term_node length capacity ;", "1-2:6 2-3:4"),
    ],
)
def test_tntp_columns_follow_the_header_or_else_the_standard(header, edges):
    network = load(tntp(LINKS, header=header), weights="capacity")
    assert (shown(network), network.node_count) == (edges, 4)
    assert set(network.edge_attributes) == {"capacity", "length"}
    assert (network.arcs > 0).tolist() == [[False, True], [True, False]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.sif", "a pp b\nb c\n", "line 2.*edgelist"),
        ("a.sif", "a\tpp\tb\nb pp c\n", "line 2.*tabs"),
        ("a.sif", "a,pp,b\n", "no line"),
        ("a", f"p sp {10**12} 1\na 1 2 1\n", "limit"),
        ("a", "p sp 3 2\na 1 2 1\n", "promises 2"),
        ("a", "p sp 3 2\na 1 2 1\na 2 3\n", "line 3.*missing"),
        ("a", "p sp 3 1\na 0 2 1\n", "line 2.*1 to 3"),
        ("a", "p sp 3 1\ne 1 2\n", "line 2.*'a'"),
        ("a", "p cnf 3 1\n1 2 0\n", "line 2.*more than from, to"),
        ("a", "p q 3 1\nq r 2 2\n", "line 2.*--format edgelist"),
        ("a", tntp(LINKS, count=3), "promises 3"),
        ("a", tntp(LINKS, count=10**12), "limit"),
        ("a", tntp(LINKS + "\t3\t4\t6\t;\n", count=3), "line 7.*fewer"),
        ("a", "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 5.0;\n", "trips"),
        ("a.tntp", "node X Y ;\n1 5 7 ;\n", "nodes"),
    ],
)
def test_a_refusal_names_the_cause(name, content, message):
    with pytest.raises(InputError, match=message):
        load(content, name)


@pytest.mark.parametrize("first_capacity", ["500", ""])
def test_an_empty_tntp_cell_matters_only_in_a_column_that_is_used(first_capacity):
    links = f"\t2\t1\t{first_capacity}\t6\t;\n\t2\t3\t\t4\t;\n"
    content = tntp(links, header="~ init_node term_node capacity length ;")
    assert shown(load(content, weights="length")) == "1-2:6 2-3:4"
    with pytest.raises(InputError, match="missing weight"):
        load(content, weights="capacity")


def test_tabs_that_only_align_tntp_columns_are_no_empty_cells():
    assert shown(load(tntp("2\t1\t\t5\t;\n2\t3\t\t7\t;\n"), weights="capacity")) == "1-2:5 2-3:7"
