"""The commands `run`, `report` and `schema`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from consensus_sim.cli.flags import json_flag, print_json
from consensus_sim.errors import RunError, counted

if TYPE_CHECKING:
    from consensus_sim.report.study import Study
    from consensus_sim.studies import Batch

_PATH = click.Path(path_type=Path, readable=False)
_SHOWN_REASONS = 5


@click.command()
@click.argument("scenarios", nargs=-1, required=True, type=_PATH, metavar="SCENARIO...")
@click.option(
    "--out",
    type=_PATH,
    metavar="DIR",
    help="The result folder; for several scenarios, their parent. [default: results/NAME]",
)
@click.option("--jobs", metavar="N", help="How many runs go at once. [default: the cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the dask cluster at this address.")
@click.option("--dry-run", is_flag=True, help="Check everything, and list what would run.")
@json_flag
def run(
    scenarios: Sequence[Path],
    out: Path | None,
    jobs: str | None,
    scheduler: str | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Run scenario files in parallel, and write their reports.

    Running the same command again does only the runs that are missing or failed.
    `consensus-sim init` writes a scenario to start from.
    """
    from consensus_sim.report.terminal import console
    from consensus_sim.studies import prepare

    with console.progress_display():
        batches = prepare(scenarios, out)
    console.say_notes(note for batch in batches for note in batch.notes)
    if dry_run:
        _list_runs(batches, as_json)
        return
    studies = []
    for batch in batches:
        total, left = len(batch.plan.runs), len(batch.pending)
        done = f", of which {total - left:,} finished earlier" if left < total else ""
        console.say(f"{batch.plan.scenario.name}: {counted(total, 'run')} in {batch.folder}{done}.")
        try:
            with console.progress_display() as progress:
                studies.append(batch.run(jobs, scheduler, progress))
        except KeyboardInterrupt:
            console.say("The finished runs are saved. The same command goes on from there.")
            raise
        _show(studies[-1], as_json)
    if as_json:
        print_json({"scenarios": [study.to_dict() for study in studies]})
    if failed := sum(len(study.failed) for study in studies):
        raise RunError(f"{counted(failed, 'run')} failed. The same command tries again.")


@click.command()
@click.argument("folder", type=_PATH, metavar="DIR")
@json_flag
def report(folder: Path, as_json: bool) -> None:
    """Rebuild the report, figures and CSV of a result folder."""
    from consensus_sim.studies import rebuild_report

    study = rebuild_report(folder)
    _show(study, as_json)
    if as_json:
        print_json(study.to_dict())


@click.command()
def schema() -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from consensus_sim.batch.scenario.schema import scenario_schema

    click.echo(json.dumps(scenario_schema(), indent=2))


def _list_runs(batches: Sequence["Batch"], as_json: bool) -> None:
    from consensus_sim.report.terminal import console, overview

    if as_json:
        listed = (
            {
                "folder": str(batch.folder),
                "runs": len(batch.plan.runs),
                "pending": [run.to_dict() for run in batch.pending],
            }
            for batch in batches
        )
        print_json({"scenarios": list(listed)})
    else:
        plans = (overview.plan_view(each.plan, each.folder, each.pending) for each in batches)
        console.show(*(part for view in plans for part in view))


def _show(study: "Study", as_json: bool) -> None:
    from consensus_sim.report import wording
    from consensus_sim.report.terminal import console, overview

    if not as_json:
        console.show(*overview.study_view(study))
    for line in wording.failures(study, _SHOWN_REASONS):
        console.say(line, "red")
    if (missing := study.manifest.runs - len(study.records)) > 0:
        console.say_notes([f"It lacks {counted(missing, 'run')}. Run the scenario again."])
    console.say(f"Report: {study.report}")
