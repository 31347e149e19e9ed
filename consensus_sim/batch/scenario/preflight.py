"""Trying a plan's networks before the first run, for the faults that only a network can show."""

from collections.abc import Iterator
from typing import Any

from consensus_sim.batch.scenario.keys import Settings, setting
from consensus_sim.batch.scenario.plan import Plan
from consensus_sim.batch.scenario.reading import located
from consensus_sim.batch.scenario.runs import Loader, Run

_SOLVED_NODES = 2000
# Work is counted in edges, and allows about a second.
_WORK, _OVERHEAD = 1_000_000, 2000


def preflight(plan: Plan, runs: list[Run]) -> list[str]:
    """Load the networks of these runs, and return the notes on reading them.

    A long sweep is tried at the ends of its numeric ranges and at every other value, and in
    between for as long as that is quick.
    """
    loader, notes, work = Loader(plan.paths), list[str](), 0
    for run, required in _trials(plan, runs):
        if not required and work > _WORK:
            break
        where = (f", {key} = {setting(run.settings, key)!r:.40}" for key in plan.swept)
        with located(plan.scenario.name + "".join(where)):
            instance, options = loader.instance(run), loader.options(run)
            network = instance.network
            instance.require_connected(options, options.objective)
            network.indices(options.protect)
            if options.initial not in ("slowest", "average"):
                _ = instance.dynamics
                if network.node_count <= _SOLVED_NODES and options.objective == "consensus":
                    _ = instance.circuit
        notes += network.notes
        work += network.edge_count + _OVERHEAD
    return list(dict.fromkeys(notes))


def _trials(plan: Plan, runs: list[Run]) -> Iterator[tuple[Run, bool]]:
    points: dict[int, Run] = {}
    for run in runs:
        points.setdefault(id(run.settings), run)
    unseen = {key: set(map(repr, _telling(values))) for key, values in plan.swept.items()}
    others, first = [], True
    for run in points.values():
        if _tick_off(run.settings, unseen) or first:
            yield run, True
        else:
            others.append(run)
        first = False
    tried = set()
    for run in others:
        if (key := (run.instance_key, repr(run.settings.get("protect")))) not in tried:
            tried.add(key)
            yield run, False


def _telling(values: list[Any]) -> list[Any]:
    numeric = all(isinstance(value, int | float) for value in values)
    return [min(values), max(values)] if numeric else values


def _tick_off(settings: Settings, unseen: dict[str, set[str]]) -> bool:
    before = sum(map(len, unseen.values()))
    for key, values in unseen.items():
        values.discard(repr(setting(settings, key)))
    return sum(map(len, unseen.values())) < before
