"""Detecting records from an earlier release, whose values this release might not reproduce."""

import re
from collections.abc import Iterable
from functools import cache

from consensus_sim import __version__
from consensus_sim.batch.results.records import Record
from consensus_sim.errors import counted


def is_outdated(record: Record) -> bool:
    return _numbers(record.version) < _numbers(__version__)


def releases_of(records: Iterable[Record]) -> list[str]:
    return sorted({record.version for record in records}, key=_numbers)


def outdated_notes(records: Iterable[Record]) -> list[str]:
    """Return a note on the records that are from an earlier release, if there are any."""
    outdated = list(filter(is_outdated, records))
    if not outdated:
        return []
    return [
        f"Kept {counted(len(outdated), 'record')} of the earlier release "
        f"{' and '.join(releases_of(outdated))} unchanged; {__version__} may give other values. "
        "To redo those runs, pass --redo-outdated, or redo_outdated=True in Python."
    ]


@cache
def _numbers(version: str) -> tuple[int, ...]:
    """Return the numbers in a version, which sort in the order of release.

    >>> _numbers("1.9.0") < _numbers("1.10.0")
    True
    """
    return tuple(map(int, re.findall(r"\d+", version)))
