"""results.jsonl, which holds one record for each run of the scenario as it now is."""

import gc
import json
import os
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from pathlib import Path

from consensus_sim.batch.results.folder import RECORDS, SUPERSEDED, replace_file
from consensus_sim.batch.scenario.runs import Record, Run

_NEEDED = {
    "done": {*Run.__dataclass_fields__, "network", "value", "baseline", "ratio", "cut", "seconds"},
    "failed": {*Run.__dataclass_fields__, "error"},
}


def read_records(folder: Path) -> list[Record]:
    """The latest record of each run. A torn or damaged line is passed over."""
    return list({each["id"]: each for _, each in _lines(folder / RECORDS) if each}.values())


def finished_ids(folder: Path) -> set[str]:
    """The runs that a folder has finished, now or for an earlier form of its scenario."""
    lines = _lines(folder / RECORDS) + _lines(folder / SUPERSEDED)
    return {record["id"] for _, record in lines if record and record["status"] == "done"}


def keep_only(folder: Path, wanted: Container[str]) -> tuple[list[Record], int]:
    """Leave just the finished records of the wanted runs, and return them.

    Other finished records move to superseded.jsonl, from where they come back if they are wanted
    again. Their number is returned too. Failures and a torn last line are dropped.
    """
    current, earlier = _lines(folder / RECORDS), _lines(folder / SUPERSEDED)
    kept: dict[str, tuple[bytes, Record]] = {}
    for line, record in current + earlier:
        if record and record["status"] == "done" and record["id"] in wanted:
            kept.setdefault(record["id"], (_ended(line), record))
    displaced = [
        _ended(line)
        for line, record in current
        if (
            record["status"] == "done" and record["id"] not in wanted if record else _is_whole(line)
        )
    ]
    if displaced:  # First, so that a crash in between leaves a record twice and not never.
        lines = dict.fromkeys([*(_ended(line) for line, _ in earlier), *displaced])
        replace_file(folder / SUPERSEDED, b"".join(lines))
    if (left := [line for line, _ in kept.values()]) != [line for line, _ in current]:
        replace_file(folder / RECORDS, b"".join(left))
    return [record for _, record in kept.values()], len(displaced)


@contextmanager
def appending(folder: Path) -> Iterator[Callable[[Record], None]]:
    """A function that hands each record to the system at once, and to the disk every second."""
    with (folder / RECORDS).open("ab") as log:
        synced = time.monotonic()

        def append(record: Record) -> None:
            nonlocal synced
            log.write(json.dumps(record, allow_nan=False).encode() + b"\n")
            log.flush()
            if time.monotonic() > synced + 1:
                os.fsync(log.fileno())
                synced = time.monotonic()

        yield append
        os.fsync(log.fileno())


def _lines(path: Path) -> list[tuple[bytes, Record | None]]:
    if not path.is_file():
        return []
    collecting = gc.isenabled()
    gc.disable()  # It would scan the records over and over, for most of the time taken.
    try:
        with path.open("rb") as file:
            return [(line, _parse(line)) for line in file]
    finally:
        if collecting:
            gc.enable()


def _parse(line: bytes) -> Record | None:
    try:
        record: Record = json.loads(line)
        return record if record.keys() >= _NEEDED[record["status"]] else None
    except (ValueError, LookupError, TypeError, AttributeError):
        return None


def _is_whole(line: bytes) -> bool:
    return line.endswith(b"\n") and bool(line.strip())


def _ended(line: bytes) -> bytes:
    return line if line.endswith(b"\n") else line + b"\n"
