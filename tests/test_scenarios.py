"""Every shipped scenario is checked whole, and run with its long sweeps cut down."""

import tomllib
from pathlib import Path

import pytest

import consensus_sim as cs
from consensus_sim.batch.scenario.parsing import read_scenario
from consensus_sim.batch.scenario.plan import make_plan

FOLDER = Path(__file__).parent.parent / "scenarios"


@pytest.mark.parametrize("path", sorted(FOLDER.rglob("*.toml")), ids=lambda path: path.stem)
def test_a_scenario_runs(path, tmp_path, monkeypatch):
    assert make_plan(read_scenario(path)).runs
    monkeypatch.chdir(path.parent)
    scenario = tomllib.loads(path.read_text("utf-8")) | {"repeats": 1}
    for key, values in scenario.get("sweep", {}).items():
        if isinstance(values, dict):
            scenario["sweep"][key] = [values["from"] + 1]
    if path.stem == "topologies":  # Two of its searches go by values, which takes seconds.
        scenario["budget"] = 1
    study = cs.run_scenario(scenario, tmp_path, jobs=1)
    assert study.finished and not study.failed and study.report.exists()
    assert all(each.share is None or each.share <= 1 + 1e-9 for each in study.summary)
    if path.stem == "appendix-2":
        values = {record["adversary"]: record["value"] for record in study.records}
        assert (values["exact"], values["dissipation"]) == pytest.approx((400 / 71, 18 / 5))
