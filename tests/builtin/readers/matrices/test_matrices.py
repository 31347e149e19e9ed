import io
import pickle

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from consensus_sim import InputError
from typed_files import load, noted, shown


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0\n",
        "node;a;b;c\na;0;2,0;0\nb;2;0;3\nc;0;3;0\n",
        "  a b c\na 0 2 0\nb 2 0 3\nc 0 3 0\n",
        "a,b,c\n0,2,0\n2,0,3\n0,3,0\n",
        "a,0,2,0\nb,2,0,3\nc,0,3,0\n",
        ",c,a,b\na,0,0,2\nb,3,2,0\nc,0,0,3\n",
        ",a,b,c\na,,,\nb,2,,\nc,,3,\n",
        ",a,b,c\na,,2,\nb,,,3\nc,,,\n",
        "||a|b|c|\n|---|---|---|---|\n|a|0|2|0|\n|b|2|0|3|\n|c|0|3|0|\n",
        ",a,b,c\na,-,2,0\nb,2,-,3\nc,0,3,-\n",
        ",a,b,c,sum\na,0,2,0,2\nb,2,0,3,5\nc,0,3,0,3\n",
        ",a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0\nTotal,2,5,3\n",
        ",a,b,c,Grad\na,0,2,0,2\nb,2,0,3,5\nc,0,3,0,3\nGrad,2,5,3,10\n",
        "a,b,c,Total\n0,2,0,2\n2,0,3,5\n0,3,0,3\n",
        "name,a,b,c,Remarks\na,0,2,0,checked\nb,2,0,3,\nc,0,3,0,new in 2020\n",
        "name,a,b,c\na,0,2,0,checked\nb,2,0,3\nc,0,3,0\nSource: survey\n",
        "name,zone,a,b,c,people\na,x,0,2,0,70\nb,y,2,0,3,80\nc,y,0,3,0,90\n",
        "a,b,c,name\n0,2,0,a\n2,0,3,b\n0,3,0,c\n",
        "0,2,0,a\n2,0,3,b\n0,3,0,c\n",
        "a,0,2,0,old\nb,2,0,3,new\nc,0,3,0,gone\n",
        '"a" "b" "c"\n"a" NA 2 NA\n"b" 2 NA 3\n"c" NA 3 NA\n',
        "From,A.,B.,C.\na,0,2,0\nb,2,0,3\nc,0,3,0\n",
        "Links\n\n,a,b,c\na,0,2,0\nb,2,0,3\nc,0,3,0\n",
        '"","V1","V2","V3"\n"a",0,2,0\n"b",2,0,3\n"c",0,3,0\n',
    ],
)
def test_labels_may_be_above_beside_or_both(content):
    network = load(content)
    assert (network.format, network.names, shown(network)) == (
        "matrix",
        tuple("abc"),
        "a-b:2 b-c:3",
    )


@pytest.mark.parametrize(
    ("content", "format", "edges"),
    [
        ("0 1 1\n1 0 0\n1 0 0\n", "matrix", "0-1 0-2"),
        ("0,1,2\n0,1,1\n1,0,0\n1,0,0\n", "matrix", "0-1 0-2"),
        (",5,7,9\n5,0,1,1\n7,1,0,0\n9,1,0,0\n", "matrix", "5-7 5-9"),
        (",1,1\n1,,0\n1,0,\n", "matrix", "0-1 0-2"),
        (",.5,2\n.5,,0\n2,0,\n", "matrix", "0-1:0.5 0-2:2"),
        (".5 .5\n.5 .5\n", "matrix", "0-1:0.5"),
        ("0,2,1\n2,0,4\n1,4,0\n3,6,5\n", "matrix", "0-1:2 0-2 1-2:4"),
        ("0,2,1,3\n2,0,4,6\n1,4,0,5\n", "matrix", "0-1:2 0-2 1-2:4"),
        ("0,2,1,3\n2,0,4,6\n1,4,0,5\n3,6,5,14\n", "matrix", "0-1:2 0-2 1-2:4"),
        (",a,b,c,Degree\na,0,2,1,3\nb,0,0,4,4\nc,0,0,0,0\n", "matrix", "a-b:2 a-c b-c:4"),
        (",a,b,c,Remarks\na,0,2,1,\nb,0,0,4,\nc,0,0,0,\n", "matrix", "a-b:2 a-c b-c:4"),
        (",a,b\na,False,True\nb,True,False\n", "matrix", "a-b"),
        ("source,２,3.0\n1,2,\n2,,4\n", "matrix", "1-2:2 2-3:4"),
        ("source,x,y,z\na,1,0,1\nb,1,1,0\nc,0,0,1\n", "matrix", "a-x a-z b-x b-y c-z"),
        ("from,V1,V2,V3\na,0,2,0\nb,0,0,3\nc,0,0,0\n", "matrix", "a-b:2 b-c:3"),
        ("0 1 0\n0 0 1\n1 1 0\n", "matrix", "0-1 0-2 1-2"),
        ("1 2 3\n2 3 1\n3 1 2\n", "edgelist", "1-2:3 1-3:2 2-3"),
        ("0 1 1\n1 2 1\n2 0 1\n", "edgelist", "0-1 0-2 1-2"),
        ("source,target,weight\n0,1,2\n2,0,1\n1,2,0\n", "edgelist", "0-1:2 0-2"),
    ],
)
def test_a_small_square_table_is_judged_by_its_entries(content, format, edges):
    network = load(content)
    assert (network.format, shown(network)) == (format, edges)


def test_the_choice_is_noted_and_can_be_overridden():
    content = "1 2 3\n2 3 1\n3 1 2\n"
    assert "--format matrix" in noted(load(content))
    assert shown(load(content, format="matrix")) == "0-1:2 0-2:3 1-2"
    assert "--format edgelist" in noted(load("0 1 1\n1 0 0\n1 0 0\n"))
    assert "direction of 2 edges" in noted(load("0 1 0\n0 0 1\n1 1 0\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 0 1 0\n1 0 1 0 0\n0 1 0 0 1\n", "not square"),
        (",x,y,z\na,1,0,1\nb,0,1,0\n", "not square"),
        (",x,y,z\na,1,0,1\nb,1,1,0\nc,0,0,1\n", "no label that is both"),
        (",a,b,c\na,0,2,0\nb,2,0,?\nc,0,3,0\n", "line 3.*not a number"),
        (",a,b,c\na,0,2,0\nb,2,0,-3\nc,0,3,0\n", "line 3.*negative"),
        ("[[0.5, 0.5, 0], [0.5, 0, 0.5], [0, NaN, 1]]", "row 3"),
        ("0 1 1\n1 0 nan\n1 1 0\n", "line 2"),
        ("0 1 1 0 0\n1 0 1 0\n1 1 0 1 0\n0 0 1 0 1\n0 0 0 1 0\n", "line 2"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 1\n", "2 × 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 3\n", "promises 2"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n0 2\n", "line 3.*1 to 3"),
        (f"%%MatrixMarket matrix coordinate pattern general\n{10**12} {10**12} 1\n1 2\n", "limit"),
        (f"%%MatrixMarket matrix array real general\n{10**6} {10**6}\n1\n", "promises"),
        (saved(np.save, np.array([{}, {}])), "pickled"),
        (saved(np.savez, a=np.eye(2), b=np.eye(2)), "a, b"),
        (saved(np.save, np.eye(3)).replace(b"(3, 3), }     ", b"(9999999, 3),}"), "too short"),
        (saved(sparse.save_npz, sparse.coo_array((10**12, 10**12))), "limit"),
        (pickle.dumps(np.eye(9)), "neither text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_a_refusal_names_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    "save",
    [
        np.save,
        np.savez_compressed,
        np.savetxt,
        lambda file, a: np.save(file, np.asfortranarray(a.astype(">f8"))),
        lambda file, a: sparse.save_npz(file, sparse.csr_array(a)),
        lambda file, a: scipy.io.mmwrite(file, a),
        lambda file, a: scipy.io.mmwrite(file, a, symmetry="general"),
        lambda file, a: scipy.io.mmwrite(file, sparse.coo_array(a)),
        lambda file, a: scipy.io.mmwrite(file, sparse.coo_array(a), symmetry="general"),
    ],
)
@pytest.mark.parametrize("size", [3, 4, 9])
def test_what_numpy_and_scipy_write_reads_back(save, size):
    rng = np.random.default_rng(size)
    upper = np.triu(rng.integers(0, 4, (size, size)) / 4, 1)
    network = load(saved(save, upper + upper.T))
    assert np.array_equal(network.adjacency(network.weights).toarray(), upper + upper.T)


def test_an_array_of_edges_is_an_edge_list():
    assert shown(load(saved(np.save, np.array([[5, 7, 0.5], [7, 9, 2]])))) == "5-7:0.5 7-9:2"


@pytest.mark.parametrize(
    "content",
    [
        "%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 2\n3 2 3\n",
        "%%MatrixMarket matrix coordinate integer symmetric\n2 1 2\n3 2 3\n",
        "3 3 2\n2 1 2\n3 2 3\n",
    ],
)
def test_matrix_market_may_lack_its_banner_or_size_line(content):
    network = load(content, "net.mtx")
    assert (network.names, shown(network)) == (("1", "2", "3"), "1-2:2 2-3:3")


@pytest.mark.parametrize(
    ("content", "arcs"),
    [
        (",a,b\na,1/2,1/2\nb,1/4,3/4\n", [0.5, 0.25]),
        ("a;b\n50%;50%\n25 %;75 %\n", [0.5, 0.25]),
        ("0.5 0.5\n0.25 0.75\n", [0.5, 0.25]),
        ("0,5 0,5\n0,25 0,75\n", [0.5, 0.25]),
        ("[[0.5, 0.5], [0.25, 0.75]]", [0.5, 0.25]),
        ('[[null, "1/2"], ["1/4", 0]]', [0.5, 0.25]),
        (",BOB,ANN\nAnn,0.5,0.5\nBob,0.75,0.25\n", [0.5, 0.25]),
        ('"","V1","V2"\n"a",0.5,0.5\n"b",0.25,0.75\n', [0.5, 0.25]),
        ("a,1,0\nb,0.25,0.75\n", [0, 0.25]),
    ],
)
def test_a_small_stochastic_matrix_is_read_however_it_is_typed(content, arcs):
    network = load(content)
    assert (network.format, network.arcs.tolist()) == ("matrix", [arcs])


def test_nested_lists_are_edges_if_they_start_with_node_numbers():
    assert shown(load("[[1, 2, 0.5], [2, 3, 4], [3, 1, 2]]", "a.json")) == "1-2:0.5 1-3:2 2-3:4"
    hollow = "[[0, 1, 2], [1, 0, 3], [2, 3, 0]]"
    assert shown(load(hollow, "a.json")) == "0-1 0-2:2 1-2:3"
    assert shown(load(hollow, "a.json", format="edgelist")) == "0-1:5"


def test_a_missing_entry_does_not_become_an_edge_of_unit_weight():
    with pytest.raises(InputError, match=r"line 2.*lacks an entry"):
        load(",a,b,c\na,0,1,NA\nb,1,0,1\nc,0,1,0\n", weights="unit")
