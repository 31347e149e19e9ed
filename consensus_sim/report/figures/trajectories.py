"""The course of a simulation, thinned to what a plot can show."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from consensus_sim.api.playback import Curves, simulator_for
from consensus_sim.api.policies import Timetable
from consensus_sim.api.results import Simulation
from consensus_sim.arrays import Floats, Ints
from consensus_sim.model.process.continuation import Continuation, continuation
from consensus_sim.model.process.discrete import Process
from consensus_sim.network.graph import Cut, Network
from consensus_sim.options import Options
from consensus_sim.problem.aftermath import Aftermath

NO_ATTACK = "no attack"
# More trajectories, or more ticks for switches, would merge on the page.
_MOST_NODES = 60
_MOST_WATCHED = _MOST_NODES // 2
_MOST_SWITCHES = 500
# Work is counted in nanoseconds, roughly.
_REPLAY_WORK = 4.5e8
_WORK_PER_STEP = 1500
# Even the largest network gets a curve.
_FEWEST_STEPS = 20
_LATEST = 10**13
# A run that blows up is followed only up to this value, or an axis would overflow.
_LARGEST = 1e200
# With this share of the first deviation left, a curve has shown all that it can.
_AGREED = 1e-7
# A curve shows every step at first, and then steps 2% apart, of which the film has every seventh.
_EVERY_STEP = 50
_STEPS_SHOWN = np.unique(np.r_[0, np.geomspace(1, _LATEST, 1512).astype(int)])
_STEPS_FILMED = frozenset([*range(_EVERY_STEP), *_STEPS_SHOWN[_EVERY_STEP::7].tolist()])


@dataclass(frozen=True)
class Trajectory:
    """The curves of one run over time, at few enough times to store and plot."""

    label: str
    times: list[float]
    deviation: list[float]
    accumulated: list[float]
    switches: list[float]
    """The times at which the cut changes."""
    state_times: list[float]
    states: list[list[float | None]]
    """For each of `state_times`, the first start vector's values at a sample of the nodes.

    A lost node has None.
    """
    at_cut: list[bool]
    """For each node of the sample, whether it is an end of the attack's first cut."""
    band: list[list[float]] = field(default_factory=list)
    """For random runs: the 5th and the 95th percentile of the deviation at each time."""
    is_continuous: bool = False
    stepped_until: float | None = None
    """The time after which the curves are extrapolated from the slowest modes, if they are."""
    is_relative: bool = False
    """Whether the leaders move, so that a leader's state is subtracted from the `states`."""


@dataclass(frozen=True)
class Replay:
    """A finished run, to be stepped through again."""

    label: str
    aftermath: Aftermath
    """The instance and its lost nodes. The cut edges are in the `schedule`."""
    schedule: Mapping[float, Cut]
    steps: int | None
    """The most steps to simulate, or None if there is no limit."""


def trace_of(simulation: Simulation, label: str) -> Trajectory:
    network = simulation.network
    schedule = {switch.step: network.indices(switch.cut) for switch in simulation.schedule}
    sample = _Sample(network, network.edges[list(schedule[0])].ravel())
    if simulation.states is not None and simulation.times is not None:
        states = np.atleast_3d(simulation.states)[:, :, 0]
        for t, state in zip(simulation.times.tolist(), states, strict=True):
            sample.add(t, state)
    bands = [] if simulation.band is None else [simulation.band]
    terms = np.diff(simulation.accumulated, prepend=0)
    curves = Curves([simulation.instants], [simulation.deviation], [terms], bands)
    return sample.added_to(_thinned(label, schedule, curves, simulation.continuous))


@dataclass(frozen=True)
class Playback:
    trace: Trajectory
    states: dict[float, Floats]
    """The first start vector's values at the nodes asked for, with NaN for a lost one."""


def replay(options: Options, watched: Ints, run: Replay, filmed: Ints, work: float) -> Playback:
    """Simulate `run` again for half a second at most, and extrapolate from its slowest modes.

    The trace keeps the states of a sample of nodes that includes the `watched` ones, and the film
    gets the states of the nodes `filmed`. Finding the modes may take `work` nanoseconds.
    """
    instance = run.aftermath.left
    step_cost = instance.process.step_cost + _WORK_PER_STEP
    limit = max(_FEWEST_STEPS, int(_REPLAY_WORK / step_cost))
    steps = limit if run.steps is None else min(run.steps, limit)
    simulator = simulator_for(instance, replace(options, max_steps=steps), Timetable(run.schedule))
    process = simulator.process
    sample = _Sample(run.aftermath.whole.network, watched)
    curves = Curves()
    states: dict[float, Floats] = {}

    def keep(t: float, z: Floats) -> None:
        state = run.aftermath.padded(process.state(z)[:, 0])
        if np.all(np.abs(z) < _LARGEST):
            sample.add(t, state)
            if process.is_continuous or t in _STEPS_FILMED:
                states[t] = state[filmed]

    for block in simulator.recorded():
        segment = block.segment
        curves.add(segment)
        shown = _STEPS_SHOWN[(block.start <= _STEPS_SHOWN) & (block.stop > _STEPS_SHOWN)]
        for k in () if process.is_average else shown - block.start:
            keep(float(segment.times[k]), segment.states[k])
    trace = _thinned(run.label, run.schedule, curves, process.is_continuous)

    t = trace.times[-1]
    end = process.timing.horizon or _LATEST
    if options.max_steps is not None:
        end = t if process.is_continuous else min(end, options.max_steps)
    is_apart = segment.levels[-1] - block.phase.floor > _AGREED * process.first_deviation
    rest = None
    if is_apart and t == segment.times[-1] < end and len(run.schedule) == 1:
        rest = continuation(process, block.phase.cut, t, segment.states[-1], work)
    if rest:
        times = _later_times(process, rest, end)
        trace = _continued(trace, rest, times)
        for later in () if process.is_average else times:
            keep(later, rest.state(later)[:, None])
    return Playback(sample.added_to(trace), states)


def _later_times(process: Process, rest: Continuation, end: float) -> list[float]:
    """Return the times to extrapolate to: up to `end`, or until the tolerance is reached."""
    goal = process.timing.tolerance * process.first_deviation
    grid = rest.start * _STEPS_SHOWN[_STEPS_SHOWN > _EVERY_STEP] / _EVERY_STEP
    if not process.is_continuous:
        grid = _STEPS_SHOWN[rest.start < _STEPS_SHOWN]
    times = []
    for t in grid.tolist():
        times.append(min(t, end))
        if t >= end or rest.is_over(t, goal):
            break
    return times


def _continued(trace: Trajectory, rest: Continuation, times: list[float]) -> Trajectory:
    deviations = np.array([rest.deviation(t) for t in times])
    accumulated = trace.accumulated[-1] + np.array([rest.gained(t) for t in times])
    return replace(
        trace,
        times=trace.times + times,
        deviation=trace.deviation + _rounded(deviations),
        accumulated=trace.accumulated + _rounded(accumulated),
        stepped_until=rest.start,
    )


class _Sample:
    """The states over time of a few nodes, which include the `watched` ones."""

    def __init__(self, network: Network, watched: Ints) -> None:
        spread = np.random.default_rng(0).permutation(network.node_count)[:_MOST_NODES]
        self._nodes = np.union1d(spread, watched[:_MOST_WATCHED])
        self._at_cut = np.isin(self._nodes, watched).tolist()
        self._leaders = network.leaders
        self._states: dict[float, Floats] = {}
        self._leader_states: dict[float, float] = {}

    def add(self, t: float, state: Floats) -> None:
        self._states[t] = state[self._nodes]
        self._leader_states[t] = float(state[self._leaders[0]]) if self._leaders else 0.0

    def added_to(self, trace: Trajectory) -> Trajectory:
        """Return `trace` with these states, less a moving leader's, which would hide the errors."""
        course = self._leader_states
        is_relative = not all(math.isclose(*pair) for pair in pairwise(course.values()))
        states = [_values(x - is_relative * course[t]) for t, x in self._states.items()]
        trace = replace(trace, state_times=list(course), states=states, at_cut=self._at_cut)
        return replace(trace, is_relative=is_relative)


def _thinned(
    label: str, schedule: Mapping[float, Cut], curves: Curves, continuous: bool
) -> Trajectory:
    """Return the `curves` at the steps that a plot shows, as a trajectory without states."""
    accumulated = np.cumsum(np.concatenate(curves.terms))
    times = np.concatenate(curves.times)[: max(1, np.searchsorted(accumulated, _LARGEST))]
    starts = [t for t in sorted(schedule) if t <= times[-1]]
    switches = [t for before, t in pairwise(starts) if schedule[t] != schedule[before]]
    switches = switches[:_MOST_SWITCHES]
    wanted = [*np.searchsorted(times, switches), len(times) - 1]
    steps = np.union1d(_STEPS_SHOWN[len(times) > _STEPS_SHOWN], wanted)
    return Trajectory(
        label=label,
        times=times[steps].tolist() if continuous else steps.tolist(),
        deviation=_rounded(np.concatenate(curves.deviations)[steps]),
        accumulated=_rounded(accumulated[steps]),
        switches=switches,
        state_times=[],
        states=[],
        at_cut=[],
        band=list(map(_rounded, np.concatenate(curves.bands)[steps])) if curves.bands else [],
        is_continuous=continuous,
    )


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.7g}") for value in values]


def _values(state: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in _rounded(state)]
