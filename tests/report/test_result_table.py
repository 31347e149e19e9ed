"""Results side by side."""

import pandas as pd
import pytest

import consensus_sim as cs


def test_a_list_of_results_prints_and_becomes_a_frame():
    results = [cs.attack("ring:8", budget, "greedy") for budget in (1, 2)]
    rows = cs.table(results)
    assert pd.DataFrame(rows).value.tolist() == [result.value for result in results]
    assert f"{results[1].value:.6g}" in str(rows).splitlines()[-1]


def test_results_of_any_kind_go_by_their_names():
    found = cs.assess("path:5", 1)
    rows = cs.table({"<b>": found, "split": cs.attack("path:5", 1, allow_disconnect=True)})
    assert (rows[0]["name"], rows[0]["severed"]) == ("<b>", 2)
    assert "diverges" in str(rows) and "&lt;b&gt;" in rows._repr_html_()


def test_anything_else_is_refused():
    assert str(cs.table([])) == "No results."
    with pytest.raises(cs.InputError, match="is not a result"):
        cs.table([3])
    with pytest.raises(cs.InputError, match="is not a result"):
        cs.table(3)


def test_one_record_makes_one_row(record):
    (row,) = cs.table(record("greedy", 4.0, budget=2))
    assert (row["adversary"], row["budget"], row["network"]) == ("greedy", 2, "ring:8")
