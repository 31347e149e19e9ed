"""The command `attack`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    from consensus_sim.api.results import AttackResult


@network_command("defence")
@click.option(
    "--adversary",
    "specs",
    multiple=True,
    default=[DEFAULT_ADVERSARY],
    metavar=ADVERSARY_SPEC,
    help=f"Repeat to compare several. [default: {DEFAULT_ADVERSARY}]",
)
@marked_flag
@out_flag
@json_flag
def attack(
    network: str,
    specs: Sequence[str],
    marked: Path | None,
    out: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Find the cuts that hurt most, and compare adversaries."""
    from consensus_sim.api.adversary import choose_adversary
    from consensus_sim.api.attacks import compare
    from consensus_sim.report.terminal import console, views

    job = Job(network, flags, out, marked)
    adversaries = [choose_adversary(spec, job.registry) for spec in specs]
    for adversary in adversaries:
        adversary.require_target(job.options.target)
    results: list[AttackResult] = []
    stop: BaseException | None = None
    try:
        with console.progress_display() as progress:
            instance = job.load()
            states = 0 if out else None  # Only a report needs the attacks simulated.
            results.extend(compare(instance, job.options, adversaries, progress, states))
    except (KeyboardInterrupt, Exception) as error:  # Show what was finished before it.
        has_failed = not isinstance(error, KeyboardInterrupt)
        if not results or (as_json and has_failed):
            raise
        stop = error
    if as_json:
        contents = [result.to_dict() for result in results]
        print_json({"network": results[0].with_network()["network"], "results": contents})
    else:
        console.show(*views.attack_view(instance, results))
    if marked:
        strongest = max(results, key=lambda result: result.value)
        job.write_network(strongest, f"the cut of {strongest.adversary}")
    job.finish(instance, results, results)
    if stop:
        raise stop
