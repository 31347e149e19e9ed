"""Running on this machine: a worker process for each job, each fed by a thread."""

import math
import os
import threading
from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TypeAlias

from consensus_sim.batch.results.records import Record
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.batch.workers.child import Worker

Events: TypeAlias = Generator[Record | str | None, None, None]
"""Records as they finish, warnings as text, and None after each `IDLE_SECONDS` without either."""

IDLE_SECONDS = 0.5
"""The longest wait for an event, so that the progress display keeps moving."""


def by_instance(runs: Iterable[Run]) -> list[deque[Run]]:
    """Group the runs that can share a network and its baseline."""
    groups: dict[str, deque[Run]] = defaultdict(deque)
    for run in runs:
        groups[run.instance_key].append(run)
    return list(groups.values())


def run_locally(runs: list[Run], paths: Mapping[str, Path], jobs: int | None) -> Events:
    workers = [Worker(paths) for _ in range(min(jobs or usable_cores(), len(runs)))]
    waiting = deque(by_instance(runs))
    guard = threading.Lock()
    current: dict[Worker, deque[Run]] = {worker: deque() for worker in workers}
    events: SimpleQueue[Record | str | Exception] = SimpleQueue()

    def take(worker: Worker) -> Run | None:
        """Return the worker's next run, preferably on the instance that it has already loaded.

        Otherwise it starts a new instance or, if none is left, shares the longest queue.
        """
        with guard:
            if not current[worker]:
                current[worker] = waiting.popleft() if waiting else max(current.values(), key=len)
            return current[worker].popleft() if current[worker] else None

    def feed(worker: Worker) -> None:
        try:
            while run := take(worker):
                events.put(worker.perform(run, events.put))
        except Exception as error:
            events.put(error)
        finally:
            worker.release()

    left = len(runs)
    try:
        for worker in workers:
            threading.Thread(target=feed, args=[worker], daemon=True).start()
        while left:
            try:
                event = events.get(timeout=IDLE_SECONDS)
            except Empty:
                yield None
                continue
            if isinstance(event, Exception):
                raise event
            if isinstance(event, Record):
                left -= 1
            yield event
    finally:
        for worker in workers:
            worker.close()


def usable_cores() -> int:
    """Return the number of cores that this process may use, within a container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores
