import io

import networkx as nx
import pandas as pd
import pytest

import consensus_sim as cs
from typed_files import load, noted, shown

GAPS = "u,v,weight\na,b,2\nb,c,\nc,d,0\nd,e,4\ne,f,9\n"


@pytest.mark.parametrize(
    ("missing", "taken"), [("0.5", 0.5), ("min", 2), ("median", 4), ("max", 9)]
)
def test_missing_and_zero_weights_are_taken_as_the_option_says(missing, taken):
    network = load(GAPS, missing=missing)
    assert network.weights.tolist() == [2, taken, taken, 4, 9]
    assert f"2 missing or zero weights as {taken}," in noted(network)
    assert load(GAPS, missing=missing, weights_are="resistance").weights[1] == 1 / taken


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (GAPS, {}, "line 3.*missing weight.*--missing"),
        ("a b 0\n", {"weights_are": "resistance"}, "zero resistance.*--missing"),
        ("a b 0\n", {"missing": "min"}, "Give --missing a number"),
        ("a b -1\nb c 1\n", {"missing": 1}, "negative"),
        (GAPS, {"missing": 0}, "greater than 0"),
        ("u,v,active\na,b,0\n", {}, "Every link"),
    ],
)
def test_a_refusal_names_the_cause(content, options, message):
    with pytest.raises(cs.InputError, match=message):
        load(content, **options)


def test_the_option_gets_a_note_where_it_has_no_effect():
    assert "no effect" in noted(cs.simulate("ring:6", missing=1))


def test_a_power_case_may_have_its_unlimited_ratings_and_zero_reactances_filled():
    case = "mpc.bus = [1; 2; 3];\nmpc.branch = [1 2 0 0.5 0 80; 2 3 0 0 0 0];\n"
    assert shown(load(case, missing="max")) == "1-2:2 2-3:2"
    assert shown(load(case, missing="max", weights="rateA")) == "1-2:80 2-3:80"


@pytest.mark.parametrize(
    ("heading", "on", "off"),
    [("in_service", True, False), ("active", 1, 0), ("In service", "yes", "no")],
)
def test_links_out_of_service_are_left_out(heading, on, off):
    rows = [("a", "b", 2, on), ("b", "c", 3, on), ("a", "b", 5, off), ("c", "d", None, off)]
    frame = pd.DataFrame(rows, columns=["bus0", "bus1", "weight", heading])
    frame.to_excel(workbook := io.BytesIO())
    graph = nx.from_pandas_edgelist(frame, "bus0", "bus1", True, nx.MultiGraph)
    for network in (
        *map(cs.load_network, (frame, graph)),
        *map(load, (frame.to_csv(), workbook.getvalue())),
    ):
        assert (shown(network), network.names) == ("a-b:2 b-c:3", tuple("abc"))
        assert f"2 links whose {heading!r} is false" in noted(network)


def test_active_power_is_not_a_state():
    assert shown(load("u,v,active\na,b,0\nb,c,1\nc,d,2.5\n")) == "a-b b-c c-d"
