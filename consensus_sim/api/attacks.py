"""Asking adversaries for cuts, and scoring them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.networks import load_instance
from consensus_sim.api.playback import (
    CONSTANT_START,
    is_constant,
    limits_after,
    parts_left,
    simulation_after,
    simulation_under,
)
from consensus_sim.api.policies import Attacker
from consensus_sim.api.result_parts import Switch
from consensus_sim.api.results import AttackResult, Simulation, ratio_of
from consensus_sim.api.unused import unused_notes
from consensus_sim.api.working import working_on
from consensus_sim.errors import InputError, RunError, counted
from consensus_sim.hooks.choice import Spec
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.process.timing import Kernel
from consensus_sim.network.graph import Cut
from consensus_sim.options import DEFAULT_ADVERSARY, Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.problem.building import pose
from consensus_sim.runtime.progress import Progress
from consensus_sim.runtime.remarks import remarks

_SWITCHING = "Each cut is planned as if it stayed, so none is claimed to be optimal."


@overload
def attack(network: Any, budget: float, adversary: Spec = ..., **options: Any) -> AttackResult: ...
@overload
def attack(
    network: Any, budget: float, adversary: Sequence[Spec], **options: Any
) -> list[AttackResult]: ...
def attack(
    network: Any,
    budget: float | None = None,
    adversary: Spec | Sequence[Spec] = DEFAULT_ADVERSARY,
    *,
    kernel: Kernel | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> AttackResult | list[AttackResult]:
    """Find at most `budget` edges, or nodes, whose loss raises the objective most.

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
    checked = Options.check({"budget": budget, **options}, without="defence")
    registry = Registry(checked.plugin)
    several = isinstance(adversary, list | tuple)
    specs: Any = adversary if several else [adversary]
    adversaries = [choose_adversary(spec, registry) for spec in specs]
    for each in adversaries:
        each.require_target(checked.target)
    instance = load_instance(network, checked, registry, kernel)
    results = list(compare(instance, checked, adversaries, progress))
    return results if several else results[0]


def compare(
    instance: Instance,
    options: Options,
    adversaries: Sequence[Adversary],
    progress: Progress | None = None,
    states: int | None = None,
) -> Iterator[AttackResult]:
    """Yield each adversary's result in turn, until one is interrupted."""
    for adversary in adversaries:
        result = run_attack(instance, options, adversary, progress, states)
        yield result
        if result.interrupted:
            return


def run_attack(
    instance: Instance,
    options: Options,
    adversary: Adversary,
    progress: Progress | None = None,
    states: int | None = None,
) -> AttackResult:
    """Run one adversary on one instance.

    If `states` is a number, also simulate the attack, and keep at most that many of its states.
    """
    progress = _under_name(adversary.name, progress)
    with working_on(instance, progress):
        problem = pose(instance, options, progress)
        attacker = Attacker(problem, adversary, options)
        if options.dwell:
            simulation = simulation_under(instance, options, attacker, states or 0)
            return _result(options, problem, attacker, simulation)
        aftermath = problem.target.aftermath(tuple(attacker.ask_first().cut))
        if states is None:
            return _result(options, problem, attacker, None)
        try:
            simulation = simulation_after(aftermath, options, states)
        except InputError as error:  # An objective may ask less of a network than the dynamics.
            result = _result(options, problem, attacker, None)
            note = f"The dynamics were not simulated. {' '.join(str(error).split())}"
            return replace(result, notes=(*result.notes, note))
        return _result(options, problem, attacker, simulation)


def _result(
    options: Options,
    problem: Problem,
    attacker: Attacker,
    simulation: Simulation | None,
) -> AttackResult:
    instance = problem.target.instance
    first = attacker.attacks[0]
    cut = tuple(first.cut)
    aftermath = problem.target.aftermath(cut)
    is_switching = bool(options.dwell)
    baseline = problem.value()
    caveats = planning_caveats(problem, cut)
    if simulation and is_switching:
        value = simulation.value
        error = simulation.standard_error
        parts = simulation.parts
        is_cut_short = simulation.cut_short or Aftermath(instance).is_cut_short
        caveats = [_SWITCHING, *caveats, *simulation.notes]
    else:
        value = problem.value(cut)
        if value == -np.inf:  # A search passes over a cut that has no value, but a result cannot.
            value = aftermath.left.objective.value_of(aftermath.cut)
        error = problem.standard_error(cut)
        is_cut_short = aftermath.is_cut_short
        left = aftermath.left
        parts = parts_left(left.network, aftermath.cut, left.process if problem.is_timed else None)
    notes = [*degeneracy_notes(problem), *attacker.notes, *caveats]
    if problem.is_timed or instance.model.reads_start or simulation:
        notes += instance.start_notes
    stepped = instance.run_reads(is_simulated=True) if simulation else ()
    reads = instance.objective_reads, stepped, problem.target.reads, attacker.adversary.reads
    notes += [*remarks(), *unused_notes(instance, options, *reads)]
    spent = None if problem.costs is None else problem.spent(cut)

    return AttackResult(
        network=instance.network,
        value=value,
        cut=aftermath.pairs,
        lost=aftermath.names,
        spent=spent,
        adversary=attacker.adversary.name,
        options=attacker.adversary.options,
        objective=problem.objective,
        label=instance.objective.label,
        budget=options.budget or 0,
        baseline=baseline,
        ratio=ratio_of(value, baseline),
        optimal=bool(first.optimal or np.isinf(value)) and not caveats,
        upper_bound=None if caveats else _checked_bound(first, value, attacker.adversary),
        standard_error=error,
        cut_short=is_cut_short,
        continuous=instance.process.is_continuous,
        iterations=None if first.iterations is None else int(first.iterations),
        seconds=attacker.seconds,
        interrupted=attacker.attacks[-1].interrupted,
        parts=parts,
        schedule=simulation.schedule if simulation else [Switch(0, aftermath.pairs)],
        simulation=simulation and replace(simulation, spent=spent),
        notes=tuple(dict.fromkeys(notes)),
        **(_convergence(aftermath, simulation, is_switching) if problem.is_timed else {}),
    )


def _convergence(
    aftermath: Aftermath, simulation: Simulation | None, is_switching: bool
) -> dict[str, Any]:
    """Return a result's fields for the speed and limit of agreement, with and without the cut."""
    limits = limits_after(aftermath, aftermath.whole.process)
    if simulation and (is_switching or aftermath.whole.options.max_steps is None):
        settling, rate = simulation.settling, simulation.rate
        limits = {key: getattr(simulation, key) for key in limits}
    else:
        settling, rate = aftermath.pace()
    baseline_settling, baseline_rate = settling, rate
    if is_switching or aftermath.edges or aftermath.lost or settling is None:
        baseline_settling, baseline_rate = Aftermath(aftermath.whole).pace()
    return {
        "settling": settling,
        "baseline_settling": baseline_settling,
        "rate": rate,
        "baseline_rate": baseline_rate,
        **limits,
    }


def planning_caveats(problem: Problem, cut: Cut) -> list[str]:
    """Return the reasons why no cut can be proven optimal, such as values that are estimates."""
    aftermath = problem.target.aftermath(cut)
    objective = aftermath.left.objective
    caveats = objective.caveats_on(aftermath.cut) or aftermath.whole.objective.caveats_on(())
    caveats += remarks(voiding_proof=True)
    error = None if objective.standard_error else problem.standard_error(cut)
    if error is not None:
        caveats.append(
            "This network is too large for a sparse Cholesky factorisation, so the values are "
            f"estimated from a seeded sketch, with a standard error of {error:.3g}."
        )
    return caveats


def degeneracy_notes(problem: Problem) -> list[str]:
    """Return a note if the problem is degenerate, as when nothing can be cut."""
    network = problem.network
    if problem.is_timed and is_constant(problem.target.instance.process, problem.value()):
        return [CONSTANT_START]
    if np.isinf(problem.value()):
        cause = "The network is in parts already, so the" if network.components().any() else "The"
        return [f"{cause} value diverges without any cut."]
    if problem.costs is not None and problem.funds and not problem.budget:
        return [f"The budget does not pay for any {problem.noun} that may be taken."]
    if problem.capacity == problem.budget or (problem.capacity and problem.costs is not None):
        return []
    if problem.noun == "node":
        return [f"The budget is {problem.budget:,}, but at most {problem.capacity:,} can be lost."]
    if problem.capacity:
        return [
            f"The budget is {problem.budget:,}, but only {counted(problem.capacity, 'edge')} "
            f"can be cut{'' if problem.allow_disconnect else ' without splitting the network'}."
        ]
    if network.edge_count == network.node_count - 1 and not problem.allow_disconnect:
        return ["The network is a tree, so nothing can be cut without disconnecting it."]
    return ["Nothing can be cut: every edge is protected or a bridge."]


def _checked_bound(attack: Attack, value: float, adversary: Adversary) -> float | None:
    bound = value if attack.optimal else attack.upper_bound
    if bound is None:
        return None
    if not (bound >= value or math.isclose(bound, value, rel_tol=1e-6)):
        raise RunError(f"The {adversary.entry} claims the bound {bound}, below its value {value}.")
    return max(float(bound), value)


def _under_name(name: str, progress: Progress | None) -> Progress | None:
    if progress is None:
        return None
    progress(f"{name}: starting", None)
    return lambda message, done: progress(f"{name}: {message}", done)
