"""The worker process: it reads runs from standard input and writes records, a JSON line each.

The first line that it reads says where the scenario's files are. It writes "ready",
then a record for each run, and before a record any warnings, as plain JSON strings.
"""

import faulthandler
import json
import os
import threading
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TextIO

from numpy.random import Generator

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.attacks import run_attack
from consensus_sim.api.defence import run_defence
from consensus_sim.api.results import AttackResult, Defence
from consensus_sim.batch.results.records import Record, failed_record, finished_record
from consensus_sim.batch.scenario.loader import Loader
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import ConsensusSimError
from consensus_sim.problem import Attack, Problem

# A linear solve cannot be interrupted, and takes seconds on a million edges.
_GRACE_SECONDS = 2
_GRACE_SECONDS_PER_EDGE = 2e-5
# The timer refuses a wait that overflows its clock.
_LONGEST_WAIT = 1e6


@dataclass(frozen=True)
class _WithWatchdog(Adversary):
    """An adversary that ends the process if it goes on well past its deadline."""

    limit: float
    channel: TextIO

    def __call__(self, problem: Problem, rng: Generator) -> Attack:
        left = max(0.0, (problem.deadline or 0) - time.monotonic())
        grace = _GRACE_SECONDS + self.limit + _GRACE_SECONDS_PER_EDGE * problem.network.edge_count
        wait = min(left + grace, _LONGEST_WAIT)
        # This timer is a C thread, so it fires even while compiled code holds the GIL.
        faulthandler.dump_traceback_later(wait, exit=True, file=self.channel)
        try:
            return super().__call__(problem, rng)
        finally:
            faulthandler.cancel_dump_traceback_later()


def perform(run: Run, loader: Loader, channel: TextIO) -> Record:
    """Perform a run and return its record, which is a failed record if the run raises."""
    try:
        options = loader.options(run)
        instance = loader.instance(run, options)
        chosen = choose_adversary({"name": run.adversary, **run.options}, loader.registry(run))
        if options.time_limit:
            chosen = _WithWatchdog(
                chosen.name, chosen.entry, chosen.options, options.time_limit, channel
            )
        result: AttackResult | Defence
        if run.is_defence:
            result = run_defence(instance, options, chosen, run.setting("harden"))
        else:
            result = run_attack(instance, options, chosen, states=0)
        if result.interrupted:
            return failed_record(run, "It was interrupted.")
        return finished_record(run, result)
    except ConsensusSimError as error:
        reason = str(error)
    except BaseException as error:
        reason = f"{type(error).__name__}: {error}".rstrip(": ")
    for name, path in loader.paths.items():
        reason = reason.replace(str(path), name)
    return failed_record(run, reason)


def serve() -> None:
    # Plugins may use standard input and output, so the protocol moves to other descriptors.
    requests = os.fdopen(os.dup(0))
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(message: Any) -> None:
        channel.write(json.dumps(message, allow_nan=False) + "\n")
        channel.flush()

    warnings.showwarning = lambda message, *_, **__: send(str(message))
    messages = _listen(requests)
    loader = Loader({name: Path(path) for name, path in next(messages).items()})
    send("ready")
    for message in messages:
        record = perform(Run(**message), loader, channel)
        send(record.json)


def _listen(requests: TextIO) -> Iterator[Any]:
    """Iterate over the parent's messages. Exit as soon as the parent does, even during a run."""
    lines: SimpleQueue[str] = SimpleQueue()

    def read() -> None:
        for line in requests:
            lines.put(line)
        os._exit(0)

    threading.Thread(target=read, daemon=True).start()
    return map(json.loads, iter(lines.get, None))
