"""One problem of a batch in detail, kept in the folder so that a report needs nothing else."""

import json
import warnings
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from consensus_sim.batch.results.folder import EXAMPLE, refresh_file
from consensus_sim.batch.results.records import (
    FIRST_RELEASE,
    AttackRecord,
    DefenceRecord,
    Edges,
    FinishedRecord,
)
from consensus_sim.batch.results.releases import releases_of
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut, Network
from consensus_sim.options import Options
from consensus_sim.report.figures.drawing import Drawing, make_drawing
from consensus_sim.report.figures.traces import Replay, Trace, replay
from consensus_sim.report.summary import by_strength

NO_ATTACK = "no attack"
# More lines than this cannot be told apart.
_MOST_TRACES = 12


@dataclass(frozen=True)
class Example:
    ids: list[str]
    """The runs on this problem. The first is the strongest, whose cut is drawn."""
    drawing: Drawing
    traces: list[Trace]
    """Without an attack, and then in the order of `ids`. Only the first two have states."""
    releases: list[str]
    """Those that made the records. A run that is redone keeps its id, but maybe not its cut."""

    def shows(self, records: list[FinishedRecord]) -> bool:
        return self.ids == [each.id for each in records] and self.releases == releases_of(records)

    def write(self, folder: Path) -> None:
        content = json.dumps(asdict(self), separators=(",", ":")).encode()
        for note in refresh_file(folder / EXAMPLE, content):
            warnings.warn(note, stacklevel=1)


def read_example(folder: Path) -> Example | None:
    try:
        content = json.loads((folder / EXAMPLE).read_bytes())
        traces = [Trace(**each) for each in content["traces"]]
        releases = content.get("releases", [FIRST_RELEASE])
        return Example(content["ids"], Drawing(**content["drawing"]), traces, releases)
    except (OSError, ValueError, LookupError, TypeError):
        return None


def choose_example(finished: list[FinishedRecord]) -> list[FinishedRecord]:
    """The first repeat of the last point that all adversaries finished, strongest first."""
    problems = defaultdict(list)
    for record in finished:
        problems[record.problem].append(record)
    chosen = max(reversed(problems.values()), key=lambda each: (len(each), -each[0].repeat))
    return by_strength(chosen)[:_MOST_TRACES]


def make_example(instance: Instance, options: Options, records: list[FinishedRecord]) -> Example:
    """`records` are those of one problem, strongest first."""
    network = instance.network
    best = records[0]
    traces = _traces(instance, options, _attacks(network, options, records))
    hardened = best.hardened if isinstance(best, DefenceRecord) else []
    cut = _indices(network, best.cut)
    starts = instance.process.under(cut).vectors if instance.model.is_timed else None
    drawing = make_drawing(
        network,
        instance.backend,
        cut,
        _indices(network, hardened),
        instance.terminals or (),
        None if starts is None else starts[:, 0],
        hearing.shares if (hearing := instance.dynamics.hearing) else None,
    )
    return Example([record.id for record in records], drawing, traces, releases_of(records))


def _attacks(network: Network, options: Options, records: list[FinishedRecord]) -> list[Replay]:
    """Each adversary's attack, or for a defence the worst one before and after it."""
    best = records[0]
    if isinstance(best, DefenceRecord):
        return [
            Replay("undefended", {0: _indices(network, best.curve[0].cut)}, options.max_steps),
            Replay("hardened", {0: _indices(network, best.cut)}, options.max_steps),
        ]
    attacks = []
    for record in records:
        assert isinstance(record, AttackRecord)
        schedule = {switch.step: _indices(network, switch.cut) for switch in record.schedule}
        attacks.append(Replay(record.adversary_label, schedule, record.steps))
    return attacks


def _traces(instance: Instance, options: Options, attacks: list[Replay]) -> list[Trace]:
    unattacked = Replay(NO_ATTACK, {0: ()}, options.max_steps)
    watched = attacks[0].schedule[0]  # The same nodes with and without the strongest attack.
    try:
        with threadpool_limits(1):  # Threads only slow stepping.
            traces = [replay(instance, options, watched, each) for each in (unattacked, *attacks)]
    except InputError:  # An objective may be defined on networks where the dynamics are not.
        return []
    return traces[:2] + [replace(trace, state_times=[], states=[]) for trace in traces[2:]]


def _indices(network: Network, edges: Edges) -> Cut:
    return network.indices(_hashable(edges))


def _hashable(value: Any) -> Any:
    """JSON has turned a name such as (0, 1) into a list."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
