"""Running a plan into a result folder, and resuming where an earlier attempt stopped."""

import socket
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from annotated_types import Ge, Le

from consensus_sim.batch.results.folder import SUPERSEDED, Manifest, owner
from consensus_sim.batch.results.records import FailedRecord, Record
from consensus_sim.batch.results.releases import is_outdated
from consensus_sim.batch.results.store import (
    appending,
    finished_records,
    keep_only,
    set_aside_redone,
)
from consensus_sim.batch.scenario.hashes import digest
from consensus_sim.batch.scenario.plan import Plan
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.batch.workers.local import Events, run_locally
from consensus_sim.errors import InputError, counted
from consensus_sim.runtime.progress import Progress
from consensus_sim.validation import checked

Executor: TypeAlias = Callable[[list[Run], dict[str, Path]], Events]

# A larger --jobs is surely a typing error.
_MOST_JOBS = 1024


@contextmanager
def executor(jobs: Any, scheduler: str | None, folder: Path) -> Iterator[Executor]:
    """Yield the function that performs runs, on this machine's cores or on a dask cluster."""
    if scheduler is None:
        jobs = checked("jobs", jobs, Annotated[int, Ge(1), Le(_MOST_JOBS)] | None)
        yield partial(run_locally, jobs=jobs)
        return
    if jobs is not None:
        raise InputError("A cluster's workers decide how many runs go at once. Drop --jobs.")
    if not scheduler.strip():
        raise InputError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    if not find_spec("distributed"):
        raise InputError('A scheduler needs dask. Run pip install "consensus-sim[cluster]".')
    from consensus_sim.batch.workers.cluster import connect, run_on_cluster

    batch = f"consensus-sim-{digest(socket.gethostname(), str(folder.resolve()))}"
    with connect(scheduler) as client:
        yield partial(run_on_cluster, client=client, batch=batch)


def earlier_records(plan: Plan, folder: Path) -> list[Record]:
    """Return the plan's finished records in `folder`. Refuse a folder of unrelated results."""
    previous = owner(folder)
    finished = finished_records(folder)
    records = [finished[run.id] for run in plan.runs if run.id in finished]
    related = records or not finished
    if previous and previous.scenario != plan.scenario.name and not related:
        raise InputError(
            f"{folder} holds the results of {previous.scenario or 'another command'}. "
            "Choose another folder with --out, or delete that one."
        )
    return records


def pending_runs(plan: Plan, finished: list[Record], redo_outdated: bool) -> list[Run]:
    settled = {each.id for each in finished if not (redo_outdated and is_outdated(each))}
    return [run for run in plan.runs if run.id not in settled]


def start_folder(folder: Path, manifest: Manifest, wanted: set[str]) -> list[Record]:
    """Write the manifest, set aside the records that are not `wanted`, and return the rest."""
    records, displaced = keep_only(folder, wanted)
    if displaced:
        warnings.warn(
            f"Moved {counted(displaced, 'earlier record')} to {folder / SUPERSEDED}, "
            "since results.jsonl holds one record for each run asked for now.",
            stacklevel=2,
        )
    manifest.write(folder)
    return records


def carry_out(
    plan: Plan,
    folder: Path,
    execute: Executor,
    progress: Progress | None,
    redo_outdated: bool = False,
) -> tuple[Manifest, list[Record]]:
    """Perform the runs that the folder lacks. The caller must hold the folder's lock.

    A record that is being redone is kept until the end, so an interruption cannot lose it.
    """
    manifest = _manifest(plan)
    earlier = start_folder(folder, manifest, {run.id for run in plan.runs})
    pending = pending_runs(plan, earlier, redo_outdated)
    if not pending:
        return manifest, earlier
    records = {record.id: record for record in earlier}
    settled = len(plan.runs) - len(pending)
    start = time.monotonic()
    performed = 0
    failed = 0
    with appending(folder) as append, closing(execute(pending, plan.paths)) as events:
        for event in events:
            if isinstance(event, str):
                warnings.warn(event, stacklevel=1)
            elif event:
                append(event)
                records[event.id] = event
                performed += 1
                if isinstance(event, FailedRecord):
                    failed += 1
            if progress:
                pace = (time.monotonic() - start) / performed if performed else None
                recorded = settled + performed
                progress(_status(plan, recorded, failed, pace), recorded / len(plan.runs))
    has_redone = settled < len(earlier)
    if has_redone:
        set_aside_redone(folder)
    return manifest, list(records.values())


def _manifest(plan: Plan) -> Manifest:
    labels = (run.adversary_label for run in plan.runs if not run.repeat)
    return Manifest(
        title=plan.scenario.title,
        scenario=plan.scenario.name,
        text=plan.scenario.text,
        runs=len(plan.runs),
        adversaries=list(dict.fromkeys(labels)),
        swept=plan.swept,
        inputs={name: hashed for run in plan.runs for name, hashed in run.inputs.items()},
    )


def _status(plan: Plan, recorded: int, failed: int, seconds_per_run: float | None) -> str:
    words = [f"{plan.scenario.name}: {recorded:,} of {counted(len(plan.runs), 'run')}"]
    if failed:
        words.append(f"{failed:,} failed")
    left = len(plan.runs) - recorded
    if left and seconds_per_run is not None:
        words.append(f"about {duration(seconds_per_run * left)} left")
    return ", ".join(words)


def duration(seconds: float) -> str:
    """Format a duration roughly, in seconds, minutes or hours.

    >>> duration(0.2), duration(200), duration(9000)
    ('1 s', '3 min', '2.5 h')
    """
    if seconds < 100:
        return f"{max(1, seconds):.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
