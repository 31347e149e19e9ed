"""One problem of a batch in detail, kept in the folder so that a report needs nothing else."""

import json
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from consensus_sim.api.instance import Instance
from consensus_sim.batch.results.folder import EXAMPLE, replace_file
from consensus_sim.batch.scenario.runs import Record, adversary_label, amount
from consensus_sim.errors import InputError
from consensus_sim.network.graph import Cut
from consensus_sim.options import Options
from consensus_sim.report.figures.drawing import Drawing, make_drawing
from consensus_sim.report.figures.traces import Trace, replay

NO_ATTACK = "no attack"
_MOST_TRACES = 12


@dataclass(frozen=True)
class Example:
    ids: list[str]
    """The runs on this problem. The first is the strongest, whose cut is drawn."""
    drawing: Drawing
    traces: list[Trace]
    """Without an attack, and then in the order of `ids`. Only the first two have states."""

    def write(self, folder: Path) -> None:
        replace_file(folder / EXAMPLE, json.dumps(asdict(self), separators=(",", ":")).encode())


def read_example(folder: Path) -> Example | None:
    try:
        content = json.loads((folder / EXAMPLE).read_bytes())
        traces = [Trace(**each) for each in content["traces"]]
        return Example(content["ids"], Drawing(**content["drawing"]), traces)
    except (OSError, ValueError, LookupError, TypeError):
        return None


def choose_example(finished: list[Record]) -> list[Record]:
    """The first repeat of the last point that all adversaries finished, strongest first."""
    problems = defaultdict(list)
    for record in finished:
        problems[record["problem"]].append(record)
    chosen = max(reversed(problems.values()), key=lambda each: (len(each), -each[0]["repeat"]))
    return by_strength(chosen)[:_MOST_TRACES]


def by_strength(records: list[Record]) -> list[Record]:
    """Strongest first. Of values that agree to nine digits, a proven one leads."""
    return sorted(records, key=lambda r: (-float(f"{amount(r, 'value'):.9g}"), not r["optimal"]))


def make_example(instance: Instance, options: Options, records: list[Record]) -> Example:
    network, best = instance.network, records[0]

    def edges(pairs: list[Any]) -> Cut:
        return network.indices(_hashable(pairs))

    plays: list[tuple[str, dict[int, Cut], int | None]] = [(NO_ATTACK, {0: ()}, options.max_steps)]
    if "curve" in best:
        plays.append(("undefended", {0: edges(best["curve"][0]["cut"])}, options.max_steps))
        plays.append(("hardened", {0: edges(best["cut"])}, options.max_steps))
    else:
        for record in records:
            schedule = {switch["step"]: edges(switch["cut"]) for switch in record["schedule"]}
            plays.append((adversary_label(record), schedule, record.get("steps")))
    traces, watched = [], plays[1][1][0]  # The same nodes with and without the strongest attack.
    # Resistance is defined on networks where the dynamics are not. Threads only slow stepping.
    with suppress(InputError), threadpool_limits(1):
        traces = [replay(instance, options, watched, *play) for play in plays]
    traces[2:] = [replace(trace, state_times=[], states=[]) for trace in traces[2:]]

    has_start = options.objective == "consensus" and not instance.is_average
    drawing = make_drawing(
        network,
        instance.backend,
        edges(best["cut"]),
        edges(best.get("hardened", [])),
        instance.terminals or (),
        instance.dynamics.initial[:, 0] if has_start else None,
    )
    return Example([record["id"] for record in records], drawing, traces)


def _hashable(value: Any) -> Any:
    """JSON has turned a name such as (0, 1) into a list."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
