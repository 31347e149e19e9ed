"""Reading scenarios, and everything that is refused before the first run."""

from dataclasses import fields

import pytest

from consensus_sim import InputError
from consensus_sim.batch.scenario.parsing import MAX_RUNS, read_scenario
from consensus_sim.batch.scenario.schema import scenario_schema
from consensus_sim.options import Options
from consensus_sim.studies import prepare

RING = 'budget = 1\nnetwork = "ring:8"\n'


def points(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    return read_scenario(tmp_path / "s.toml").points


@pytest.mark.parametrize(
    ("span", "values"),
    [
        ("{ from = 5, to = 8 }", [5, 6, 7, 8]),
        ("{ from = 1, to = 8, step = 3 }", [1, 4, 7]),
        ("{ from = 3, to = 1, step = -1 }", [3, 2, 1]),
        ("{ from = 0.1, to = 0.3, step = 0.1 }", [0.1, 0.2, 0.3]),
    ],
)
def test_a_range_includes_both_ends(tmp_path, span, values):
    found = points(tmp_path, f"[sweep]\ndiscount = {span}")
    assert repr([point["discount"] for point in found]) == repr(values)


@pytest.mark.parametrize(
    "sweep", ['[sweep]\n"network.nodes"', "[sweep]\nnetwork.nodes", "[sweep.network]\nnodes"]
)
def test_a_dotted_key_may_be_written_in_any_way(tmp_path, sweep):
    found = points(tmp_path, f"{sweep} = {{ from = 5, to = 6 }}")
    assert [point["network.nodes"] for point in found] == [5, 6]


def test_each_case_meets_each_swept_value(tmp_path):
    found = points(
        tmp_path,
        """seed = 4
        network = { family = "ring" }
        sweep = { budget = [1, 2] }
        case = [{ seed = 5 }, { network = "grid:3x3" }]""",
    )
    keys = "seed", "budget", "network.family", "network.source"
    assert [tuple(map(point.get, keys)) for point in found] == [
        (5, 1, "ring", None),
        (5, 2, "ring", None),
        (4, 1, None, "grid:3x3"),
        (4, 2, None, "grid:3x3"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('title = "Köln"\r\nbudget = 1\r\n'.encode(encoding))
    assert read_scenario(tmp_path / "s.toml").title == "Köln"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RING + "repeat = 2", "Did you mean 'repeats'"),
        (RING + 'adversaries = ["exakt"]', "Did you mean 'exact'"),
        (RING + 'adversaries = [{ name = "random", sample = 2 }]', "Did you mean 'samples'"),
        (RING + "adversaries = []", "empty"),
        (RING + "repeats = 0", "repeats cannot be 0"),
        (RING + 'weighting = "metropolos"', "Did you mean 'metropolis'"),
        (RING + 'backend = "igraf"', "Did you mean 'igraph'"),
        (RING + 'initial = "spilt"', "Did you mean 'split'"),
        (RING + "initial = [1, 2]", "length 2"),
        (RING + "protect = [[0, 4]]", "no edge between 0 and 4"),
        (RING + "terminals = [0, 40]", "no node 40"),
        (RING + 'plugins = ["absent.py"]', "no such file"),
        (RING + "harden = 1\ndwell = 2", "Drop dwell"),
        (RING + "[sweep]\nbudget = [1, -1]", "budget cannot be -1"),
        (RING + "[sweep]\nbudgett = [1]", "Did you mean 'budget'"),
        (RING + "[sweep]\nnodes = [5]", "Did you mean 'network.nodes'"),
        (RING + "[sweep]\nbudget = 3", "nothing to sweep"),
        (RING + "[sweep]\nbudget = { from = 3, to = 1 }", "range is empty"),
        (RING + "[sweep]\nbudget = { from = 1, to = 3, stepp = 1 }", "Did you mean 'step'"),
        (RING + '[sweep]\n"adversary.efort" = [1]', "Did you mean 'effort'"),
        (RING + "[sweep]\nseed = [1]\n[[case]]\nseed = 2", "case 1: seed is in .sweep. as well"),
        (RING + "[case]\nseed = 2", r"\[\[case\]\]"),
        (RING + "budget = 2", "line 3|end of document"),
        (RING + 'initial = "C:\\data\\x.csv"\n', "single quotes"),
        ('network = "ring:8"', "no budget"),
        ("budget = 1", "no network"),
        ('budget = 1\nnetwork = "rign:8"', "Did you mean 'ring'"),
        ('budget = 1\nnetwork = "absent.csv"', "no file"),
        ('budget = 1\n[network]\nsorce = "ring:8"', "Did you mean 'source'"),
        ('budget = 1\n[network]\nfamily = "ring"\nnode = 8', "Did you mean 'nodes'"),
        ('budget = 1\n[network]\nsource = "ring:8"\nweight = "unit"', "Did you mean 'weights'"),
        ('[network]\nsource = "ring:8"\nbudget = 1', "Move it above"),
        ('budget = 1\nnetwork = "erdos-renyi:9,p=0"', "Set largest_component = true"),
        ('budget = 1\nnetwork = "grid:2x2"\nweights = "unit"', "periodic"),
        (
            'budget = 1\nterminals = [0, 7]\n[sweep]\nnetwork = ["ring:9", "ring:6"]',
            "'ring:6': ring:6 has no node 7",
        ),
        (RING + "[sweep]\nseed = { from = 0, to = 1e30 }", f"limit is {MAX_RUNS:,}"),
        (RING + "repeats = 1_000_000_000", f"limit is {MAX_RUNS:,}"),
        (RING + "repeats = 1000\n[sweep]\nseed = { from = 1, to = 501 }", "501,000 runs"),
    ],
)
def test_a_fault_is_found_before_anything_is_written(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=f"(?s)s.toml.*({message})"):
        prepare([tmp_path / "s.toml"], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_mapping_cannot_hold_any_object():
    with pytest.raises(InputError, match="cannot hold a set there"):
        read_scenario({"budget": {1}})


def test_the_schema_has_every_option_with_its_bounds():
    schema = scenario_schema()
    keys = schema["properties"]
    assert {each.name for each in fields(Options)} < keys.keys()
    assert (keys["budget"]["type"], keys["budget"]["minimum"]) == ("number", 0)
    assert keys["weights_are"]["enum"] == ["conductance", "resistance"]
    assert "budget" in keys["sweep"]["properties"]
    assert schema["additionalProperties"] is False
