"""Loading a plan's networks before the first run, to find errors in the settings early."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from consensus_sim.batch.scenario.keys import Settings, setting
from consensus_sim.batch.scenario.loader import Loader
from consensus_sim.batch.scenario.parsing import located
from consensus_sim.batch.scenario.plan import Plan
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.defence.candidates import Candidates
from consensus_sim.defence.weights import tuned_start
from consensus_sim.network.graph import Network
from consensus_sim.options import SPECTRAL_STARTS
from consensus_sim.problem.building import rules_of

# Up to this many nodes, setting up the solver is quick enough to check too.
_SOLVED_NODES = 2000
# Work is counted in edges loaded, and this much takes about a second.
_MOST_WORK = 1_000_000
# The fixed cost of loading a network, in the same unit.
_WORK_PER_NETWORK = 2000


def preflight(plan: Plan, runs: list[Run]) -> list[str]:
    """Load the networks of these runs, and return the notes on reading them.

    Both ends of each numeric range are checked, and every value that is not a number. The other
    points of the sweep are checked until `_MOST_WORK` is spent.
    """
    loader = Loader(plan.paths)
    required, optional = _trials(plan, runs)
    notes: list[str] = []
    work = 0
    for place, run in enumerate(chain(required, optional)):
        if place >= len(required) and work > _MOST_WORK:
            break
        where = (f", {key} = {run.setting(key)!r:.40}" for key in plan.swept)
        with located(plan.scenario.name + "".join(where)):
            network = _try_run(run, loader)
        notes += network.notes
        work += network.edge_count + _WORK_PER_NETWORK
    return list(dict.fromkeys(notes))


def _try_run(run: Run, loader: Loader) -> Network:
    """Load a run's network, and raise the InputError that performing the run would raise."""
    options = loader.options(run)
    instance = loader.instance(run, options)
    network = instance.network
    if instance.model.is_timed:
        instance.require_agreeable(options)
    network.indices(options.protect)
    if options.add:
        Candidates.of(instance, options)
    if options.tune:
        tuned_start(instance)
    if options.dwell:
        instance.timing.checked_time("dwell", options.dwell)
    if options.initial not in SPECTRAL_STARTS:
        _ = instance.process
        if network.node_count <= _SOLVED_NODES or not instance.model.is_timed:
            rules_of(instance, options)
    return network


def _trials(plan: Plan, runs: list[Run]) -> tuple[list[Run], Iterator[Run]]:
    """Return the runs that must be checked, and those to check if there is time."""
    points: dict[int, Run] = {}
    for run in runs:
        points.setdefault(id(run.settings), run)
    unseen = {key: set(map(repr, _required_values(values))) for key, values in plan.swept.items()}
    required: list[Run] = []
    others = []
    for run in points.values():
        if _mark_seen(run.settings, unseen) or not required:
            required.append(run)
        else:
            others.append(run)
    return required, _distinct(others)


def _distinct(runs: list[Run]) -> Iterator[Run]:
    """Yield the first run for each instance and set of protected edges."""
    seen = set()
    for run in runs:
        key = (run.instance_key, repr(run.settings.get("protect")))
        if key not in seen:
            seen.add(key)
            yield run


def _required_values(values: list[Any]) -> list[Any]:
    """Return the swept values that must be checked: the extremes of numbers, or else all."""
    numeric = all(isinstance(value, int | float) for value in values)
    return [min(values), max(values)] if numeric else values


def _mark_seen(settings: Settings, unseen: dict[str, set[str]]) -> bool:
    """Remove the values of `settings` from `unseen`, and return whether any was there."""
    before = sum(map(len, unseen.values()))
    for key, values in unseen.items():
        values.discard(repr(setting(settings, key)))
    return sum(map(len, unseen.values())) < before
