"""The command `run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from consensus_sim.cli.flags import PATH, json_flag, print_json
from consensus_sim.errors import RunError, counted

if TYPE_CHECKING:
    from consensus_sim.studies import Batch


@click.command()
@click.argument("scenarios", nargs=-1, required=True, type=PATH, metavar="SCENARIO...")
@click.option(
    "--out",
    type=PATH,
    metavar="DIR",
    help="The result folder; for several scenarios, their parent. [default: results/NAME]",
)
@click.option("--jobs", metavar="N", help="Runs at a time. [default: one for each core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the dask cluster at this address.")
@click.option("--redo-outdated", is_flag=True, help="Redo the runs that an earlier release did.")
@click.option("--dry-run", is_flag=True, help="Check everything, and list what would run.")
@json_flag
def run(
    scenarios: Sequence[Path],
    out: Path | None,
    jobs: str | None,
    scheduler: str | None,
    redo_outdated: bool,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Run scenario files in parallel, and write their reports.

    Running the same command again does only the runs that are missing or failed.
    `consensus-sim init` writes a scenario to start from.
    """
    from consensus_sim.report.terminal import console, overview
    from consensus_sim.studies import prepare

    with console.progress_display():
        batches = prepare(scenarios, out, redo_outdated)
    console.say_notes(note for batch in batches for note in batch.notes)
    if dry_run:
        _list_runs(batches, as_json)
        return
    studies = []
    for batch in batches:
        total = len(batch.plan.runs)
        left = len(batch.pending)
        done = f", of which {total - left:,} finished earlier" if left < total else ""
        console.say(f"{batch.plan.scenario.name}: {counted(total, 'run')} in {batch.folder}{done}.")
        try:
            with console.progress_display() as progress:
                study = batch.run(jobs, scheduler, progress)
        except KeyboardInterrupt:
            console.say("The finished runs are saved. The same command goes on from there.")
            raise
        studies.append(study)
        if not as_json:
            console.show(*overview.results_view(study.typed))
        overview.say_status(study.typed)
    if as_json:
        print_json({"scenarios": [study.to_dict() for study in studies]})
    if failed := sum(len(study.failed) for study in studies):
        raise RunError(f"{counted(failed, 'run')} failed. The same command tries again.")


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
