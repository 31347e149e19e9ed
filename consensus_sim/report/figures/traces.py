"""The course of a simulation, thinned to what a plot can show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from consensus_sim.api.policies import Timetable
from consensus_sim.api.results import Simulation
from consensus_sim.api.runs import simulator_for
from consensus_sim.arrays import Floats, Ints
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut, Network
from consensus_sim.options import MAX_STEPS, Options

# More trajectories, or more ticks for switches, would merge on the page.
_MOST_NODES = 60
_MOST_WATCHED_EDGES = _MOST_NODES // 4
_MOST_SWITCHES = 500
# Work is counted in nanoseconds, roughly.
_REPLAY_WORK = 4.5e8
_WORK_PER_STEP = 1500
# Even the largest network gets a curve.
_FEWEST_STEPS = 20
# Every step at first, and then steps 2% apart.
_TIMES = np.unique(np.r_[0, np.geomspace(1, MAX_STEPS, 815).astype(int)])


@dataclass(frozen=True)
class Trace:
    label: str
    times: list[int]
    deviation: list[float]
    accumulated: list[float]
    switches: list[int]
    """The steps at which the cut changes."""
    state_times: list[int]
    states: list[list[float]]
    """For each of `state_times`, the first start vector's values at a sample of the nodes."""
    at_cut: list[bool]
    """For each node of the sample, whether it is an end of the attack's first cut."""


@dataclass(frozen=True)
class Replay:
    """A finished run, to be stepped through again."""

    label: str
    schedule: Mapping[int, Cut]
    steps: int | None
    """None if there is no limit."""


def trace_of(simulation: Simulation, label: str) -> Trace:
    network = simulation.network
    schedule = {switch.step: network.indices(switch.cut) for switch in simulation.schedule}
    nodes, at_cut = _sample(network, schedule[0])
    times = []
    states = np.empty((0, 0))
    if simulation.states is not None and simulation.times is not None:
        times = simulation.times.tolist()
        states = np.atleast_3d(simulation.states)[:, nodes, 0]
    return _thinned(
        label, schedule, simulation.deviation, simulation.accumulated, times, states, at_cut
    )


def replay(instance: Instance, options: Options, watched: Cut, run: Replay) -> Trace:
    """Step through a finished run again, for a second or so at most, and keep some states.

    The ends of the `watched` edges are among the nodes whose states are kept.
    """
    network = instance.network
    step_cost = instance.process.step_cost + _WORK_PER_STEP
    limit = max(_FEWEST_STEPS, int(_REPLAY_WORK / step_cost))
    options = replace(options, max_steps=limit if run.steps is None else min(run.steps, limit))
    nodes, at_cut = _sample(network, watched)
    deviations = []
    terms = []
    states: dict[int, Floats] = {}
    simulator = simulator_for(instance, options, Timetable(run.schedule))
    process = simulator.process
    for block in simulator.recorded():
        deviations.append(block.stretch.deviations)
        terms.append(block.stretch.terms)
        for t in _TIMES[(block.start <= _TIMES) & (block.stop > _TIMES)]:
            states[int(t)] = process.state(block.stretch.states[t - block.start][nodes])[:, 0]
    if process.is_average:
        states = {}
    deviation = np.concatenate(deviations)
    accumulated = np.cumsum(np.concatenate(terms))
    kept = np.array(list(states.values()))
    return _thinned(run.label, run.schedule, deviation, accumulated, list(states), kept, at_cut)


def _sample(network: Network, cut: Cut) -> tuple[Ints, list[bool]]:
    spread = np.random.default_rng(0).permutation(network.node_count)[:_MOST_NODES]
    nodes = np.union1d(spread, network.edges[list(cut[:_MOST_WATCHED_EDGES])])
    return nodes, np.isin(nodes, network.edges[list(cut)]).tolist()


def _thinned(
    label: str,
    schedule: Mapping[int, Cut],
    deviation: Floats,
    accumulated: Floats,
    state_times: list[int],
    states: Floats,
    at_cut: list[bool],
) -> Trace:
    deviation = deviation[np.isfinite(accumulated)]  # A run that overflows ends on infinity.
    steps = [t for t in sorted(schedule) if t < len(deviation)]
    switches = [t for before, t in pairwise(steps) if schedule[t] != schedule[before]]
    switches = switches[:_MOST_SWITCHES]
    times = np.union1d(_TIMES[len(deviation) > _TIMES], [*switches, len(deviation) - 1])
    return Trace(
        label=label,
        times=times.tolist(),
        deviation=_rounded(deviation[times]),
        accumulated=_rounded(accumulated[times]),
        switches=switches,
        state_times=state_times,
        states=[_rounded(row) for row in states],
        at_cut=at_cut,
    )


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.7g}") for value in values]
