"""Reading and writing results.jsonl, which holds a record for each run of the current scenario."""

import gc
import json
import os
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from consensus_sim.batch.results.folder import RECORDS, SUPERSEDED, replace_file
from consensus_sim.batch.results.records import FinishedRecord, Record, parse_record

# A power cut loses at most this many seconds of work, and quick runs do not wait for the disk.
_SYNC_SECONDS = 1


@dataclass(frozen=True, slots=True)
class _Line:
    text: bytes
    record: Record | None
    """None if the line is incomplete or damaged."""

    @property
    def ended(self) -> bytes:
        return self.text if self.text.endswith(b"\n") else self.text + b"\n"


def read_records(folder: Path) -> list[Record]:
    """Return the latest record of each run, skipping incomplete and damaged lines."""
    latest = {line.record.id: line.record for line in _lines(folder / RECORDS) if line.record}
    return list(latest.values())


def finished_records(folder: Path) -> dict[str, Record]:
    """Return a folder's finished records by id, including those in superseded.jsonl."""
    latest = _latest_finished(_lines(folder / RECORDS), _lines(folder / SUPERSEDED))
    return {id: line.record for id, line in latest.items() if line.record}


def keep_only(folder: Path, wanted: Container[str]) -> tuple[list[Record], int]:
    """Keep only the latest finished record of each `wanted` run in results.jsonl.

    Other finished records move to superseded.jsonl, and come back if they are wanted again.
    Failures and an incomplete last line are dropped. Return the records kept and the number moved.
    """
    current = _lines(folder / RECORDS)
    latest = _latest_finished(current, _lines(folder / SUPERSEDED))
    kept = [line for id, line in latest.items() if id in wanted]
    displaced = _rewrite(folder, current, kept)
    return [line.record for line in kept if line.record], displaced


def set_aside_redone(folder: Path) -> None:
    """Move each record that a later one of the same run has replaced to superseded.jsonl."""
    current = _lines(folder / RECORDS)
    latest = {line.record.id: line for line in current if line.record}
    _rewrite(folder, current, list(latest.values()))


@contextmanager
def appending(folder: Path) -> Iterator[Callable[[Record], None]]:
    """Yield a function that appends a record. It flushes each one, and syncs once a second."""
    with (folder / RECORDS).open("ab") as log:
        synced = time.monotonic()

        def append(record: Record) -> None:
            nonlocal synced
            log.write(json.dumps(record.json, allow_nan=False).encode() + b"\n")
            log.flush()
            if time.monotonic() > synced + _SYNC_SECONDS:
                os.fsync(log.fileno())
                synced = time.monotonic()

        yield append
        os.fsync(log.fileno())


def _lines(path: Path) -> list[_Line]:
    if not path.is_file():
        return []
    collecting = gc.isenabled()
    # The collector would scan the new records repeatedly, which takes most of the time.
    gc.disable()
    try:
        with path.open("rb") as file:
            return [_Line(line, _parse(line)) for line in file]
    finally:
        if collecting:
            gc.enable()


def _parse(line: bytes) -> Record | None:
    try:
        return parse_record(_decode(line))
    except ValueError:
        return None


def _decode(line: bytes) -> Any:
    """Parse JSON with pydantic, which is faster, or with json if a name is not valid Unicode."""
    try:
        return from_json(line)
    except ValueError:
        return json.loads(line)


def _latest_finished(current: list[_Line], superseded: list[_Line]) -> dict[str, _Line]:
    """Return each run's last finished line by id, from `current` or else from `superseded`."""
    latest = _finished_by_id(current)
    earlier = _finished_by_id(superseded)
    return latest | {id: line for id, line in earlier.items() if id not in latest}


def _finished_by_id(lines: list[_Line]) -> dict[str, _Line]:
    return {line.record.id: line for line in lines if isinstance(line.record, FinishedRecord)}


def _rewrite(folder: Path, current: list[_Line], kept: list[_Line]) -> int:
    """Write only `kept` to results.jsonl, and return how many lines went to superseded.jsonl."""
    left = [line.ended for line in kept]
    if left == [line.text for line in current]:
        return 0
    staying = set(left)
    displaced = [line for line in current if line.ended not in staying and _is_worth_saving(line)]
    # Save these first, so that a crash between the two writes duplicates a record and never loses
    # one.
    if displaced:
        superseded = dict.fromkeys(line.ended for line in _lines(folder / SUPERSEDED) + displaced)
        replace_file(folder / SUPERSEDED, b"".join(superseded))
    replace_file(folder / RECORDS, b"".join(left))
    return len(displaced)


def _is_worth_saving(line: _Line) -> bool:
    """Return whether a line is a finished record, or is damaged but complete."""
    if line.record is None:
        return line.text.endswith(b"\n") and bool(line.text.strip())
    return isinstance(line.record, FinishedRecord)
