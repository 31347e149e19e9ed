"""The command `simulate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from consensus_sim.cli.flags import (
    ADVERSARY_SPEC,
    PATH,
    json_flag,
    network_command,
    out_flag,
    print_json,
)
from consensus_sim.cli.job import Job

if TYPE_CHECKING:
    from consensus_sim.api.results import AttackResult


@network_command("defence")
@click.option("--cut", nargs=2, multiple=True, metavar="U V", help="An edge to cut. Repeat.")
@click.option("--lost", multiple=True, metavar="NODE", help="A node that is lost. Repeat.")
@click.option(
    "--cut-file",
    type=PATH,
    metavar="FILE",
    help="Edges to cut: a list of pairs, or a file from attack's --write-network or --json.",
)
@click.option(
    "--adversary", "spec", metavar=ADVERSARY_SPEC, help="Who chooses the cut, within --budget."
)
@out_flag
@json_flag
def simulate(
    network: str,
    cut: Sequence[tuple[str, str]],
    lost: Sequence[str],
    cut_file: Path | None,
    spec: str | None,
    out: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Step the dynamics under a cut or an adversary, and sum J."""
    from consensus_sim.api import attacks, given_cuts, simulation
    from consensus_sim.files.cut_files import read_cut
    from consensus_sim.report.terminal import console, views

    job = Job(network, flags, out)
    has_cut = bool(cut or lost or cut_file)
    adversary = simulation.choose_plan(has_cut, spec, job.options, job.registry)
    results: list[AttackResult] = []
    with console.progress_display() as progress:
        instance = job.load()
        options = job.options
        if adversary is None:
            pairs: list[Any] = list(cut)
            if cut_file:
                pairs += read_cut(cut_file, instance.network, job.registry, options.encoding)
            aftermath = given_cuts.legal_aftermath(instance, options, pairs, lost)
            if out:  # The report sets the cut beside the baseline, as for any adversary.
                adversary, options = given_cuts.as_attack(aftermath, options)
        if adversary:
            results.append(attacks.run_attack(instance, options, adversary, progress, states=0))
            run = simulation.simulation_of(results[0])
        else:
            run = simulation.simulate_policy(instance, options, aftermath, progress)
    if as_json:
        print_json(run.with_network())
    else:
        console.show(*views.simulation_view(instance, run))
    job.finish(instance, [run], results)
