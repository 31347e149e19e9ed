"""The parent's handle on one worker process.

A general process pool would not do: when one of its workers dies it fails every pending task,
and it cannot be started inside a dask worker.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from consensus_sim.batch.results.records import Record, failed_record, parse_record
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import RunError

# Each worker gets one thread. More would compete for cores, and change the last digits.
_THREADS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM", "RAYON_NUM")
# A dying process gets this long to exit, so that its own exit code is the one reported.
_EXIT_SECONDS = 1
# A supervisor gets this long to end its worker and every process that the worker started.
_CLEANUP_SECONDS = 10
# The system sends this signal when memory runs out. Windows has no signal.SIGKILL.
_SIGKILL = 9


class Worker:
    """Performs one run at a time. Its process starts on demand, and again after it has died."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = {name: str(path) for name, path in paths.items()}
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._guard = threading.Lock()

    def perform(self, run: Run, warn: Callable[[str], object]) -> Record:
        process = self._process
        if process is None or process.poll() is not None:
            process = self._start()
        _send(process, run.to_dict())
        assert process.stdout
        while (line := process.stdout.readline()).endswith(b"\n"):
            if line.startswith(b"{"):
                return parse_record(json.loads(line))
            if not line.startswith(b'"'):
                break
            warn(json.loads(line))
        code = _reap(process)
        if line.startswith(b"Timeout"):
            limit = run.settings["time_limit"]
            reason = f"It ran well past its time limit of {limit:g} s, and was killed."
            return failed_record(run, reason)
        return failed_record(run, f"Its worker process died: {_cause(code)}.")

    def close(self) -> None:
        """Kill the process and prevent a restart. Another thread may be in `perform`."""
        with self._guard:
            self._closed = True
            if self._process:
                _kill(self._process)

    def release(self) -> None:
        """Call `close`, and close the pipes too. No thread may be in `perform`."""
        self.close()
        if self._process:
            _reap(self._process)

    def _start(self) -> "subprocess.Popen[bytes]":
        environment = os.environ | {f"{name}_THREADS": "1" for name in _THREADS}
        environment |= {
            "PYTHONHASHSEED": "0",
            "PYTHONUNBUFFERED": "1",
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        }
        with self._guard:
            if self._closed:
                raise RunError("The batch has ended.")
            if self._process:
                _reap(self._process)
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "consensus_sim.batch.workers.supervisor"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment,
                    start_new_session=True,
                )
            except OSError as error:
                raise RunError(f"A worker cannot start: {error}. Try fewer --jobs.") from None
            self._process = process
        _send(process, self._paths)
        assert process.stdout
        # Python's start-up files, such as sitecustomize, may print something first.
        if not any(line.strip().endswith(b'"ready"') for line in process.stdout):
            raise RunError(f"A worker cannot start: {_cause(_reap(process))}. Try fewer --jobs.")
        return process


def _send(process: "subprocess.Popen[bytes]", message: Any) -> None:
    assert process.stdin
    with suppress(OSError):  # The process has died, as the next read will show.
        process.stdin.write(json.dumps(message).encode() + b"\n")
        process.stdin.flush()


def _reap(process: "subprocess.Popen[bytes]") -> int:
    with suppress(subprocess.TimeoutExpired):
        process.wait(_EXIT_SECONDS)
    _kill(process)
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.returncode


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """End the worker and any process that a plugin started in it, such as a solver."""
    assert process.stdout
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(_CLEANUP_SECONDS)
    # Kill whatever the supervisor could not end. A closed pipe means that the process was reaped
    # earlier, so its id may now belong to another process.
    if sys.platform != "win32" and not process.stdout.closed:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _cause(code: int) -> str:
    if code >= 0:
        return f"it exited with code {code}"
    hint = ", perhaps for want of memory" if code == -_SIGKILL else ""
    return f"it got signal {-code} ({signal.strsignal(-code)}){hint}"
