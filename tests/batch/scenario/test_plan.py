"""What a run's id and seed depend on, and what they do not."""

import shutil

import pytest

from consensus_sim import RunError
from consensus_sim.batch.scenario.loader import Loader
from consensus_sim.batch.scenario.parsing import read_scenario
from consensus_sim.batch.scenario.plan import make_plan

RING = {"budget": 1, "network": "ring:8"}
FILES = """
budget = 1
initial = "start.csv"
network = "net.csv"
plugins = ["faults.py"]
adversaries = ["none", "tells"]
"""


def plan(scenario):
    return make_plan(read_scenario(scenario))


def ids(scenario):
    return [run.id for run in plan(scenario).runs]


@pytest.fixture
def scenario(tmp_path, faults):
    (tmp_path / "net.csv").write_text("source,target\na,b\nb,c\nc,a\n")
    (tmp_path / "start.csv").write_text("a,1\nb,0\nc,0\n")
    (tmp_path / "s.toml").write_text(FILES)
    return tmp_path / "s.toml"


def test_a_longer_or_reordered_sweep_keeps_the_ids():
    short = RING | {"repeats": 2, "sweep": {"budget": [1, 2]}}
    long = RING | {"repeats": 3, "adversaries": ["none", "search"], "sweep": {"budget": [3, 2, 1]}}
    assert set(ids(RING)) < set(ids(short)) < set(ids(long))
    assert len(set(ids(long))) == 18


def test_spelling_out_a_default_keeps_the_id():
    assert ids(RING) == ids(RING | {"discount": 1, "seed": 0, "title": "x", "protect": []})


def test_repeats_differ_and_budgets_and_adversaries_share_an_instance():
    scenario = {"repeats": 4, "seed": 9, "adversaries": ["none", "exact"]}
    runs = plan(RING | scenario | {"sweep": {"budget": [1, 2]}}).runs
    assert len({run.seed for run in runs}) == len({run.instance_key for run in runs}) == 4
    assert len({run.problem for run in runs}) == 8
    assert runs[0].seed == 9


def test_a_parameter_goes_only_to_the_families_and_adversaries_that_take_it():
    sweep = {"network.family": ["ring", "erdos-renyi"], "adversary.samples": [3]}
    network = {"nodes": 6, "p": 1}
    made = plan(RING | {"network": network, "adversaries": ["none", "random"], "sweep": sweep})
    loader = Loader({})
    assert [(loader.instance(run).network.edge_count, run.options) for run in made.runs] == [
        (12, {}),
        (12, {"samples": 3}),
        (15, {}),
        (15, {"samples": 3}),
    ]


def test_paths_start_at_the_scenario_and_its_place_does_not_matter(scenario, tmp_path_factory):
    moved = shutil.copytree(scenario.parent, tmp_path_factory.mktemp("far") / "away")
    made = plan(moved / "s.toml")
    assert made.runs == plan(scenario).runs
    assert Loader(made.paths).instance(made.runs[0]).process.initial.ravel().tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("file", "kept"), [("net.csv", 0), ("start.csv", 0), ("faults.py", 1), ("s.toml", 2)]
)
def test_an_edit_changes_the_ids_of_the_runs_that_use_the_file(scenario, file, kept):
    before = ids(scenario)
    with (scenario.parent / file).open("a") as edited:
        edited.write("# edited\n")
    assert len(set(before) & set(ids(scenario))) == kept


def test_an_edit_to_a_plugin_module_changes_the_id(tmp_path, faults, monkeypatch):
    module = shutil.move(faults, tmp_path / "faults_as_module.py")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = RING | {"plugin": "faults_as_module", "adversaries": ["tells"]}
    before = ids(scenario)
    module.write_text(module.read_text() + "# edited\n")
    assert ids(scenario) != before


def test_a_file_that_changes_in_mid_batch_is_not_used(scenario):
    made = plan(scenario)
    (scenario.parent / "net.csv").write_text("source,target\na,b\nb,c\n")
    with pytest.raises(RunError, match=r"net\.csv changed"):
        Loader(made.paths).instance(made.runs[0])
