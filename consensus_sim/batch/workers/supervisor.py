"""The process between a batch and its worker, which ends every process that plugins started.

The worker cannot do this, as it may be stuck in compiled code. Nor can the batch, which may have
been killed. The supervisor runs no plugin, so it stays responsive.
"""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_PR_SET_PDEATHSIG = 1
_PR_SET_DUMPABLE = 4
_PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The batch handles Ctrl-C.
    if sys.platform != "win32":
        _fork_worker()
    # Import only now, since a process must not fork once NumPy has started threads.
    from consensus_sim.batch.workers.worker import serve

    serve()


def _fork_worker() -> None:
    """Fork. The child returns to become the worker, and the parent supervises it and exits."""
    batch = os.getppid()
    stops = {signal.SIGTERM, signal.SIGHUP}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it is ignored, exit codes are lost.
    signal.pthread_sigmask(signal.SIG_BLOCK, stops)  # Block these until the worker exists.
    _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    _prctl(_PR_SET_CHILD_SUBREAPER, True)  # Adopt orphans, even those in a new session.
    worker = os.fork()
    if not worker:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
        return
    for stop in stops:
        signal.signal(stop, lambda *_: _kill(worker))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
    code = _wait_for(worker)
    signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    _end_orphans()
    # The batch has died. Where orphans cannot be adopted, killing the group ends most of them.
    if os.getppid() != batch:
        os.killpg(os.getpid(), signal.SIGKILL)
    _exit_as(code)


def _wait_for(worker: int) -> int:
    """Wait for the worker and return its exit code. Reap any orphans that end meanwhile."""
    while True:
        ended, status = os.wait()
        if ended == worker:
            return os.waitstatus_to_exitcode(status)


def _end_orphans() -> None:
    """Kill the descendants a generation at a time. Each one's children are adopted as it dies."""
    while killed := [child for child in _children() if _kill(child)]:
        for child in killed:
            os.waitpid(child, 0)


def _children() -> list[int]:
    children = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # It has just ended.
            # The line starts "pid (name) state parent", and the name may hold anything.
            _, parent, *_ = (process / "stat").read_bytes().rpartition(b")")[2].split()
            if int(parent) == os.getpid():
                children.append(int(process.name))
    return children


def _kill(process: int) -> bool:
    try:
        os.kill(process, signal.SIGKILL)
    except OSError:  # It has ended, or belongs to another user.
        return False
    return True


def _exit_as(code: int) -> NoReturn:
    """Exit as the worker did, so the batch can report why. A negative `code` is a signal."""
    if code < 0:
        _prctl(_PR_SET_DUMPABLE, False)  # Only the worker's core dump is useful.
        with suppress(OSError):  # SIGKILL has no handler to reset.
            signal.signal(-code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {-code})
        signal.raise_signal(-code)
    os._exit(code)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))


if __name__ == "__main__":
    main()
