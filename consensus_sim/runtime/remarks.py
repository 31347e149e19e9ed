"""Notes from deep inside a calculation, for the result that it is part of."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_REMARKS: ContextVar[dict[str, bool] | None] = ContextVar("remarks", default=None)
"""Each note so far, and whether it voids a proof."""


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
    """All the notes so far, or only those that void a proof."""
    collected = _REMARKS.get() or {}
    return [note for note, voids in collected.items() if voids or not voiding_proof]
