"""An objective and a dynamics of one function each, through a batch and its report."""

import shlex

import pytest
from click.testing import CliRunner

import consensus_sim as cs
from consensus_sim.batch.scenario.parsing import read_scenario
from consensus_sim.batch.scenario.plan import make_plan
from consensus_sim.cli import main
from consensus_sim.report.page.command import command_line

LABEL = "the <b>[red]$load$[/]"


def ids(scenario):
    return {run.id for run in make_plan(read_scenario(scenario)).runs}


@pytest.mark.parametrize("model", [{"objective": "load"}, {"dynamics": "slow"}])
def test_run_ids_cover_the_plugin_and_its_options(model, models):
    scenario = {"network": "ring:6", "budget": 1, "plugins": [str(models)]}
    (kind,) = model
    plain, used = ids(scenario), ids(scenario | model)
    assert ids(scenario | {"dynamics": "discrete", "objective": "consensus"}) == plain
    assert ids(scenario | model | {f"{kind}.gain": 2}).isdisjoint(used)
    models.write_text(models.read_text() + "# edited\n")
    assert ids(scenario) == plain and ids(scenario | model).isdisjoint(used)


def test_a_misspelt_option_is_refused_before_any_run(models):
    scenario = {"network": "ring:6", "budget": 1, "plugins": [str(models)], "objective": "load"}
    with pytest.raises(cs.InputError, match="Did you mean 'gain'"):
        ids(scenario | {"sweep": {"objective.gian": [1, 2]}})


def test_an_objective_is_swept_and_reported_under_its_label(models, tmp_path):
    scenario = {
        "network": "ring:6",
        "budget": 2,
        "plugins": [str(models)],
        "adversaries": ["exact", "random"],
        "objective": "load",
        "sweep": {"objective.gain": [1, 3]},
    }
    study = cs.run_scenario(scenario, tmp_path / "out", jobs=1)
    once, thrice = (record for record in study.finished if record["adversary"] == "exact")
    assert thrice["value"] == 3 * once["value"] > 0 and once["label"]["unit"] == "MW"
    assert (study.summary[0].diverged, study.summary[0].wins) == (0, 2)

    repeated = CliRunner().invoke(main, shlex.split(command_line(study.typed.finished[2]))[1:])
    assert f"{thrice['value']:g}" in repeated.stdout and "<b>[red]$load$[/] (MW)" in repeated.stdout
    models.unlink()
    shown = CliRunner().invoke(main, ["report", str(study.folder)]).stdout
    assert f"raises {LABEL} from 0" in " ".join(shown.split())
    assert "&lt;b&gt;[red]$load$[/] (MW)" in study.report.read_text("utf-8")


def test_a_dynamics_is_simulated_and_drawn(models, tmp_path):
    options = {"budget": 1, "dynamics": {"name": "slow", "gain": 2}, "horizon": 20}
    scenario = {"network": "ring:6", "plugins": [str(models)], **options}
    (record,) = cs.run_scenario(scenario, tmp_path / "out", jobs=1).finished
    assert record["simulated"] == pytest.approx(cs.attack("ring:6", plugin=models, **options).value)
    assert (tmp_path / "out/figures/states.svg").exists()
