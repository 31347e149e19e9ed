"""The process between a batch and its worker, which ends all that the worker's plugins started.

The worker cannot do that itself, as it may be stuck in compiled code, and nor can the batch,
which may have been killed. This process runs no plugin, so it is always able to.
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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the batch's to answer.
    if sys.platform != "win32":
        _fork_worker()
    # Only now, since a process must not fork once NumPy has started threads.
    from consensus_sim.batch.workers.worker import serve

    serve()


def _fork_worker() -> None:
    """Return in a new process, and stay behind to supervise it."""
    batch = os.getppid()
    stops = {signal.SIGTERM, signal.SIGHUP}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it is ignored, exit codes are lost.
    signal.pthread_sigmask(signal.SIG_BLOCK, stops)  # Until there is a worker to stop.
    _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    _prctl(_PR_SET_CHILD_SUBREAPER, True)  # Orphans come here, even from a session of their own.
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
    if os.getppid() != batch:  # Where orphans cannot be adopted, this reaches most of them.
        os.killpg(os.getpid(), signal.SIGKILL)
    _exit_as(code)


def _wait_for(worker: int) -> int:
    """The worker's exit code. Orphans that end in the meantime are reaped too."""
    while True:
        ended, status = os.wait()
        if ended == worker:
            return os.waitstatus_to_exitcode(status)


def _end_orphans() -> None:
    """Kill a generation at a time: the children of each are adopted as it dies."""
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
    """End as the worker did, so that the batch can give the cause. A signal's code is negative."""
    if code < 0:
        _prctl(_PR_SET_DUMPABLE, False)  # The core dump worth having is the worker's.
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
