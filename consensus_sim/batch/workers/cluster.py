"""Running on dask.distributed, whose workers need not share a disk with this machine.

Each dask thread sends its runs to a worker process, as on this machine. A run that hangs or crashes
is therefore handled in the same way, and the dask worker survives it.
"""

import asyncio
import logging
import math
import shutil
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, Reschedule, SchedulerPlugin, WorkerPlugin, get_worker

from consensus_sim import __version__
from consensus_sim.batch.results.records import Record, failed_record
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.batch.workers.child import Worker
from consensus_sim.batch.workers.local import IDLE_SECONDS, Events, by_instance
from consensus_sim.errors import InputError, RunError

CONNECT_SECONDS = 10
IN_FLIGHT = 4
"""The number of tasks that the scheduler holds at a time, for each thread of the cluster."""
# Workers join and leave, but asking the scheduler after every run would slow quick runs.
_RECOUNT_SECONDS = 2


class _Inputs(WorkerPlugin):
    """Copies the input files to each present or later dask worker, and owns its processes."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self.files = {name: (path.name, path.read_bytes()) for name, path in paths.items()}
        self.version = __version__
        self.closed = False

    def setup(self, worker: Any) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=worker.local_directory))
        self.paths: dict[str, Path] = {}
        self.workers: dict[int, Worker] = {}
        for place, (name, (file_name, content)) in enumerate(self.files.items()):
            path = self.folder / str(place) / file_name
            path.parent.mkdir()
            path.write_bytes(content)
            self.paths[name] = path
        self.files.clear()

    def teardown(self, worker: Any) -> None:
        self.closed = True
        for each in list(self.workers.values()):
            each.close()
        shutil.rmtree(self.folder, ignore_errors=True)


class _ClientWatch(SchedulerPlugin):
    """Removes a batch from the workers if its client disconnects first, as when it is killed."""

    def __init__(self, batch: str, client: str) -> None:
        self.batch = batch
        self.client = client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client != self.client:
            return
        scheduler.remove_plugin(self.batch)
        if self.batch in scheduler.worker_plugins:
            unregistering = scheduler.unregister_worker_plugin(None, self.batch)
            # The event loop has only a weak reference to a task, so keep one here.
            self.cleanup = asyncio.create_task(unregistering)


def _perform(batch: str, run: Run) -> list[Record | str]:
    inputs = get_worker().plugins.get(batch)
    if not isinstance(inputs, _Inputs) or inputs.closed:
        raise Reschedule
    if inputs.version != __version__:
        raise RunError(f"a worker has consensus-sim {__version__}, not {inputs.version}")
    worker = inputs.workers.setdefault(threading.get_ident(), Worker(inputs.paths))
    events: list[Record | str] = []
    record = worker.perform(run, warn=events.append)
    if inputs.closed:  # The dask worker is leaving, which is not the run's fault.
        raise Reschedule
    return [*events, record]


@contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}).\n"
            "Start one with `dask scheduler`, and pass the address that it prints."
        ) from None
    try:
        yield client
    finally:
        # Closing a client that has lost its scheduler logs a long traceback, which adds nothing.
        log = logging.getLogger("distributed.client")
        was_disabled = log.disabled
        log.disabled = True
        client.close()
        log.disabled = was_disabled


def run_on_cluster(runs: list[Run], paths: Mapping[str, Path], client: Any, batch: str) -> Events:
    """Yield the events of the runs. An earlier attempt with the same name `batch` is replaced."""
    try:
        client.register_plugin(_ClientWatch(batch, client.id), name=batch)
        client.register_plugin(_Inputs(paths), name=batch)
        waiting = deque(run for group in by_instance(runs) for run in group)
        yield from _submit(waiting, client, batch)
    except Exception as error:
        raise RunError(
            f"The cluster failed: {type(error).__name__}: {error}\nCheck that the scheduler is up, "
            "and that it and its workers have this version of consensus-sim. Then run again."
        ) from error
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.unregister_worker_plugin(batch)
                client.unregister_scheduler_plugin(batch)


def _submit(waiting: deque[Run], client: Any, batch: str) -> Events:
    finished: SimpleQueue[Any] = SimpleQueue()
    in_flight: dict[Any, Run] = {}
    threads = 0
    recount_at = -math.inf
    warned = False
    while waiting or in_flight:
        if time.monotonic() > recount_at:
            threads = sum(client.nthreads().values())
            recount_at = time.monotonic() + _RECOUNT_SECONDS
            if not threads and not warned:
                warned = True
                yield "The cluster has no workers. The batch waits for one to join."
        while waiting and len(in_flight) < IN_FLIGHT * max(1, threads):
            run = waiting.popleft()
            future = client.submit(_perform, batch, run, pure=False)
            in_flight[future] = run
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=IDLE_SECONDS)
        except Empty:
            yield None
            continue
        run = in_flight.pop(future)
        try:
            yield from future.result()
        except KilledWorker:
            reason = "The dask workers that it was sent to died, one after another."
            yield failed_record(run, reason)
