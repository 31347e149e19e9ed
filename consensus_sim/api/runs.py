"""Driving the simulator on an instance, and gathering its Simulation."""

from dataclasses import replace

import numpy as np

from consensus_sim.api.policies import Attacker, Timetable
from consensus_sim.api.results import Part, Simulation, Switch
from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance, as_seen
from consensus_sim.model.modes import SETTLED
from consensus_sim.model.process import Process
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.solvers import part_means
from consensus_sim.options import Options
from consensus_sim.simulator import Block, Phase, Simulator, Snapshots

CONSTANT_START = "The start is constant, so the nodes agree already and J is 0."
_MOST_SWITCHES = 10_000
"""Where an endless attack stops by default, since each switch asks the adversary."""
_LISTED_PARTS = 20
_LISTED_NODES = 50


def simulator_for(instance: Instance, options: Options, policy: Timetable | Attacker) -> Simulator:
    instance.require_agreeable(options)
    process = instance.process
    if process.worst:
        if not isinstance(policy, Timetable) or len(policy.cuts) > 1:
            raise InputError(
                "The worst start belongs to one lasting cut, so a cut cannot switch under it. "
                "Drop --dwell or the schedule, or pass --initial average."
            )
        process = process.under(policy.cuts[0])
    horizon = process.timing.horizon
    endless = isinstance(policy, Attacker) and bool(options.dwell) and horizon is None
    limits = [limit for limit in (horizon, options.max_steps) if limit is not None]
    if options.max_steps is None and (horizon is None or options.time_limit):
        limits.append(process.default_steps)
        if endless and options.dwell:
            limits.append(_MOST_SWITCHES * options.dwell)
    return Simulator(process, policy, min(limits), endless)


def simulation_under(
    instance: Instance, options: Options, policy: Timetable | Attacker, states: int = 0
) -> Simulation:
    """The run to its end, with at most so many states."""
    run = _complete(simulator_for(instance, options, policy), states)
    if isinstance(policy, Attacker) or len(policy.cuts) > 1:
        return run
    process = instance.process
    cut = policy.cuts[0]
    settling = run.settling
    # Unless it was told where to stop, a run that stopped early leaves the answer to the modes.
    if settling is None and process.modes and (options.max_steps is None or process.worst):
        settling = process.settling(cut)
    return replace(run, settling=settling, rate=process.rate(cut), baseline_rate=process.rate(()))


def _complete(simulator: Simulator, states: int) -> Simulation:
    process = simulator.process
    network = process.network
    snapshots = Snapshots(process.start.size, states)
    phases: dict[int, Phase] = {}
    deviations = []
    terms = []
    stepped_tail = 0.0
    for block in simulator.blocks():
        phases[block.phase.start] = block.phase
        if block.is_tail:
            stepped_tail += float(block.terms.sum())
            continue
        last_recorded = block
        deviations.append(block.deviations)
        terms.append(block.terms)
        if states:
            snapshots.add(block)

    simulated = sum(float(each.sum()) for each in terms)
    rest, left_out, notes = _ending(simulator, block, simulated + stepped_tail)
    deviation = np.concatenate(deviations)
    settled = np.flatnonzero(deviation <= SETTLED * deviation[0])
    if process.is_sketched:
        notes.append("On this many nodes, the steps are those of a seeded sketch of all starts.")
    value = simulated + (stepped_tail + rest)
    if is_constant(process, value):
        notes.insert(0, CONSTANT_START)
    schedule = [Switch(t, network.pairs(phase.cut)) for t, phase in phases.items()]
    final = None if len(schedule) == 1 else process.state(last_recorded.states[-1])
    times = kept = None
    if states:
        times, kept = snapshots.arrays()
    return Simulation(
        network=network,
        value=value,
        cut=schedule[0].cut,
        simulated=simulated,
        tail=stepped_tail + rest,
        left_out=left_out,
        steps=last_recorded.stop - 1,
        settling=int(settled[0]) if len(settled) and not process.is_sketched else None,
        schedule=schedule,
        parts=parts_left(network, block.phase.cut, process, final),
        deviation=deviation,
        accumulated=np.cumsum(np.concatenate(terms)),
        times=times,
        states=None if kept is None else as_seen(process.state(kept)),
        notes=tuple(notes),
    )


def _ending(simulator: Simulator, last: Block, total: float) -> tuple[float, float, list[str]]:
    """What J has after the last block, an estimate of what it leaves out, and notes on those."""
    if last.phase.stalled:
        note = "The switching attack keeps parts of unequal means apart, so J diverges."
        return np.inf, 0, [note]
    if np.isinf(last.terms[-1]):
        return 0.0, 0, ["The states grow without bound, so J diverges."]
    rest = simulator.rest_after(last, total)
    leaves_out = (
        f"J leaves out the steps after {last.stop - 1:,}, where the deviation is "
        f"{last.deviations[-1]:.3g}"
    )
    if rest is None:
        return 0.0, 0, [f"This dynamics has no exact tail. {leaves_out}."]
    if rest and simulator.endless and last.phase.until is not None:
        effect = f"add {rest:.3g}" if np.isfinite(rest) else "diverge"
        note = f"{leaves_out}; if the last cut stayed, they would {effect}."
        return 0.0, rest, [f"A switching attack has no exact tail. {note}"]
    if np.isinf(rest):
        return rest, 0, ["The parts of the network settle on different means, so J diverges."]
    return rest, 0, []


def is_constant(process: Process, value: float) -> bool:
    """Whether J has this value of zero because all nodes start alike."""
    return value == 0 and not process.first_deviation


def parts_left(
    network: Network, cut: Cut, process: Process | None, state: Floats | None = None
) -> list[Part]:
    """The largest parts that a cut leaves; none if the network stays whole.

    Their means are those of the state, which by default is the process's start.
    """
    parts = network.components(network.without(cut))
    if not parts.any():
        return []
    if state is None and process:
        state = process.vectors
    sizes = np.bincount(parts)
    means = None if state is None or state.shape[1] > 1 else part_means(state, parts)[:, 0]
    return [
        Part(
            int(sizes[part]),
            [network.names[i] for i in np.flatnonzero(parts == part)[:_LISTED_NODES]],
            None if means is None else float(means[part]),
        )
        for part in np.argsort(-sizes, kind="stable")[:_LISTED_PARTS]
    ]
