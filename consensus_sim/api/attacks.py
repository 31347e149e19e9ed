"""Asking adversaries for cuts, and scoring them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.networks import load_instance
from consensus_sim.api.policies import Attacker
from consensus_sim.api.posing import pose
from consensus_sim.api.results import AttackResult, Simulation, Switch, ratio_of
from consensus_sim.api.runs import (
    CONSTANT_START,
    is_constant,
    parts_left,
    simulation_under,
)
from consensus_sim.api.scenes import Scene
from consensus_sim.api.unused import unused_notes
from consensus_sim.api.working import working_on
from consensus_sim.errors import InputError, RunError, counted
from consensus_sim.hooks.choice import Spec
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.timing import Kernel
from consensus_sim.network.graph import Cut
from consensus_sim.options import DEFAULT_ADVERSARY, Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.progress import Progress
from consensus_sim.remarks import remarks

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
    """Each adversary's result in turn, until one is interrupted."""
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
    """One adversary on one instance. Unless `states` is None, the run is simulated as well."""
    progress = _under_name(adversary.name, progress)
    with working_on(instance, progress):
        problem = pose(instance, options, progress)
        attacker = Attacker(instance, problem, adversary, options)
        if options.dwell:
            simulation = simulation_under(instance, options, attacker, states or 0)
            scene = Scene(instance, edges=tuple(attacker.attacks[0].cut))
            return _result(scene, options, problem, attacker, simulation)
        scene = Scene.of(instance, problem, tuple(attacker.ask_first().cut))
        if states is None:
            return _result(scene, options, problem, attacker, None)
        try:
            simulation = scene.simulation(options, states)
        except InputError as error:  # An objective may ask less of a network than the dynamics.
            result = _result(scene, options, problem, attacker, None)
            note = f"The dynamics were not simulated. {' '.join(str(error).split())}"
            return replace(result, notes=(*result.notes, note))
        return _result(scene, options, problem, attacker, simulation)


def _result(
    scene: Scene,
    options: Options,
    problem: Problem,
    attacker: Attacker,
    simulation: Simulation | None,
) -> AttackResult:
    instance = scene.whole
    first = attacker.attacks[0]
    cut = tuple(first.cut)
    is_switching = bool(options.dwell)
    baseline = problem.value()
    caveats = planning_caveats(scene, problem, cut)
    if simulation and is_switching:
        value = simulation.value
        error = simulation.standard_error
        parts = simulation.parts
        is_cut_short = simulation.cut_short or Scene(instance).is_cut_short
        caveats = [_SWITCHING, *caveats, *simulation.notes]
    else:
        value = value_of(scene, problem, cut)
        error = problem.standard_error(cut)
        is_cut_short = scene.is_cut_short
        left = scene.left
        parts = parts_left(left.network, scene.cut, left.process if problem.is_timed else None)
    notes = [*plain_facts(instance, problem), *attacker.notes, *caveats]
    if problem.is_timed or simulation:
        notes += instance.start_notes
    stepped = instance.run_reads(is_simulated=True) if simulation else ()
    reads = instance.objective_reads, stepped, problem.reads, attacker.adversary.reads
    notes += [*remarks(), *unused_notes(instance, options, *reads)]
    spent = None if problem.costs is None else problem.spent(cut)

    return AttackResult(
        network=instance.network,
        value=value,
        cut=scene.pairs,
        lost=scene.names,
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
        schedule=simulation.schedule if simulation else [Switch(0, scene.pairs)],
        simulation=simulation and replace(simulation, spent=spent),
        notes=tuple(dict.fromkeys(notes)),
        **(_convergence(scene, simulation, is_switching) if problem.is_timed else {}),
    )


def _convergence(scene: Scene, simulation: Simulation | None, is_switching: bool) -> dict[str, Any]:
    """The fields of a result that say how fast its run agrees and on what, with the cut and not."""
    process = scene.left.process
    # A simulation has asked the process already, unless it was told where to stop.
    is_known = is_switching or (process.has_tail and process.timing.max_steps is None)
    settling = simulation.settling if simulation else None
    if settling is None and not (simulation and is_known):
        settling = process.settling(scene.cut)
    limits = scene.limits()
    if simulation and is_switching:
        limits = {key: getattr(simulation, key) for key in limits}
    return {
        "settling": settling,
        "baseline_settling": scene.whole.process.settling(()),
        "rate": process.rate(scene.cut),
        "baseline_rate": scene.whole.process.rate(()),
        **limits,
    }


def value_of(scene: Scene, problem: Problem, cut: Cut) -> float:
    """The value to report. A search passes over a cut that has none, but a result cannot."""
    value = problem.value(cut)
    return scene.left.objective.value_of(scene.cut) if value == -np.inf else value


def planning_caveats(scene: Scene, problem: Problem, cut: Cut) -> list[str]:
    """Why the adversary's objective is not quite the one scored, so that nothing is proven."""
    objective = scene.left.objective
    caveats = objective.caveats_on(scene.cut) or scene.whole.objective.caveats_on(())
    caveats += remarks(voiding_proof=True)
    error = None if objective.standard_error else problem.standard_error(cut)
    if error is not None:
        caveats.append(
            "No factor of this network fits, so the values are estimated from a seeded sketch, "
            f"with a standard error of {error:.3g}."
        )
    return caveats


def plain_facts(instance: Instance, problem: Problem) -> list[str]:
    """What makes a problem degenerate, if anything does."""
    network = problem.network
    if problem.is_timed and is_constant(instance.process, problem.value()):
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
