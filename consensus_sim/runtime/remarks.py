"""Collecting notes from inside a calculation, to attach them to its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_REMARKS: ContextVar[dict[str, bool] | None] = ContextVar("remarks", default=None)
"""Each note so far, and whether it invalidates a proof of optimality."""


@contextmanager
def collecting_remarks() -> Iterator[None]:
    token = _REMARKS.set({})
    try:
        yield
    finally:
        _REMARKS.reset(token)


def remark(note: str, *, voids_proof: bool = False) -> None:
    if (collected := _REMARKS.get()) is not None:
        collected[note] = voids_proof


def remarks(*, voiding_proof: bool = False) -> list[str]:
    """Return the notes so far; with `voiding_proof`, only those that invalidate a proof."""
    collected = _REMARKS.get() or {}
    return [note for note, voids in collected.items() if voids or not voiding_proof]
