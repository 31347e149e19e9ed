"""Inner loops in machine code, by numba, which is imported only when one is needed."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from consensus_sim.clock import untimed

_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


class CompilerError(Exception):
    """numba is missing or has failed. The caller goes on in another way."""


def compiled(loop: Callable[..., Any], *arguments: Any) -> Callable[..., Any]:
    """A function of plain loops, compiled for arguments of these types, and cached on disk.

    It may call other functions of its module. Sums may be reordered, so the last digits can differ
    between processors, but never between runs.
    """
    with untimed():
        try:
            import numba

            function: Callable[..., Any] = _compile(loop, tuple(map(numba.typeof, arguments)))
        except Exception as error:
            raise CompilerError(str(error)) from error
    return function


def run_compiled(loop: Callable[..., Any], *arguments: Any) -> Any:
    return compiled(loop, *arguments)(*arguments)


@cache
def _compile(loop: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    import numba

    _admit_callees(loop)
    try:
        return numba.njit(types, cache=True, **_OPTIONS)(loop)
    except (RuntimeError, OSError):  # There is no folder that the cache can be written in.
        return numba.njit(types, **_OPTIONS)(loop)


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
