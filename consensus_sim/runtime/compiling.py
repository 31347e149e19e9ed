"""Inner loops in machine code, by numba, which is imported only when one is needed."""

import inspect
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from consensus_sim.runtime.clock import untimed
from consensus_sim.runtime.remarks import remark

_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_WITHOUT_NUMBA = (
    "numba is missing or has failed, so slower methods stood in for the compiled ones. A search "
    "may then find another, weaker cut from the same seed. Install numba to repeat the usual one."
)


class CompilerError(Exception):
    """numba is missing or has failed. The caller goes on in another way."""


def compiled(loop: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """A function of plain loops, compiled for arguments of these types, and cached on disk.

    It may call other functions of its module. Sums may be reordered, so the last digits can differ
    between processors, but never between runs.
    """
    with untimed(), _deferring_ctrl_c():
        try:
            import numba

            function: Callable[..., Any] = _compile(loop, tuple(map(numba.typeof, arguments)))
        except Exception as error:
            remark(_WITHOUT_NUMBA)
            raise CompilerError(str(error)) from error
    return function


def run_compiled(loop: Callable[..., Any], *arguments: Any) -> Any:
    return compiled(loop, *arguments)(*arguments)


@cache
def _compile(loop: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    import numba

    _admit_callees(loop)
    try:
        return _cached(loop, types)
    except (RuntimeError, OSError):  # There is no folder that the cache can be written in.
        return numba.njit(types, **_OPTIONS)(loop)


def _cached(loop: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    import numba

    try:
        return numba.njit(types, cache=True, **_OPTIONS)(loop)
    except Exception:  # The cache may be damaged. Recompiling empties it.
        numba.njit(cache=True)(loop).recompile()
        return numba.njit(types, cache=True, **_OPTIONS)(loop)


@contextmanager
def _deferring_ctrl_c() -> Iterator[None]:
    """The compiler calls Python from C, where a KeyboardInterrupt would be lost."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    received: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            signal.raise_signal(signal.SIGINT)


def _admit_callees(function: Callable[..., Any]) -> None:
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if inspect.isfunction(callee) and callee.__module__ == function.__module__:
            _admit(callee)


@cache
def _admit(callee: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(**_OPTIONS)(callee)
    _admit_callees(callee)
