"""Passing progress from inside a long calculation to the caller's callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float | None], None]
"""A callback that takes a description of the current work, and the fraction done if known."""

_LISTENER: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_to(listener: Progress | None) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def report(message: str, done: float | None = None) -> None:
    if listener := _LISTENER.get():
        listener(message, done)
