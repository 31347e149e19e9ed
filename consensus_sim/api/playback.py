"""Running the simulator on an instance, and collecting its steps into a `Simulation`."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from consensus_sim.api.policies import Attacker, Timetable
from consensus_sim.api.result_parts import Part, Switch
from consensus_sim.api.results import Simulation
from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance, as_seen
from consensus_sim.model.objective import rounding_notes
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.segments import Segment, Total
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.solve.solvers import part_means
from consensus_sim.options import Options
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.simulator import Block, Phase, Simulator, Snapshots

CONSTANT_START = "The start is constant, so the nodes agree already and J is 0."
_MOST_SWITCHES = 10_000
"""By default an endless attack stops after this many switches, as each one asks the adversary."""
_BAND = (0.05, 0.95)
"""The quantiles of the random runs' deviations that are kept."""
_LONG_RUN = 1e6
"""A run is long enough for rounding to matter if J is this many times the first deviation."""
_LISTED_PARTS = 20
_LISTED_NODES = 50


def simulator_for(instance: Instance, options: Options, policy: Timetable | Attacker) -> Simulator:
    instance.require_agreeable(options)
    process = instance.process
    if isinstance(policy, Timetable) and len(policy.cuts) == 1:
        process = process.under(policy.cuts[0])
    elif process.is_worst:
        raise InputError(
            "The worst start belongs to one lasting cut, so a cut cannot switch under it. "
            "Drop --dwell or the schedule, or pass --initial average."
        )
    else:
        instance.check_switching()
    horizon = process.timing.horizon
    endless = isinstance(policy, Attacker) and bool(options.dwell) and horizon is None
    limits: list[float] = [] if options.max_steps is None else [options.max_steps]
    if options.max_steps is None and (horizon is None or options.time_limit):
        limits.append(process.default_steps)
        if endless and options.dwell:
            limits.append(_MOST_SWITCHES * process.steps_in(options.dwell))
    return Simulator(process, policy, min(limits, default=math.inf), endless)


def simulation_under(
    instance: Instance, options: Options, policy: Timetable | Attacker, states: int = 0
) -> Simulation:
    """Simulate to the end under cuts that may switch, and keep at most `states` states."""
    if isinstance(policy, Timetable) and len(policy.cuts) == 1:
        return simulation_after(Aftermath(instance, edges=policy.cuts[0]), options, states)
    return _complete(simulator_for(instance, options, policy), states)


def simulation_after(aftermath: Aftermath, options: Options, states: int) -> Simulation:
    """Simulate one lasting attack. The result refers to the whole network, with any lost nodes."""
    process = aftermath.left.process
    cut = aftermath.cut
    run = _complete(simulator_for(aftermath.left, options, Timetable({0: cut})), states)
    # With `max_steps`, the time to agreement is reported only if it falls within those steps.
    may_look_on = options.max_steps is None or process.is_worst
    return replace(
        run,
        network=aftermath.whole.network,
        cut=aftermath.pairs,
        lost=aftermath.names,
        schedule=[Switch(0, aftermath.pairs)],
        states=None if run.states is None else aftermath.padded(run.states, axis=1),
        settling=process.settling_of_run(cut, run.settling, may_look_on=may_look_on),
        notes=(*run.notes, *_rounding_notes(process, run.value)),
        rate=process.rate(cut),
        baseline_rate=aftermath.whole.process.rate(()),
        **limits_after(aftermath, aftermath.whole.process),
    )


def limits_after(aftermath: Aftermath, intact: Process) -> dict[str, Any]:
    return _limits(aftermath.left.process, aftermath.cut, None, intact)


def _rounding_notes(process: Process, value: float) -> list[str]:
    """Return a note on lost digits. Only a very long run is checked, as that takes a solve."""
    owner = process.worst or process.form
    if owner is None or not _LONG_RUN * process.first_deviation < value < np.inf:
        return []
    return rounding_notes(owner.relative_error)


def _limits(process: Process, cut: Cut, z: Floats | None, whole: Process) -> dict[str, Any]:
    """Return a result's fields for the value agreed on, from the state `z` or from the start.

    The baseline is that of the `whole` process, which may be on another network.
    """
    network = process.network
    if process.vectors is None or network.components(network.without(cut)).any():
        return {}
    limit = process.limit_under(cut, z)
    baseline = whole.limit_under(())
    if limit is None or baseline is None:
        return {}
    found = {"limit": limit, "baseline_limit": baseline}
    if process.moves_limit or network.node_count != whole.network.node_count:
        found["limit_shift"] = limit - baseline
    return {key: as_seen(values).tolist() for key, values in found.items()}


def _complete(simulator: Simulator, states: int) -> Simulation:
    process = simulator.process
    network = process.network
    snapshots = Snapshots(process.start.size, states)
    phases: dict[float, Phase] = {}
    curves = Curves()
    tally = process.tally()
    for block in simulator.blocks():
        phases[block.phase.start] = block.phase
        tally.add(block.segment)
        if not block.is_tail:
            last_recorded = block
            simulated = tally.value
            settling = tally.settling
            curves.add(block.segment)
            if states:
                snapshots.add(block)

    total, left_out, notes = _ending(simulator, block, tally.total)
    if process.is_sketched:
        notes.append("On this many nodes, the steps are those of a seeded sketch of all starts.")
    if is_constant(process, total.value):
        notes.insert(0, CONSTANT_START)
    schedule = [Switch(t, network.pairs(phase.cut)) for t, phase in phases.items()]
    final = None
    limits = {}
    if len(schedule) > 1:
        final = process.state(last_recorded.segment.states[-1])
        limits = _limits(process, block.phase.cut, block.segment.states[-1], process)
    instants = np.concatenate(curves.times)
    times = None
    kept = None
    if states:
        steps, kept = snapshots.arrays()
        times = instants[steps] if process.is_continuous else steps
    return Simulation(
        network=network,
        value=total.value,
        cut_short=not total.is_whole,
        cut=schedule[0].cut,
        simulated=simulated,
        tail=0.0 if math.isinf(simulated) else tally.value - simulated + total.tail,
        left_out=left_out,
        steps=last_recorded.stop - 1,
        standard_error=total.standard_error,
        settling=settling if math.isfinite(settling) and not process.is_sketched else None,
        continuous=process.is_continuous,
        schedule=schedule,
        parts=parts_left(network, block.phase.cut, process, final),
        deviation=np.concatenate(curves.deviations),
        instants=instants,
        band=np.concatenate(curves.bands) if curves.bands else None,
        accumulated=np.cumsum(np.concatenate(curves.terms)),
        times=times,
        states=None if kept is None else as_seen(process.state(kept)),
        notes=tuple(notes),
        **limits,
    )


@dataclass
class Curves:
    """The time series of a run, segment by segment. The states would take too much memory."""

    times: list[Floats] = field(default_factory=list)
    deviations: list[Floats] = field(default_factory=list)
    terms: list[Floats] = field(default_factory=list)
    bands: list[Floats] = field(default_factory=list)

    def add(self, segment: Segment) -> None:
        self.times.append(segment.times)
        self.deviations.append(segment.deviations)
        self.terms.append(segment.terms)
        if segment.runs is not None and not segment.is_sketch:
            self.bands.append(np.quantile(segment.runs, _BAND, axis=1, method="nearest").T)


def _ending(simulator: Simulator, last: Block, stepped: Total) -> tuple[Total, float, list[str]]:
    """Return J including its tail, an estimate of what J leaves out, and notes on both."""
    process = simulator.process
    if last.phase.stalled:
        note = "The switching attack keeps parts of unequal means apart, so J diverges."
        return Total(np.inf, tail=np.inf), 0, [note]
    if np.isinf(last.segment.terms[-1]):
        return stepped, 0, ["The states grow without bound, so J diverges."]
    if (known := _large_trace(process, last.phase)) is not None:
        return replace(known, tail=max(0.0, known.value - stepped.value)), 0, []
    rest = simulator.rest_after(last, stepped.value)
    leaves_out = (
        f"J leaves out the steps after {last.segment.times[-1]:,.7g}, where the deviation is "
        f"{last.segment.deviations[-1]:.3g}"
    )
    if rest is None:
        return replace(stepped, is_whole=False), 0, [f"This run has no exact tail. {leaves_out}."]
    if rest.value and simulator.endless and last.phase.until is not None:
        effect = f"add {rest.value:.3g}" if np.isfinite(rest.value) else "diverge"
        note = f"{leaves_out}; if the last cut stayed, they would {effect}."
        total = replace(stepped, is_whole=bool(process.until_tolerance(last.segment)))
        return total, rest.value, [f"A switching attack has no exact tail. {note}"]
    if np.isinf(rest.value):
        note = "The parts of the network settle on different means, so J diverges."
        if not process.network.components(process.network.without(last.phase.cut)).any():
            note = "The cut makes the dynamics unstable, or keeps it from agreeing, so J diverges."
        return Total(np.inf, tail=np.inf), 0, [note]
    total = stepped.plus(rest)
    return total, 0, total.notes


def _large_trace(process: Process, phase: Phase) -> Total | None:
    """Return the average J of a lasting cut as a matrix trace, or None if it has no such form."""
    is_lasting = phase.start == 0 and phase.until is None and process.timing.horizon is None
    form = process.form
    if not is_lasting or phase.diverges or form is None or form.columns is not None:
        return None
    return Total(form.value(phase.cut), bias=form.standard_error(phase.cut) or 0.0)


def is_constant(process: Process, value: float) -> bool:
    """Whether `value`, which is J, is zero because all nodes start at the same value."""
    return value == 0 and not process.first_deviation


def parts_left(
    network: Network, cut: Cut, process: Process | None, state: Floats | None = None
) -> list[Part]:
    """Return the largest parts that a cut leaves, or none if the network stays connected.

    A part's mean is taken over `state`, which by default is the process's start.
    """
    parts = network.components(network.without(cut))
    if not parts.any():
        return []
    if state is None and process:
        state = process.vectors
    sizes = np.bincount(parts)
    means = None
    if state is not None and state.shape[1] == 1:
        means = part_means(state, parts)[:, 0]
        means[parts[list(network.leaders)]] = state[list(network.leaders), 0]
    return [
        Part(
            int(sizes[part]),
            [network.names[i] for i in np.flatnonzero(parts == part)[:_LISTED_NODES]],
            None if means is None else float(means[part]),
        )
        for part in np.argsort(-sizes, kind="stable")[:_LISTED_PARTS]
    ]
