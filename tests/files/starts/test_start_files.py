import pytest

from consensus_sim import InputError
from consensus_sim.files.starts.start_files import read_start
from typed_files import load


@pytest.fixture
def start(tmp_path):
    def read(content, edges="a b\nb c\nx y\n"):
        (tmp_path / "start.csv").write_text(content)
        return read_start(tmp_path / "start.csv", load(edges, largest_component=True)).tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        "c,3\na,0.5\nb,-2\n",
        "Start\n\nNode;Value\nb;-2\na;0,5\nc;3\nx;\n",
        "value,node\n0.5,a\n-2,b\n3,c\n",
        "0.5 a\n-2 b\n3 c\n",
        ",0\na,0.5\nb,-2\nc,3\n",
        ",node,load\n0,a,0.5\n1,b,-2\n2,c,3\n",
        "node,zone,value,town\na,1,0.5,Rome\nb,1,-2,Bern\nc,2,3,Oslo\n",
        "Rows,3\nnode,value\na,0.5\nb,-2\nc,3\n",
        "0.5\n-2\n3\n",
        "a,1/2\nb,-2\nc,300%\n",
        "node,value\na,0.5\nb,-2\nc,3\nTotal,1.5\nMean,0.5\n",
        "value\n0.5\n-2\n3\nSum,1.5\n",
        "0,1\na,0.5\nb,-2\nc,3\nx,0\ny,0\n",
        "Unnamed: 0,node,load\n0,a,0.5\n1,b,-2\n2,c,3\n",
        "x0\n0.5\n-2\n3\n",
        "0.5, -2, 3\n",
        "Start values,2020\n\nvalue\n0,5\n-2\n3\n",
        "value,remark\n0.5,low\n-2,\n3,high\n",
    ],
)
def test_every_layout_gives_the_same_vector(start, content):
    assert start(content) == [[0.5], [-2], [3]]


def test_several_values_make_several_columns(start):
    assert start("node,x,y\nb,3,4\na,1,2\nc,5,6\n") == [[1, 2], [3, 4], [5, 6]]
    assert start("0.5 2\n3 4\n5 6\n") == [[0.5, 2], [3, 4], [5, 6]]


def test_row_numbers_and_names_are_no_values(start):
    assert start(",sensor,load\n0,2,7\n1,0,8\n2,1,9\n", "0 1\n1 2\n") == [[8], [9], [7]]
    assert start("a,1\nTotal,2\n", "a Total\n") == [[1], [2]]
    with pytest.raises(InputError, match="without values"):
        start("node\n1\n2\n3\n", "1 2\n2 3\n")


@pytest.mark.parametrize("row", ["{} {}", "{},{}", '"{}",{}', "{};{}"])
def test_a_name_may_be_a_tuple(start, row):
    content = row.format((0, 1), 7) + "\n" + row.format((0, 0), 8)
    assert start(content, "(0, 0) (0, 1)\n") == [[8], [7]]


def test_whole_values_are_not_taken_for_numbered_nodes(start):
    assert start("2 1\n3 2\n1 3\n", "1 2\n2 3\n") == [[3], [1], [2]]
    assert start("value,node\n2,1\n3,2\n1,3\n", "1 2\n2 3\n") == [[2], [3], [1]]
    assert start("0,5\n0,25\n1\n", "1 2\n2 3\n") == [[0.5], [0.25], [1]]
    assert start("0.5 3\n7 1\n8 2\n", "1 2\n2 3\n") == [[7], [8], [0.5]]
    assert start("1.0 7\n2.0 8\n3.0 9\n", "1 2\n2 3\n") == [[7], [8], [9]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,1\nb,2\n", r"no value for 1 node \('c'\)"),
        ("a,1\nb,2\nc,3\na,1\n", "line 4.*line 1"),
        ("aa,1\na,1\nb,2\nc,3\n", "line 1.*no node 'aa'"),
        ("a,n/a\nb,2\nc,3\n", "line 1.*missing"),
        ("a,low\nb,2\nc,3\n", "line 1.*not a number"),
        ("node,value\na,\nb,2\nc,3\n", "line 2"),
        ("a,1\nb,nan\nc,3\n", "line 2"),
        ("a,1\nb,2,5\nc,3\n", "line 1"),
        ("node,value\na,1,5\nb,2,5\nc,3,5\n", "line 2.*more cells"),
        ("1\n2\n", "2 values.*3 nodes"),
        ("", "no values"),
    ],
)
def test_a_refusal_names_the_cause(start, content, message):
    with pytest.raises(InputError, match=message):
        start(content)
