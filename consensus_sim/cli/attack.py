"""The command `attack`."""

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
from consensus_sim.errors import InputError
from consensus_sim.options import DEFAULT_ADVERSARY

if TYPE_CHECKING:
    from consensus_sim.api.results import AttackResult

# A start may be a long list of values, and the system refuses to look up so long a name.
_LONGEST_FILE_NAME = 250


@network_command()
@click.option(
    "--adversary",
    "specs",
    multiple=True,
    default=[DEFAULT_ADVERSARY],
    metavar=ADVERSARY_SPEC,
    help=f"Repeat to compare several. [default: {DEFAULT_ADVERSARY}]",
)
@click.option(
    "--write-network",
    "marked",
    type=PATH,
    metavar="FILE",
    help="Save the network with the strongest cut marked: .graphml, .gexf or .csv.",
)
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
    from consensus_sim.api.inspection import summary
    from consensus_sim.files.writing import check_network_path, write_network
    from consensus_sim.report.terminal import console, views

    job = Job(network, flags, out)
    adversaries = [choose_adversary(spec, job.registry) for spec in specs]
    if marked:
        check_network_path(marked)
        _refuse_to_overwrite(marked, [network, job.options.initial])
    results: list[AttackResult] = []
    stop: BaseException | None = None
    try:
        with console.progress_display() as progress:
            instance = job.load()
            states = 0 if out else None  # Only a report needs the attacks simulated.
            results.extend(compare(instance, job.options, adversaries, progress, states))
    except (KeyboardInterrupt, Exception) as error:  # Show what was finished before it.
        if not results or (as_json and not isinstance(error, KeyboardInterrupt)):
            raise
        stop = error
    if as_json:
        print_json(
            {"network": summary(instance.network), "results": [r.to_dict() for r in results]}
        )
    else:
        console.show(*views.attack_view(instance, results))
    if marked:
        strongest = max(results, key=lambda result: result.value)
        notes = write_network(marked, instance.network, instance.network.indices(strongest.cut))
        console.say(f"Wrote {marked}, with the cut of {strongest.adversary}.")
        console.say_notes(notes)
    job.finish(instance, results, results)
    if stop:
        raise stop


def _refuse_to_overwrite(path: Path, inputs: Sequence[str]) -> None:
    if not path.exists():
        return
    if any(Path(name[:_LONGEST_FILE_NAME]).exists() and path.samefile(name) for name in inputs):
        raise InputError(f"{path} is an input of this command. Write to another file.")
