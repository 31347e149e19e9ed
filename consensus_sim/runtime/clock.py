"""Timing an adversary, without one-off costs such as imports and compilation."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses(threading.local):
    seconds = 0.0


_PAUSES = _Pauses()


def working_time() -> float:
    """Return the seconds on a clock that stops while this thread is inside `untimed`."""
    return time.perf_counter() - _PAUSES.seconds


@contextmanager
def untimed() -> Iterator[None]:
    """Exclude the enclosed work, such as a late import, from the adversary's `seconds`."""
    start = working_time()
    try:
        yield
    finally:
        _PAUSES.seconds += working_time() - start
