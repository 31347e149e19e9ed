"""Timing an adversary, without what is paid once in a process: imports and compiling."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses(threading.local):
    seconds = 0.0


_PAUSES = _Pauses()


def working_time() -> float:
    """Seconds on a clock that stands still while this thread is `untimed`."""
    return time.perf_counter() - _PAUSES.seconds


@contextmanager
def untimed() -> Iterator[None]:
    """Leave what happens inside, such as a late import, out of the adversary's `seconds`."""
    start = working_time()
    try:
        yield
    finally:
        _PAUSES.seconds += working_time() - start
