"""Stepping the dynamics under a given cut, a schedule of cuts, or an adversary."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Annotated, Any, TypeAlias

from annotated_types import Ge

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.attacks import run_attack
from consensus_sim.api.given_cuts import Pairs, legal_aftermath, spent_on
from consensus_sim.api.networks import load_instance
from consensus_sim.api.playback import simulation_after, simulation_under, simulator_for
from consensus_sim.api.policies import Attacker, Timetable
from consensus_sim.api.result_parts import Switch
from consensus_sim.api.results import AttackResult, Simulation, Step
from consensus_sim.api.unused import unused_notes
from consensus_sim.api.working import working_on
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Spec
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance, as_seen
from consensus_sim.model.process.timing import Kernel
from consensus_sim.network.graph import Cut
from consensus_sim.options import DEFAULT_ADVERSARY, Count, Options
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.problem.building import TARGETS, pose
from consensus_sim.problem.targets.nodes import Nodes
from consensus_sim.runtime.progress import Progress
from consensus_sim.runtime.remarks import remarks
from consensus_sim.simulator import Simulator
from consensus_sim.validation import checked

Schedule: TypeAlias = Mapping[Any, Pairs] | Iterable[Switch | tuple[float, Pairs]]

DEFAULT_STATES = 500


def simulate(
    network: Any,
    cut: Pairs | None = None,
    *,
    adversary: Spec | None = None,
    schedule: Schedule | None = None,
    kernel: Kernel | None = None,
    states: bool | int = False,
    progress: Progress | None = None,
    lost: Iterable[Hashable] = (),
    **options: Any,
) -> Simulation:
    """Step the dynamics, by default x(t+1) = P x(t), and accumulate J = Σ_t k(t) ‖x(t) − mean‖².

    Give a `cut` as pairs of names, `lost` nodes, a `schedule` from times to cuts, or an `adversary`
    and a `budget`. k(t) is `discount`ᵗ, times `kernel(t)` on a finite `horizon`. `states` keeps
    x(t) at up to that many evenly spaced steps (500 if True). Where stepping stops early, the rest
    of the sum is added as `tail`.

    >>> run = simulate("complete:4", weights="unit", initial=[1, 0, 0, 0], max_steps=1)
    >>> [round(each, 6) for each in (run.simulated, run.tail, run.value)]
    [0.833333, 0.010417, 0.84375]
    """
    kept = DEFAULT_STATES if states is True else checked("states", states or 0, Count)
    instance, settings, plan = _prepare(network, cut, lost, adversary, schedule, kernel, options)
    if isinstance(plan, Adversary):
        return simulation_of(run_attack(instance, settings, plan, progress, kept))
    return simulate_policy(instance, settings, plan, progress, kept)


def steps(
    network: Any,
    cut: Pairs | None = None,
    *,
    adversary: Spec | None = None,
    schedule: Schedule | None = None,
    kernel: Kernel | None = None,
    lost: Iterable[Hashable] = (),
    **options: Any,
) -> Iterator[Step]:
    """Yield the steps of `simulate`, one at a time, computed as they are asked for.

    >>> for step in steps("complete:3", weights="unit", initial=[4, 8, 0], horizon=2):
    ...     print(step.t, step.state, step.total)
    0 [4. 8. 0.] 32.0
    1 [4. 2. 6.] 40.0
    2 [4. 5. 3.] 42.0
    """
    instance, settings, plan = _prepare(network, cut, lost, adversary, schedule, kernel, options)
    if isinstance(plan, Adversary):
        problem = pose(instance, settings)
        attacker = Attacker(problem, plan, settings)
        if settings.dwell:
            return _each_step(simulator_for(instance, settings, attacker))
        plan = problem.target.aftermath(tuple(attacker.ask_first().cut))
    if isinstance(plan, Timetable):
        return _each_step(simulator_for(instance, settings, plan))
    aftermath = plan
    run = _each_step(simulator_for(aftermath.left, settings, Timetable({0: aftermath.cut})))
    pairs = aftermath.pairs
    return (replace(step, state=aftermath.padded(step.state), cut=pairs) for step in run)


def simulate_policy(
    instance: Instance,
    options: Options,
    policy: Aftermath | Timetable,
    progress: Progress | None,
    states: int = 0,
) -> Simulation:
    """Simulate the cut or the schedule that a user gave."""
    with working_on(instance, progress):
        if isinstance(policy, Aftermath):
            run = replace(
                simulation_after(policy, options, states), spent=spent_on(policy, options)
            )
        else:
            run = simulation_under(instance, options, policy, states)
        notes = [*run.notes, *instance.start_notes, *remarks()]
    target = Nodes if run.lost else TARGETS[options.target]
    reads = instance.run_reads(is_simulated=True), target.reads, ["objective"]
    notes += unused_notes(instance, options, *reads)
    if not instance.model.is_timed:
        notes.append("A simulation gives J. The objective only guides an adversary's choice.")
    return replace(run, notes=tuple(notes))


def simulation_of(result: AttackResult) -> Simulation:
    """Return an attack's simulation, with the attack's notes."""
    if result.simulation is None:
        raise InputError(result.notes[-1])
    notes = [*result.notes, *result.simulation.notes]
    if not result.label.is_deviation:
        chosen_for = f"{result.label.name} ({result.value:.6g})"
        notes.append(f"The cut was chosen for {chosen_for}; the value is J.")
    return replace(result.simulation, notes=tuple(dict.fromkeys(notes)))


def choose_plan(
    has_cut: bool, adversary: Spec | None, options: Options, registry: Registry
) -> Adversary | None:
    """Return the adversary to use, if any. A budget without a cut implies the default one."""
    if has_cut and adversary is not None:
        raise InputError("There is both a cut and an adversary. Give one or the other.")
    if adversary is not None or (options.budget is not None and not has_cut):
        return choose_adversary(DEFAULT_ADVERSARY if adversary is None else adversary, registry)
    if options.dwell:
        raise InputError("A dwell needs an adversary to ask. Pass --adversary NAME --budget L.")
    return None


def _prepare(
    network: Any,
    cut: Pairs | None,
    lost: Iterable[Hashable],
    spec: Spec | None,
    schedule: Schedule | None,
    kernel: Kernel | None,
    given: dict[str, Any],
) -> tuple[Instance, Options, Adversary | Aftermath | Timetable]:
    options = Options.check(given, without="defence")
    registry = Registry(options.plugin)
    lost = [lost] if isinstance(lost, str | Integral) else list(lost)
    if cut is not None and schedule is not None:
        raise InputError("There is both a cut and a schedule. Put the cut at step 0 of the latter.")
    if lost and schedule is not None:
        raise InputError("A lost node does not come back, so it has no schedule. Give a cut.")
    has_cut = cut is not None or schedule is not None or bool(lost)
    adversary = choose_plan(has_cut, spec, options, registry)
    instance = load_instance(network, options, registry, kernel)
    if adversary:
        return instance, options, adversary
    if schedule is None:
        return (
            instance,
            options,
            legal_aftermath(instance, options, () if cut is None else cut, lost),
        )
    return instance, options, _timetable(instance, options, schedule)


def _timetable(instance: Instance, options: Options, schedule: Schedule) -> Timetable:
    cuts: dict[float, Cut] = {}
    for switch in schedule.items() if isinstance(schedule, Mapping) else schedule:
        if isinstance(switch, Switch):
            switch = switch.step, switch.cut
        step, pairs = switch
        step = checked("A schedule's step", step, Annotated[float, Ge(0)])
        step = instance.timing.checked_time("A schedule's step", step)
        if step in cuts:
            raise InputError(f"Step {step:,} is scheduled twice. Keep one cut for it.")
        cuts[step] = legal_aftermath(instance, options, pairs).edges
    return Timetable(cuts)


def _each_step(simulator: Simulator) -> Iterator[Step]:
    process = simulator.process
    total = 0.0
    for block in simulator.recorded():
        pairs = process.network.pairs(block.phase.cut)
        segment = block.segment
        for k, term in enumerate(segment.terms.tolist()):
            total += term
            t = float(segment.times[k]) if process.is_continuous else block.start + k
            state = as_seen(process.state(segment.states[k]))
            yield Step(t, state, float(segment.deviations[k]), total, pairs)
