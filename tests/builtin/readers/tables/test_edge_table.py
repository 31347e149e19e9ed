import networkx as nx
import numpy as np
import pytest

from consensus_sim import InputError, load_network
from typed_files import load, noted, shown

WEIGHTED = [
    "a,b,0.5\nb,c,4",
    "a b 0.5\nb\tc   4  \n",
    "a b 0,5\nb c 4\n",
    "a;b;0,5\nb;c;4\n",
    "a\t\tb\t0.5\nb\tc\t4\n",
    'a,b,"0,5"\nb,c,4\n',
    "a, b, .5\n b ,c,\t4.\n",
    "a -> b 0.5\nb -> c 4\n",
    "a b 0.5 # thin\nb c 4 % it's 5\" wide\n",
    "// links\n% more\na b 0.5\n\n# b d 1\nb c 4\n",
    "a b {'weight': 0.5, 'via': 'x, y'}\nb c {'weight': np.int64(4)}\n",
    "WEIGHT,Target,SOURCE\n0.5,b,a\n4,c,b\n",
    "source,target,weight,\na,b,0.5,\n,,,\nb,c,4,\n,,,\n",
    "sep=;\nVon;Nach;Gewicht\na;b;0,5\nb;c;4\n",
    ",source,target,weight\n0,a,b,0.5\n1,b,c,4\n",
    ",u,v,weight\n0,a,b,0.5\n1,b,c,4\n",
    '"from" "to" "weight"\n"1" "a" "b" 0.5\n"2" "b" "c" 4\n',
    "Grid of 2020\nExported by,Planning\n\nfrom_bus,to_bus,km,Weight (S)\na,b,9,0.5\nb,c,9,4\n",
    "source,target,weight\na,b,0.5\nb,c,4\nTotal,,4.5\n",
    "source,target,weight\na,b,0.5\nsource,target,weight\nb,c,4\n",
    "| from | to | weight |\n|---|---|--:|\n| a | b | 0.5 |\n| b | c | 4 |\n",
    "```csv\nsource,target,weight\na,b,0.5\nb,c,4\n```\n",
    "source,target,weight\n-,-,S\na,b,0.5\nb,c,4\n",
    "source,target,weight;;\na,b,0.5;;\nb,c,4;;\n",
    '"source,target,weight"\n"a,b,0.5"\n"b,c,4"\n',
    "0,1,2\na,b,0.5\nb,c,4\n",
    "# from here to\na b 0.5\nb c 4\n",
    "a,b,weight\na,b,0.5\nb,c,4\n",
    "id,here,there,value\n1,a,b,0.5\n2,b,c,4\n",
    "start_time,end_time,node1,node2,w\n1,2,a,b,0.5\n3,4,b,c,4\n",
    "# weight from to\n0.5 a b\n4 b c\n",
    "a,b,1/2\nb,c,400%\n",
    ",,here,there,weight\nold,0,a,b,0.5\nnew,0,b,c,4\n",
    "level_0,level_1,0\na,b,0.5\nb,c,4\n",
    "here,there,0\na,b,0.5\nb,c,4\n",
    "km,here,there,weight\n2.5,a,b,0.5\n1.5,b,c,4\n",
    "source,target,weight\na,b,0.5\nb,c,4\nMean,,2.25\n",
    "My small network of pipes\n\na,b,0.5\nb,c,4\n",
    "My small network of pipes\na b 0.5\nb c 4\n",
    "3 2\na b 0.5\nb c 4\n",
    "a\xa0,b,0.5\nb,\u200bc\xa0,4\n",
]


@pytest.mark.parametrize("content", WEIGHTED)
def test_a_weighted_list_equals_its_clean_twin(content):
    assert shown(load(content)) == "a-b:0.5 b-c:4"


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("NA,007\n007,7\nnan,7", "007-7 007-NA 7-nan"),
        ("a x#1\na x#2\n", "a-x#1 a-x#2"),
        ("#python #java\n#java #go\n", "#go-#java #java-#python"),
        ("source,target\n#1,a\na,#2\n", "#1-a #2-a"),
        ("#Nodes #Edges\n1 2\n2 3\n", "1-2 2-3"),
        ('"Smith, J","O""Neil"\n5" pipe,"Smith, J"\n', '5" pipe-Smith, J O"Neil-Smith, J'),
        ('"New York" Boston\nBoston "St Paul"\n', "Boston-New York Boston-St Paul"),
        ("Bus 1,Bus 2\nBus 2,Bus 3\n", "Bus 1-Bus 2 Bus 2-Bus 3"),
        ("Bus 1\tBus 2\nBus 2\tBus 3\n", "Bus 1-Bus 2 Bus 2-Bus 3"),
        ("Smith, J;Doe, K\nDoe, K;Poe, E\n", "Doe, K-Poe, E Doe, K-Smith, J"),
        ("a,b\n", "a-b"),
        ("u v\nv w\n", "u-v v-w"),
        ("u v\n1 2\n", "1-2"),
        ("n1,n2\nn3,n4\n", "n1-n2 n3-n4"),
        ("Two words\nx y\n1 2\n2 3\n", "1-2 2-3"),
        ("name,friend\nAl,Bo\n", "Al-Bo"),
        ("hub,1\n1,2\n2,3\n", "1-2 1-hub 2-3"),
        ("gene1,gene2\nTP53,MDM2\nMDM2,AKT\n", "AKT-MDM2 MDM2-TP53"),
        ("City A,City B\nRome,Bern\n", "Bern-Rome"),
        ("source a\na target\nsource target\n", "a-source a-target source-target"),
        ("source target 2\nsource a 3\na target 4\n", "a-source:3 a-target:4 source-target:2"),
        ("source,target\nsource,a\na,target\n", "a-source a-target"),
        ("u,v\n1E+00,2\n１,1.2E+03\n2,1\xa0200\n", "1-1200 1-2 1200-2"),
        ("1.0,2.0\n2,3.0\n", "1-2 2-3"),
        ("1.000000000000000000e+00 1.200000000000000000e+01\n", "1-12"),
        ("1.1 1.10\n1.10 1.2\n1.2 1.1\n", "1.1-1.10 1.1-1.2 1.10-1.2"),
        ("4 5\n1 2\n2 3\n3 4\n4 1\n1 3\n", "1-2 1-3 1-4 2-3 3-4"),
        ("3 2\n1 2\n1 3\n", "1-2 1-3 2-3"),
        ("3 3 2\n1 2\n2 3\n", "1-2 2-3"),
        ("3\n1 2\n2 3\n", "1-2 2-3"),
        ("1 2 1e9\n2 3 2e9\n", "1-2:1e+09 2-3:2e+09"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "(0, 0)-(0, 1) (0, 1)-(1, 1)"),
        ("% bip unweighted\n1 1\n1 2\n2 1\n", "L1-R1 L1-R2 L2-R1"),
        ("% sym unweighted\n1 2 1 99\n2 1 1 99\n1 2 1 100\n", "1-2"),
        ("source,target\n'=1+1,'t Zand\n", "'t Zand-=1+1"),
    ],
)
def test_names_headers_and_size_lines_are_told_apart(content, edges):
    assert shown(load(content)) == edges


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("from,to,length\na,b,7\nb,c,9\n", "'length'"),
        ("here,there,timestamp\na,b,7\nb,c,9\n", "'timestamp'"),
        ("# source target time\na b 7\nb c 9\n", "'time'"),
        ("here,there,km,remark\na,b,7,\nb,c,9,\n", "'km'"),
        ("a b 1082040961\nb c 1082155839\n", "times"),
        ("a b 20200131\nb c 20211201\n", "times"),
        ("a,b,fibre\nb,c,copper\n", "no numbers"),
        ("a b {'km': 7}\nb c {'km': 9}\n", "'km'"),
        ("# Directed graph\na b\nb c\n", "direction of 2 edges"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", "direction of 1 edge"),
        ("a b\n#a c\nb c\n", "1 line for comments, from line 2"),
    ],
)
def test_what_is_left_out_is_noted(content, note):
    network = load(content)
    assert shown(network) == "a-b b-c"
    assert note in noted(network)


def test_guesses_are_noted():
    assert "line 1 for an edge" in noted(load("Kunde,Lieferant\na,b\nb,c\n"))
    assert "'Bonn' and 'bonn'" in noted(load("a,Bonn\nbonn,a\n"))
    assert "'NaN' for a name" in noted(load("1 2\n2 3\n3 4\n4 NaN\n"))
    assert "column 3 for the weights" in noted(load("a b 2 7\nb c 3 8\n"))
    assert not load("source,target,weight\na,b,1\n").notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a b 1\nb c -2\n", "line 2.*negative"),
        ("# c\n\na b 1\nb c\nc d 1\n", "line 4.*missing weight"),
        ("a b\nb c 2\nc d 1\n", "line 1.*missing weight"),
        ("a,b,n/a\nb,c,2\nc,a,1\n", "line 1.*missing weight.*--missing"),
        ("a,b,low\nb,c,2\nc,a,1\n", "line 1.*'low' is not a number"),
        (",Ann,Bob,Cy\n", "labels of a matrix"),
        ("name,1,2,3,4\n", "labels of a matrix"),
        (",Ann,Bob,Cy\nAnn,0,1,2\n", "labels of a matrix"),
        ("a b 1\nb c inf\n", "line 2.*not finite"),
        ("a b 1_0\nb c 1\n", "line 1.*not a number"),
        ('source,target,note,weight\na,b,"two\nlines",1\nb,c,,x\n', "line 4"),
        ("source,target,weight\na,b,0,5\nb,c,4\n", "line 2.*more cells"),
        ("a,b,0,5\nb,c,4\nc,d,4\n", r"line 1.*decimal comma in it\.$"),
        ("from,to\na,b,new\nb,c\n", "line 2.*--columns"),
        ("Bonn Trier\nNew York Bonn\nTrier Rome\n", "line 2.*quotes"),
        ("New York Bonn\nBonn Trier\nTrier Rome\n", "line 1.*quotes"),
        ("a;b\nb,c\nc,d\nd,e\n", "line 1.*lacks a node"),
        ("1: 2\n2: 3\n", "colon"),
        ("Bus 1 Bus 2\nBus 2 Bus 3\n", "--columns"),
        ("1 2 3 4\n2 3\n3 4\n", "adjlist"),
        ("0.5,a,b\n4,b,c\n", "--columns"),
        ("0.5,0.3,0.2\n0.1,0.8,?\n0.25,0.75,0\n", "--columns"),
        ("0.5 0.5 0\n0.5 0 0.5\n", "looks like a matrix"),
        ("(1, 2)\n(2, 3)\n", "bracket"),
        ("a,b\nb\nb,c\n", "line 2.*lacks a node"),
        ("a,b\n#N/A,b\nb,c\n", "line 2.*spreadsheet"),
        ('a,b\n"b,c\nc,d\n', "line 2.*quote"),
        ("a\tb\t1,250\nb\tc\t3\n", "line 1.*1250 or 1.250"),
        ("target,weight\na,1\nb,2\n", "two columns"),
        ("Target,Type,Weight\na,Undirected,1\n", "two columns"),
        ("here,there,weight\n", "no edges"),
        ("Id,Label\n1,a\n2,b\n", "lists nodes"),
        ("source,target\n", "no edges"),
        ("# nothing\n", "no edges"),
        ("", "empty"),
        ("<!DOCTYPE html>\n<html lang=en>\n", "HTML"),
    ],
)
def test_a_refusal_names_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_options_override_the_guess():
    content = "x,y,z,km\n1,a,b,7\n2,b,c,n/a\n"
    assert shown(load(content, columns=("Y", "z"), weights="unit")) == "a-b b-c"
    assert shown(load(content, columns=("2", "3"), weights="x")) == "a-b b-c:2"
    assert shown(load("0.5 a b\n4 b c\n", columns=("2", "3"), weights="1")) == "a-b:0.5 b-c:4"
    assert shown(load("Kunde,Firma\na,b\n", columns=("Kunde", "Firma"))) == "a-b"
    assert shown(load("1 2 3\n2 3\n4\n", format="adjlist")) == "1-2 1-3 2-3"
    with pytest.raises(InputError, match="Did you mean 'km'"):
        load(content, columns=("y", "z"), weights="kms")
    with pytest.raises(InputError, match="no column 9"):
        load(content, columns=("1", "9"))


def test_node_order_is_ascending_for_integers_and_else_by_appearance():
    assert load(f"10 9\n9 -1\n{10**30} 007\n").names == ("-1", "007", "9", "10", str(10**30))
    assert load("10 9\n9 a\n2 10\n").names == ("10", "9", "a", "2")


@pytest.mark.parametrize("seed", range(90))
def test_no_plain_list_of_integers_is_taken_for_something_else(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(rng.integers(3, 7), rng.integers(2, 8), seed)
    first = rng.integers(2)
    separator = rng.choice([" ", ",", "\t", ";"])
    rows = [(*(rng.permutation(edge) + first), rng.integers(2, 5)) for edge in graph.edges]
    rows = rng.permutation(rows)[:, : rng.integers(2, 4)].tolist()
    network = load("".join(separator.join(map(str, row)) + "\n" for row in rows))
    want = [f"{min(r[:2])}-{max(r[:2])}" + "".join(f":{w}" for w in r[2:]) for r in rows]
    assert shown(network) == " ".join(sorted(want))


def test_a_large_table_keeps_every_name_and_every_digit(tmp_path):
    rng = np.random.default_rng(0)
    names = [f"{'é' * (k % 20)}n{k}" for k in range(5000)]
    graph = nx.relabel_nodes(nx.gnm_random_graph(5000, 40_000, 0), dict(enumerate(names)))
    nx.set_edge_attributes(graph, {e: rng.lognormal(0, 20) for e in graph.edges}, "weight")
    nx.write_weighted_edgelist(graph, tmp_path / "large.csv", delimiter=",")
    network = load_network(tmp_path / "large.csv")
    assert network.edge_count == 40_000
    pairs = network.pairs(range(40_000))
    assert network.weights.tolist() == [graph.edges[pair]["weight"] for pair in pairs]
