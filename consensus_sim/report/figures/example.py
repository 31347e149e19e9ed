"""One problem of a batch in detail, kept in the folder so that a report needs nothing else."""

import json
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.api.inspection import single_ratios
from consensus_sim.api.result_parts import Names, Pairs, from_json
from consensus_sim.arrays import Floats
from consensus_sim.batch.results.folder import EXAMPLE, refresh_file
from consensus_sim.batch.results.records import (
    FIRST_RELEASE,
    AttackRecord,
    DefenceRecord,
    FinishedRecord,
)
from consensus_sim.batch.results.releases import releases_of
from consensus_sim.defence.candidates import Candidates
from consensus_sim.defence.weights import tuned_start
from consensus_sim.errors import ConsensusSimError
from consensus_sim.model.instance import Instance
from consensus_sim.network.editing import Link
from consensus_sim.network.graph import Cut, Network
from consensus_sim.options import Options
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.report.figures.drawing import (
    WHOLE_NODES,
    Drawing,
    Marks,
    drawn_nodes,
    make_drawing,
)
from consensus_sim.report.figures.film import Film, Reel
from consensus_sim.report.figures.replays import replay_all
from consensus_sim.report.figures.trajectories import NO_ATTACK, Replay, Trajectory
from consensus_sim.report.formatting import kind_of
from consensus_sim.report.summary import by_strength
from consensus_sim.runtime.threads import one_thread

# More lines than this cannot be told apart.
MOST_TRACES = 12
_DAMAGE_SECONDS = 5
"""The time limit for rating single links. It is short, since the user did not ask for them."""


@dataclass(frozen=True)
class Example:
    ids: list[str]
    """The ids of the runs on this problem. The first is the strongest, whose cut is drawn."""
    drawing: Drawing
    traces: list[Trajectory]
    """The run without an attack, then the runs of `ids`. Only the first two have states."""
    releases: list[str]
    """The releases that made the records. A run that is redone keeps its id, but its cut may
    change."""
    film: Film | None = None
    has_exact_damages: bool = True

    def shows(self, records: list[FinishedRecord]) -> bool:
        return self.ids == [each.id for each in records] and self.releases == releases_of(records)

    def write(self, folder: Path) -> None:
        content = json.dumps(self, default=vars, separators=(",", ":")).encode()
        for note in refresh_file(folder / EXAMPLE, content):
            warnings.warn(note, stacklevel=1)


def read_example(folder: Path) -> Example | None:
    try:
        content = json.loads((folder / EXAMPLE).read_bytes())
        traces = [Trajectory(**each) for each in content["traces"]]
        releases = content.get("releases", [FIRST_RELEASE])
        film = content.get("film")
        film = film and Film(**film | {"reels": [Reel(**each) for each in film["reels"]]})
        drawing = Drawing(**content["drawing"])
        is_exact = content.get("has_exact_damages", True)
        return Example(content["ids"], drawing, traces, releases, film, is_exact)
    except (OSError, ValueError, LookupError, TypeError):
        return None


def choose_example(finished: list[FinishedRecord]) -> list[FinishedRecord]:
    """Return the runs of the problem to show in detail, strongest first.

    That is the first repeat of the last point of the sweep that all adversaries finished.
    """
    problems = defaultdict(list)
    for record in finished:
        problems[record.problem].append(record)
    chosen = max(reversed(problems.values()), key=lambda each: (len(each), -each[0].repeat))
    return by_strength(chosen)[:MOST_TRACES]


def make_example(
    instance: Instance,
    options: Options,
    records: list[FinishedRecord],
    labels: list[str] | None = None,
) -> Example:
    """Simulate and draw the `records`, which are on one instance and come strongest first.

    `labels` names their curves, by default after their adversaries.
    """
    best = records[0]
    defended = instance
    marks = Marks(terminals=instance.terminals or (), on_nodes=options.target == "nodes")
    if isinstance(best, DefenceRecord):
        instance = tuned_start(instance) if options.tune else instance
        links = [_link(instance.network, pair) for pair in best.added]
        defended = instance.rewired(Candidates.of(instance, options).built(links))
        if best.tuned:
            defended = defended.retuned(np.array([weight for _, _, weight in best.tuned]))
        marks = marks.with_hardened(defended.network, kind_of(best.noun), best.hardened)
        attacks = _defences(instance, defended, options, best)
    else:
        labels = labels or [record.adversary_label for record in records]
        attacks = [_attack(instance, *each) for each in zip(records, labels, strict=True)]
    network = defended.network
    marks = replace(marks, cut=_indices(network, best.cut), lost=_nodes(network, best.lost))
    start = None
    if instance.model.is_timed:
        start = _start(Aftermath(defended, marks.lost, () if marks.lost else marks.cut))
    hearing = defended.dynamics.hearing
    with one_thread():  # Threads only slow stepping.
        damages, is_exact = _damages(defended, options) or (None, True)
        shares = hearing.shares if hearing else None
        drawing = make_drawing(network, instance.backend, marks, start, shares, damages)
        runs = [Replay(NO_ATTACK, Aftermath(instance), {0: ()}, options.max_steps), *attacks]
        shown = runs[-1] if isinstance(best, DefenceRecord) else runs[1]
        watched = network.edges[list(marks.cut)].ravel()
        traces, film = replay_all(options, runs, shown, watched, drawn_nodes(network, marks))
    ids = [record.id for record in records]
    return Example(ids, drawing, traces, releases_of(records), film, is_exact)


def _damages(instance: Instance, options: Options) -> tuple[Floats, bool] | None:
    if instance.network.node_count > WHOLE_NODES:
        return None
    try:
        return single_ratios(instance, replace(options, dwell=None, time_limit=_DAMAGE_SECONDS))
    except ConsensusSimError:  # A plugin's objective may fail on a cut that no run tried.
        return None


def _start(aftermath: Aftermath) -> Floats | None:
    """Return the first start vector. The worst start is that of the survivors, padded with 0."""
    if (given := aftermath.whole.process.vectors) is not None:
        return given[:, 0]
    worst = aftermath.left.process.under(aftermath.cut).vectors
    return None if worst is None else np.nan_to_num(aftermath.padded(worst[:, 0]))


def _attack(instance: Instance, record: FinishedRecord, label: str) -> Replay:
    assert isinstance(record, AttackRecord)
    schedule = {switch.step: switch.cut for switch in record.schedule}
    return _replay(label, instance, record.lost, schedule, record.steps)


def _defences(
    instance: Instance, defended: Instance, options: Options, record: DefenceRecord
) -> list[Replay]:
    """Return replays of the worst attack before the defence, if there is one, and after it."""
    label = "defended" if record.added or record.tuned else "hardened"
    after = _replay(label, defended, record.lost, {0: record.cut}, options.max_steps)
    first = record.first_attack or record.curve[0]
    if not record.budget:
        return [after]
    return [_replay("undefended", instance, first.lost, {0: first.cut}, options.max_steps), after]


def _replay(
    label: str, instance: Instance, lost: Names, schedule: dict[float, Pairs], steps: int | None
) -> Replay:
    network = instance.network
    cuts: dict[float, Cut] = (
        {0: ()} if lost else {t: _indices(network, cut) for t, cut in schedule.items()}
    )
    return Replay(label, Aftermath(instance, _nodes(network, lost)), cuts, steps)


def _link(network: Network, pair: Any) -> Link:
    one, other = _nodes(network, pair)
    return one, other


def _nodes(network: Network, names: Names) -> Cut:
    return tuple(sorted(map(network.node_index, from_json(names))))


def _indices(network: Network, edges: Pairs) -> Cut:
    return network.indices(from_json(edges))
