"""Asking adversaries for cuts, and scoring them."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from consensus_sim.api.adversary import Adversary, AdversarySpec, choose_adversary
from consensus_sim.api.instance import Instance, Kernel
from consensus_sim.api.results import AttackResult, Simulation, Switch, ratio_of
from consensus_sim.api.runs import (
    CONSTANT_START,
    Attacker,
    complete,
    following,
    parts_left,
    start_run,
)
from consensus_sim.errors import InputError, RunError, counted
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.modes import sketch_error
from consensus_sim.options import DEFAULT_ADVERSARY, Options
from consensus_sim.problem import Problem, Progress


@overload
def attack(
    network: Any, budget: int, adversary: AdversarySpec = ..., **options: Any
) -> AttackResult: ...
@overload
def attack(
    network: Any, budget: int, adversary: Sequence[AdversarySpec], **options: Any
) -> list[AttackResult]: ...
def attack(
    network: Any,
    budget: int | None = None,
    adversary: AdversarySpec | Sequence[AdversarySpec] = DEFAULT_ADVERSARY,
    *,
    kernel: Kernel | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> AttackResult | list[AttackResult]:
    """Find at most `budget` edges whose loss raises the objective most.

    The default objective is J = Σ_t ‖x(t) − mean‖² for x(t+1) = P x(t), where a cut edge's weight
    returns to its ends (Etesami's consensus interdiction problem). `network` is anything that
    `load_network` takes, and the options are those of docs/options.md. A list of adversaries
    gives a list of results on the same instance.

    The triangle of the paper's Appendix II, whose optimum is 400/71:

    >>> P = np.array([[17, 10, 3], [10, 10, 10], [3, 10, 17]]) / 30
    >>> result = attack(P, 1, "exact", weighting="given", initial=[1, 0, -1])
    >>> round(result.value * 71, 9), result.optimal
    (400.0, True)
    """
    checked = Options.check({"budget": budget, **options})
    registry = Registry(checked.plugin)
    several = isinstance(adversary, list | tuple)
    specs: Any = adversary if several else [adversary]
    adversaries = [choose_adversary(spec, registry) for spec in specs]
    instance = Instance(network, checked, registry, kernel)
    results = list(compare(instance, checked, adversaries, progress))
    return results if several else results[0]


def compare(
    instance: Instance,
    options: Options,
    adversaries: Sequence[Adversary],
    progress: Progress | None = None,
    states: int | None = None,
) -> Iterator[AttackResult]:
    """Each adversary's result in turn, until one is interrupted."""
    for adversary in adversaries:
        yield (result := run_attack(instance, options, adversary, progress, states))
        if result.interrupted:
            return


def run_attack(
    instance: Instance,
    options: Options,
    adversary: Adversary,
    progress: Progress | None = None,
    states: int | None = None,
) -> AttackResult:
    """One adversary on one instance. Unless `states` is None, the run is simulated as well."""
    if progress:
        progress(f"{adversary.name}: starting", None)
    named = progress and (lambda message, done: progress(f"{adversary.name}: {message}", done))
    problem = instance.problem(options, named)
    attacker = Attacker(instance, problem, adversary, options)
    simulation = None
    if options.dwell:
        simulation = complete(start_run(instance, options, attacker, named), states or 0)
    else:
        attacker(0, instance.dynamics.start)
    first, network = attacker.attacks[0], instance.network
    cut = tuple(first.cut)

    baseline, value, error = problem.value(), problem.value(cut), None
    if simulation:
        value = simulation.value
    elif instance.is_sketched and options.horizon is None:
        scored = instance.second_sketch.solve(cut)
        baseline, value = instance.second_sketch.value(()), scored.value
        error = sketch_error(scored.shares)
    caveats = planning_caveats(instance, options, error)
    bound = None if caveats else value if first.optimal else first.upper_bound
    if bound is not None and not bound >= value * (1 - 1e-6):
        raise RunError(f"The {adversary.entry} claims the bound {bound}, below its value {value}.")

    notes = [*plain_facts(problem), *instance.remarks, *attacker.notes, *caveats]
    if simulation:
        notes += simulation.notes
    elif states is not None:
        simulation = _simulate(instance, options, cut, states, named, notes)
    state = instance.dynamics.initial if options.objective == "consensus" else None
    return AttackResult(
        network=network,
        value=value,
        cut=network.pairs(cut),
        adversary=adversary.name,
        options=adversary.options,
        objective=options.objective,
        budget=problem.budget,
        baseline=baseline,
        ratio=ratio_of(value, baseline),
        optimal=bool(first.optimal or np.isinf(value)) and not caveats,
        upper_bound=None if bound is None else max(float(bound), value),
        standard_error=error,
        iterations=None if first.iterations is None else int(first.iterations),
        seconds=attacker.seconds,
        interrupted=attacker.attacks[-1].interrupted,
        parts=simulation.parts if options.dwell and simulation else parts_left(network, cut, state),
        schedule=simulation.schedule if simulation else [Switch(0, network.pairs(cut))],
        simulation=simulation,
        notes=tuple(dict.fromkeys(notes)),
    )


def planning_caveats(instance: Instance, options: Options, error: float | None = None) -> list[str]:
    """Why the adversary's objective is not quite the one scored, so that nothing is proven."""
    caveats = []
    if options.dwell:
        caveats.append("Each cut is planned as if it stayed, so none is claimed to be optimal.")
    if options.horizon is not None:
        caveats.append(
            "Cuts are planned for a discount of like length and scored on the horizon, so none "
            "is claimed to be optimal."
        )
    if instance.is_sketched:
        spread = "" if error is None else f", with a standard error of {error:.3g}"
        caveats.append(f"On this many nodes the value is estimated from a seeded sketch{spread}.")
    return caveats


def plain_facts(problem: Problem) -> list[str]:
    """What makes a problem degenerate, if anything does."""
    network = problem.network
    if not problem.sources.any():
        return [CONSTANT_START]
    if np.isinf(problem.value()):
        return ["The network is in parts already, so the value diverges without any cut."]
    if problem.capacity == problem.budget:
        return []
    if problem.capacity:
        return [
            f"The budget is {problem.budget:,}, but only {counted(problem.capacity, 'edge')} "
            f"can be cut{'' if problem.allow_disconnect else ' without splitting the network'}."
        ]
    if network.edge_count == network.node_count - 1 and not problem.allow_disconnect:
        return ["The network is a tree, so nothing can be cut without disconnecting it."]
    return ["Nothing can be cut: every edge is protected or a bridge."]


def _simulate(
    instance: Instance,
    options: Options,
    cut: Cut,
    states: int,
    progress: Progress | None,
    notes: list[str],
) -> Simulation | None:
    try:
        return complete(start_run(instance, options, following({0: cut}), progress), states)
    except InputError as error:  # Only under resistance, which asks less of a network than J.
        notes.append(f"The dynamics were not simulated. {' '.join(str(error).split())}")
        return None
