"""Compiling inner loops with numba, which is imported only when a loop is first needed."""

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
    """numba is missing or has failed. The caller should fall back on an uncompiled method."""


def compiled(loop: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """Return `loop` compiled for the types of `arguments`. The machine code is cached on disk.

    `loop` may call other functions of its module. Sums may be reordered, so the last digits can
    differ between processors, but never between runs.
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

    _register_callees(loop)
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
    """Delay Ctrl-C, since the compiler calls Python from C and would lose a KeyboardInterrupt."""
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


def _register_callees(function: Callable[..., Any]) -> None:
    """Let numba compile the functions of the same module that `function` calls."""
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if inspect.isfunction(callee) and callee.__module__ == function.__module__:
            _register(callee)


@cache
def _register(callee: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(**_OPTIONS)(callee)
    _register_callees(callee)
