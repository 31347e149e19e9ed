"""The commands `attack`, `simulate` and `defend`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from consensus_sim.cli.flags import json_flag, network_command, print_json
from consensus_sim.errors import InputError
from consensus_sim.options import DEFAULT_ADVERSARY, Options

if TYPE_CHECKING:
    from consensus_sim.api.instance import Instance
    from consensus_sim.api.results import AttackResult, CutResult, Defence

_ADVERSARY = "NAME[:KEY=VALUE,...]"
_PATH = click.Path(path_type=Path, readable=False)

out_flag = click.option("--out", type=_PATH, metavar="DIR", help="Save the results and a report.")


@network_command()
@click.option(
    "--adversary",
    "specs",
    multiple=True,
    default=[DEFAULT_ADVERSARY],
    metavar=_ADVERSARY,
    help=f"Repeat to compare several. [default: {DEFAULT_ADVERSARY}]",
)
@click.option(
    "--write-network",
    "marked",
    type=_PATH,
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

    job = _Job(network, flags, out)
    adversaries = [choose_adversary(spec, job.registry) for spec in specs]
    if marked:
        check_network_path(marked)
        for read in (network, job.options.initial) if marked.exists() else ():
            if Path(read[:250]).exists() and marked.samefile(read):
                raise InputError(f"{marked} is an input of this command. Write to another file.")
    results: list[AttackResult] = []
    stop: BaseException | None = None
    try:
        with console.progress_display() as progress:
            instance, states = job.load(), 0 if out else None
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
        write_network(marked, instance.network, instance.network.indices(strongest.cut))
        console.say(f"Wrote {marked}, with the cut of {strongest.adversary}.")
    job.finish(instance, results, results)
    if stop:
        raise stop


@network_command()
@click.option("--cut", nargs=2, multiple=True, metavar="U V", help="An edge to cut. Repeat.")
@click.option(
    "--cut-file",
    type=_PATH,
    metavar="FILE",
    help="Edges to cut: a list of pairs, or a file from attack's --write-network or --json.",
)
@click.option("--adversary", "spec", metavar=_ADVERSARY, help="Who cuts, within --budget.")
@out_flag
@json_flag
def simulate(
    network: str,
    cut: Sequence[tuple[str, str]],
    cut_file: Path | None,
    spec: str | None,
    out: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Step the dynamics under a cut or an adversary, and sum J."""
    from consensus_sim.api import attacks, inspection, runs, simulation
    from consensus_sim.api.adversary import fixed_adversary
    from consensus_sim.files.cut_files import read_cut
    from consensus_sim.report.terminal import console, views

    job = _Job(network, flags, out)
    adversary = simulation.choose_plan(bool(cut or cut_file), spec, job.options, job.registry)
    results: list[AttackResult] = []
    with console.progress_display() as progress:
        instance, options = job.load(), job.options
        if adversary is None:
            pairs: list[Any] = list(cut)
            if cut_file:
                pairs += read_cut(cut_file, instance.network, job.registry, options.encoding)
            edges = simulation.legal_cut(instance, options, pairs)
            if out:  # The report sets the cut beside the baseline, as for any adversary.
                adversary, options = fixed_adversary(edges), replace(options, budget=len(edges))
        if adversary:
            results.append(attacks.run_attack(instance, options, adversary, progress, 0))
            run = simulation.simulation_of(results[0])
        else:
            policy = runs.following({0: edges})
            run = simulation.simulate_policy(instance, options, policy, progress)
    if as_json:
        print_json({"network": inspection.summary(instance.network), **run.to_dict()})
    else:
        console.show(*views.simulation_view(instance, run))
    job.finish(instance, [run], results)


@network_command("stepping")
@click.option("--harden", required=True, metavar="B", help="The most edges that may be hardened.")
@click.option(
    "--adversary",
    "spec",
    default=DEFAULT_ADVERSARY,
    metavar=_ADVERSARY,
    help=f"Whom to defend against; exact gives a proof. [default: {DEFAULT_ADVERSARY}]",
)
@out_flag
@json_flag
def defend(
    network: str, harden: Any, spec: str, out: Path | None, as_json: bool, **flags: Any
) -> None:
    """Choose the edges to harden against the worst attack."""
    from consensus_sim.api.adversary import choose_adversary
    from consensus_sim.api.defence import run_defence
    from consensus_sim.api.inspection import summary
    from consensus_sim.report.terminal import console, views

    job = _Job(network, flags, out)
    adversary = choose_adversary(spec, job.registry)
    with console.progress_display() as progress:
        instance = job.load()
        defence = run_defence(instance, job.options, adversary, harden, progress)
    if as_json:
        print_json({"network": summary(instance.network), **defence.to_dict()})
    else:
        console.show(*views.defence_view(instance, defence))
    job.finish(instance, [defence], [defence])


@dataclass
class _Job:
    """What the three commands do before and after their work. All is checked before any is done."""

    source: str
    flags: dict[str, Any]
    out: Path | None

    def __post_init__(self) -> None:
        from consensus_sim.hooks.registry import Registry
        from consensus_sim.report.terminal.console import say_notes

        self.options = Options.check(self.flags)
        with redirect_stdout(sys.stderr):
            self.registry = Registry(self.options.plugin)
        say_notes(self.registry.broken)
        if self.out:
            from consensus_sim.studies import check_folder

            check_folder(self.out)

    def load(self) -> "Instance":
        from consensus_sim.api.instance import Instance
        from consensus_sim.report.terminal.console import say_notes

        instance = Instance(self.source, self.options, self.registry)
        say_notes(instance.network.notes)
        return instance

    def finish(
        self,
        instance: "Instance",
        shown: Sequence["CutResult"],
        saved: Sequence["AttackResult | Defence"],
    ) -> None:
        from consensus_sim.report.terminal.console import say, say_notes

        say_notes(note for result in shown for note in result.notes)
        if self.out:
            from consensus_sim.studies import save_results

            say(f"Report: {save_results(self.out, self.source, instance, self.options, saved)}")
        if any(result.interrupted for result in saved):
            raise KeyboardInterrupt
