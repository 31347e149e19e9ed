"""The command `inspect`."""

from typing import Any

import click

from consensus_sim.cli.flags import json_flag, network_command, print_json
from consensus_sim.cli.job import Job
from consensus_sim.errors import ConsensusSimError


@network_command("dwell", "budget", "time_limit", "defence")
@click.option(
    "--critical", metavar="K", help="Rank the K edges or nodes whose loss, alone, hurts most."
)
@json_flag
def inspect(network: str, critical: Any, as_json: bool, **flags: Any) -> None:
    """Show what was read, and rank the critical edges."""
    from consensus_sim.api.inspection import describe, rank_edges
    from consensus_sim.api.networks import load_instance
    from consensus_sim.report.terminal import console, views

    job = Job(network, flags, out=None)
    with console.progress_display() as progress:
        instance = load_instance(network, job.options, job.registry)  # The view shows its notes.
        found = describe(instance, will_rank=critical is not None)
        try:
            ranking = critical and rank_edges(instance, job.options, critical, progress)
        except ConsensusSimError:
            console.say_notes(found.notes)
            raise
    content = found.to_dict()
    view = views.inspection_view(found)
    if ranking:
        content |= ranking.to_dict()
        view += views.criticality_view(ranking)
    if as_json:
        print_json(content)
    else:
        console.show(*view)
    if ranking:
        # Its notes start with the network's, which have been shown.
        console.say_notes(ranking.notes[len(found.notes) :])
