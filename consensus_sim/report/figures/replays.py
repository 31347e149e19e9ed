"""Simulating the runs of one problem again, for their curves and the page's animation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import ConsensusSimError
from consensus_sim.options import Options
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.report.figures.drawing import WHOLE_NODES
from consensus_sim.report.figures.film import Film, Take, make_film, most_takes
from consensus_sim.report.figures.trajectories import Playback, Replay, Trajectory, replay

_MODES_WORK = 3e10
"""The nanoseconds, by a high estimate, that the slow modes of all runs may take."""
_SLOWEST = "All runs begin from the start that the strongest attack slows most."
_RANDOM = "All runs begin from one random start, which stands for the average."


def replay_all(
    options: Options, runs: Sequence[Replay], shown: Replay, watched: Ints, filmed: Ints
) -> tuple[list[Trajectory], Film | None]:
    """Simulate the `runs` again, and return their curves and a film of the nodes `filmed`.

    `shown` is the run whose attack is drawn. Only the first two curves keep states, for a sample of
    the nodes that includes the `watched` ones.
    """
    work = _MODES_WORK / len(runs)
    count = most_takes(len(filmed))
    remark = ""
    try:
        played = takes = [replay(options, watched, run, filmed, work) for run in runs]
        if shown.aftermath.whole.process.vectors is None:
            start, remark = _telling_start(shown)
            takes = [
                replay(options, watched, _from(start, run), filmed, work) for run in runs[:count]
            ]
    except ConsensusSimError:  # An objective may be defined on networks where the dynamics are not.
        return [], None
    traces = [each.trace for each in played]
    traces[2:] = [replace(trace, state_times=[], states=[]) for trace in traces[2:]]
    pairs = zip(runs[:count], takes, strict=False)
    on_film = [_take(run, playback, filmed, run is shown) for run, playback in pairs]
    return traces, make_film(on_film, traces[0].is_continuous, remark)


def _telling_start(run: Replay) -> tuple[Floats, str]:
    """Return one start on which to compare the runs, where the start is `average` or `worst`."""
    process = run.aftermath.left.process
    n = run.aftermath.whole.network.node_count
    if not (process.modes or process.is_worst) or process.samples or n > WHOLE_NODES:
        return np.random.default_rng(0).uniform(-1, 1, n), _RANDOM
    left = run.aftermath.left if process.is_worst else run.aftermath.left.starting_at("worst")
    vectors = left.process.under(run.schedule[0]).initial
    start = np.nan_to_num(run.aftermath.padded(vectors[:, 0]))
    return start / (np.abs(start).max() or 1), _SLOWEST


def _from(start: Floats, run: Replay) -> Replay:
    aftermath = Aftermath(run.aftermath.whole.starting_at(start), run.aftermath.lost)
    return replace(run, aftermath=aftermath, steps=None)


def _take(run: Replay, playback: Playback, filmed: Ints, is_drawn: bool) -> Take:
    network = run.aftermath.whole.network
    place = np.full(network.node_count, -1)
    place[filmed] = np.arange(len(filmed))
    ends = {t: place[network.edges[list(cut)]] for t, cut in run.schedule.items()}
    cuts = {t: pairs[(pairs >= 0).all(axis=1)].tolist() for t, pairs in ends.items()}
    lost = [int(place[node]) for node in run.aftermath.lost if place[node] >= 0]
    return Take(run.label, playback.states, {0: [], **cuts}, lost, is_drawn)
