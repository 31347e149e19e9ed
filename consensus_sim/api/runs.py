"""Driving the simulator on an instance, and gathering its Simulation."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from consensus_sim.api.adversary import Adversary
from consensus_sim.api.instance import Instance, as_seen
from consensus_sim.api.results import Part, Simulation, Switch
from consensus_sim.arrays import Floats
from consensus_sim.model.streams import Stream
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.objective import Objective
from consensus_sim.numerics.solvers import part_means
from consensus_sim.options import Options
from consensus_sim.problem import Attack, Problem, Progress
from consensus_sim.simulator import Policy, Run, Snapshots

CONSTANT_START = "The start is constant, so the nodes agree already and J is 0."
_MOST_SWITCHES = 10_000


@dataclass
class Attacker:
    """The policy of an adversary: it cuts at t = 0 and, with a dwell, again and again."""

    instance: Instance
    problem: Problem
    adversary: Adversary
    options: Options
    attacks: list[Attack] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seconds: float = 0.0

    def __post_init__(self) -> None:
        self._rng = Stream.ADVERSARY.rng(self.options.seed)

    def __call__(self, t: int, z: Floats) -> tuple[Cut, int | None]:
        problem, dwell = self.problem, self.options.dwell
        if t:
            last = tuple(self.attacks[-1].cut)
            if problem.out_of_time():
                self.notes.append(f"Time ran out at step {t:,}, so the last cut stays from there.")
                return last, None
            dynamics, z = self.instance.dynamics, z - z.mean(axis=0)
            if dwell and dynamics.has_converged(z):
                return last, t + dwell
            state = as_seen(z + dynamics.mean)
            form = Objective(self.instance.circuit, z)
            problem = replace(problem.surrogate, initial=state, _form=form, hints=(last,))
        attack = self._ask(problem)
        self.attacks.append(attack)
        self.notes += [note for note in attack.notes if not t]
        return tuple(attack.cut), t + dwell if dwell and not attack.interrupted else None

    def _ask(self, problem: Problem) -> Attack:
        if is_decided(problem):
            return Attack((), optimal=True)
        start = time.perf_counter()
        attack = self.adversary(problem, self._rng)
        self.seconds += time.perf_counter() - start
        return attack


def is_decided(problem: Problem) -> bool:
    """Whether the value is zero or infinite already, which no cut can change."""
    return problem.surrogate.value() in (0, np.inf)


def following(schedule: Mapping[int, Cut]) -> Policy:
    """The policy that makes each cut at its step. Before the first, nothing is cut."""
    cuts = {0: (), **schedule}
    steps = sorted(cuts)
    until = dict(zip(steps, [*steps[1:], None], strict=True))
    return lambda t, z: (cuts[t], until[t])


def start_run(
    instance: Instance, options: Options, policy: Policy, progress: Progress | None = None
) -> Run:
    instance.require_connected(options, "consensus")
    dwell = options.dwell if isinstance(policy, Attacker) else None
    run = Run(instance.dynamics, instance.circuit, policy, options.tolerance, progress=progress)
    run.endless, run.max_steps = bool(dwell) and options.horizon is None, options.max_steps
    if dwell and run.endless and options.max_steps is None:
        run.max_steps = min(run.last_step(), _MOST_SWITCHES * dwell)
    return run


def complete(run: Run, states: int = 0) -> Simulation:
    """Step a run to its end, keeping at most so many states."""
    dynamics, network = run.dynamics, run.dynamics.network
    snapshots = Snapshots(dynamics.start.size, states)
    deviations, terms = [], []
    for block in run.blocks():
        deviations.append(block.deviations)
        terms.append(block.terms)
        if states:
            snapshots.add(block)
    deviation, (tail, left_out) = np.concatenate(deviations), run.finish()
    times, kept = snapshots.arrays() if states else (None, None)

    notes = []
    if not dynamics.start.any():
        notes.append(CONSTANT_START)
    if run.stalled:
        notes.append("The switching attack keeps parts of unequal means apart, so J diverges.")
    elif np.isinf(tail):
        notes.append("The parts of the network settle on different means, so J diverges.")
    elif left_out:
        rest = f"add {left_out:.3g}" if np.isfinite(left_out) else "diverge"
        notes.append(
            f"A switching attack has no exact tail. J leaves out the steps after "
            f"{len(deviation) - 1:,}, where the deviation is {deviation[-1]:.3g}; "
            f"if the last cut stayed, they would {rest}."
        )
    schedule = [Switch(t, network.pairs(cut)) for t, cut in run.schedule]
    final = dynamics.initial if len(schedule) == 1 else run.state + dynamics.mean
    return Simulation(
        network=network,
        value=run.simulated + tail,
        cut=schedule[0].cut,
        simulated=run.simulated,
        tail=tail,
        left_out=left_out,
        steps=len(deviation) - 1,
        schedule=schedule,
        parts=parts_left(network, run.schedule[-1][1], final),
        deviation=deviation,
        accumulated=np.cumsum(np.concatenate(terms)),
        times=times,
        states=None if kept is None else as_seen(kept + dynamics.mean),
        notes=tuple(notes),
    )


def parts_left(network: Network, cut: Cut, state: Floats | None) -> list[Part]:
    """The twenty largest parts that a cut leaves; none if the network stays whole."""
    parts = network.components(network.without(cut))
    if not parts.any():
        return []
    sizes = np.bincount(parts)
    means = None if state is None or state.shape[1] > 1 else part_means(state, parts)[:, 0]
    return [
        Part(
            int(sizes[part]),
            [network.names[i] for i in np.flatnonzero(parts == part)[:50]],
            None if means is None else float(means[part]),
        )
        for part in np.argsort(-sizes, kind="stable")[:20]
    ]
