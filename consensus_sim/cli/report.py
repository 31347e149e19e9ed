"""The command `report`."""

from pathlib import Path

import click

from consensus_sim.cli.flags import PATH, json_flag, print_json


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
@json_flag
def report(folder: Path, as_json: bool) -> None:
    """Rebuild the report, figures and CSV of a result folder."""
    from consensus_sim.report.terminal import console, overview
    from consensus_sim.studies import rebuild_report

    study = rebuild_report(folder)
    if not as_json:
        console.show(*overview.results_view(study.typed))
    overview.say_status(study.typed)
    if as_json:
        print_json(study.to_dict())
