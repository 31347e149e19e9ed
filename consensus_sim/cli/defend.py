"""The command `defend`."""

from pathlib import Path
from typing import Any

import click

from consensus_sim.cli.flags import (
    ADVERSARY_SPEC,
    json_flag,
    marked_flag,
    network_command,
    out_flag,
    print_json,
)
from consensus_sim.cli.job import Job
from consensus_sim.options import DEFAULT_ADVERSARY


@network_command("dwell")
@click.option("--harden", metavar="B", help="The most edges or nodes that may be hardened.")
@click.option(
    "--adversary",
    "spec",
    default=DEFAULT_ADVERSARY,
    metavar=ADVERSARY_SPEC,
    help=f"Whom to defend against; exact gives a proof. [default: {DEFAULT_ADVERSARY}]",
)
@marked_flag
@out_flag
@json_flag
def defend(
    network: str,
    harden: Any,
    spec: str,
    marked: Path | None,
    out: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Choose what to harden, what to add and which weights to use against the worst attack."""
    from consensus_sim.api.adversary import choose_adversary
    from consensus_sim.api.defence import run_defence
    from consensus_sim.report.terminal import console, views

    job = Job(network, flags, out, marked)
    adversary = choose_adversary(spec, job.registry)
    with console.progress_display() as progress:
        instance = job.load()
        defence = run_defence(instance, job.options, adversary, harden, progress)
    if as_json:
        print_json(defence.with_network())
    else:
        console.show(*views.defence_view(instance, defence))
    if marked:
        job.write_network(defence, "the defence and the worst attack left")
    job.finish(instance, [defence], [defence])
