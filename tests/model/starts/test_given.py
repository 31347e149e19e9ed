from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import consensus_sim as cs
import literal

EPOCH = 1_700_000_000_000_000_000
TICKS = [0, 300, 100, 401]
CLOCKS = [EPOCH + tick for tick in TICKS]
GRAPH = nx.complete_graph(4)
nx.set_node_attributes(GRAPH, dict(enumerate(CLOCKS)), "clock")


def start_of(initial, nodes="abc"):
    return literal.problem_of(nx.complete_graph(nodes), initial=initial).initial.tolist()


@pytest.mark.parametrize(
    "initial",
    [
        CLOCKS,
        ",".join(map(str, CLOCKS)),
        np.array(CLOCKS),
        dict(enumerate(CLOCKS)),
        list(map(Decimal, CLOCKS)),
        pd.Series(CLOCKS),
        pd.Series(pd.to_datetime(CLOCKS)),
        pd.DataFrame({"node": range(4), "value": CLOCKS, "load": 0.5})[::-1],
        "clock",
    ],
)
def test_a_large_offset_costs_no_digits(initial):
    run = cs.simulate(GRAPH, initial=initial)
    assert run.value == cs.simulate(GRAPH, initial=TICKS).value
    assert f"Subtracted {EPOCH} " in " ".join(run.notes)


@pytest.mark.parametrize(
    ("cell", "unit"), [("1700000000000000{:03}", 1), ("17,000000000000000{:03}", 1e-18)]
)
def test_a_file_keeps_its_digits_and_its_notes(tmp_path, cell, unit):
    rows = [f"{node};{cell.format(tick)}\n" for node, tick in enumerate(TICKS)]
    (tmp_path / "start.csv").write_text("".join(rows) + "Total;0\n")
    result = cs.attack(GRAPH, 1, initial=tmp_path / "start.csv")
    assert result.value / unit**2 == pytest.approx(cs.attack(GRAPH, 1, initial=TICKS).value)
    assert all(word in " ".join(result.notes) for word in ("Subtracted", "totals on line 5"))


@pytest.mark.parametrize("values", [[1000.1, 1000.2, 1000.4], [10**15, 10**15 + 1, 10**15 + 3]])
def test_values_that_lose_nothing_stay_as_they_are(values):
    assert start_of(",".join(map(str, values))) == values


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"load": [3, 1, 2]}, list("cab")),
        pd.DataFrame({"town": list("cab"), "load": [3, 1, 2]}),
        pd.DataFrame({"town": [*"cab", "Total"], "load": [3, 1, 2, 6]}),
        pd.DataFrame({"load": ["1", "4/2", "300%"]}),
        pd.DataFrame({"zone": [7, 8, 9], "value": [3, 1, 2], "node": list("cab")}, [4, 9, 6]),
    ],
)
def test_a_frame_is_aligned_by_its_names(frame):
    assert start_of(frame) == [1, 2, 3]


@pytest.mark.parametrize("heading", ["node", "sensor"])
def test_numbered_names_are_no_start_vector(heading):
    assert start_of(pd.DataFrame({heading: [2, 0, 1], "load": [9, 7, 8]}), 3) == [7, 8, 9]


@pytest.mark.parametrize(
    ("initial", "nodes", "message"),
    [
        (pd.DataFrame({"node": [2, 0, 1]}), 3, "without values"),
        (pd.Series(["low", "mid", "top"]), 3, "row 0: 'low' is not a number"),
        (pd.Series([1, 2, 3], [7, 8, 9]), "abc", "no node '7'"),
        (pd.DataFrame({"town": list("abx"), "load": 1}), "abc", "no node 'x'"),
        (pd.Series([1, 2, 3, 4], list("abca")), "abc", "two values"),
        (pd.Series([1, None, 3], dtype="Int64"), "abc", "row 1.*missing"),
    ],
)
def test_a_refusal_names_the_cause(initial, nodes, message):
    with pytest.raises(cs.InputError, match=message):
        start_of(initial, nodes)


def test_columns_of_floats_are_start_vectors_though_they_could_name_the_nodes():
    rows = [[2.0, 5.0], [0.0, 6.0], [1.0, 7.0]]
    assert start_of(pd.DataFrame(rows, columns=["a", "b"]), 3) == rows
