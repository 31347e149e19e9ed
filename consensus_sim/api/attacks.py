"""Asking adversaries for cuts, and scoring them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.networks import load_instance
from consensus_sim.api.policies import Attacker, following
from consensus_sim.api.results import AttackResult, Simulation, Switch, ratio_of
from consensus_sim.api.runs import CONSTANT_START, complete, is_constant, parts_left, simulator_for
from consensus_sim.errors import InputError, RunError, counted
from consensus_sim.hooks.choice import Spec
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.timing import Kernel
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.trace import Trace
from consensus_sim.options import DEFAULT_ADVERSARY, Options
from consensus_sim.problem import Attack, Problem, Progress, pose


@overload
def attack(network: Any, budget: int, adversary: Spec = ..., **options: Any) -> AttackResult: ...
@overload
def attack(
    network: Any, budget: int, adversary: Sequence[Spec], **options: Any
) -> list[AttackResult]: ...
def attack(
    network: Any,
    budget: int | None = None,
    adversary: Spec | Sequence[Spec] = DEFAULT_ADVERSARY,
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
    progress = _under_name(adversary.name, progress)
    problem = pose(instance, options, progress)
    attacker = Attacker(instance, problem, adversary, options)
    simulation = None
    if options.dwell:
        simulation = complete(simulator_for(instance, options, attacker, progress), states or 0)
    else:
        attacker.ask(problem)
    first = attacker.attacks[0]
    cut = tuple(first.cut)
    score = _score(instance, problem, cut, simulation)

    caveats = planning_caveats(instance, cut, score.standard_error)
    if options.dwell:
        caveats.insert(0, "Each cut is planned as if it stayed, so none is claimed to be optimal.")
    notes = [*plain_facts(instance, problem), *instance.remarks, *attacker.notes, *caveats]
    parts = parts_left(instance.network, cut, instance.process if problem.is_timed else None)
    if simulation:
        notes += simulation.notes
        parts = simulation.parts
    elif states is not None:
        try:
            simulator = simulator_for(instance, options, following({0: cut}), progress)
            simulation = complete(simulator, states)
        except InputError as error:  # An objective may ask less of a network than the dynamics.
            notes.append(f"The dynamics were not simulated. {' '.join(str(error).split())}")

    pairs = instance.network.pairs(cut)
    return AttackResult(
        network=instance.network,
        value=score.value,
        cut=pairs,
        adversary=adversary.name,
        options=adversary.options,
        objective=problem.objective,
        label=instance.objective.label,
        budget=problem.budget,
        baseline=score.baseline,
        ratio=ratio_of(score.value, score.baseline),
        optimal=bool(first.optimal or np.isinf(score.value)) and not caveats,
        upper_bound=None if caveats else _checked_bound(first, score.value, adversary),
        standard_error=score.standard_error,
        iterations=None if first.iterations is None else int(first.iterations),
        seconds=attacker.seconds,
        interrupted=attacker.attacks[-1].interrupted,
        parts=parts,
        schedule=simulation.schedule if simulation else [Switch(0, pairs)],
        simulation=simulation,
        notes=tuple(dict.fromkeys(notes)),
    )


def planning_caveats(instance: Instance, cut: Cut, error: float | None = None) -> list[str]:
    """Why the adversary's objective is not quite the one scored, so that nothing is proven."""
    caveats = instance.objective.caveats_on(cut)
    form = instance.objective.form
    if isinstance(form, Trace) and form.is_estimate:
        spread = "" if error is None else f", with a standard error of {error:.3g}"
        caveats.append(f"On this many nodes the value is estimated from a seeded sketch{spread}.")
    return caveats


def plain_facts(instance: Instance, problem: Problem) -> list[str]:
    """What makes a problem degenerate, if anything does."""
    network = problem.network
    if problem.is_timed and is_constant(instance.process, problem.value()):
        return [CONSTANT_START]
    if np.isinf(problem.value()):
        cause = "The network is in parts already, so the" if network.components().any() else "The"
        return [f"{cause} value diverges without any cut."]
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


@dataclass(frozen=True)
class _Score:
    baseline: float
    value: float
    standard_error: float | None = None


def _score(instance: Instance, problem: Problem, cut: Cut, switching: Simulation | None) -> _Score:
    if switching:
        return _Score(problem.value(), switching.value)
    form = instance.objective.form
    if isinstance(form, Trace) and form.is_estimate and not instance.objective.is_guided:
        return _Score(*form.rescore(cut))
    return _Score(problem.value(), problem.value(cut))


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
