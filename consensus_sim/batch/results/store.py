"""results.jsonl, which holds one record for each run of the scenario as it now is."""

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

# A power cut loses at most this much work, and quick runs do not wait for the disk.
_SYNC_SECONDS = 1


@dataclass(frozen=True, slots=True)
class _Line:
    text: bytes
    record: Record | None
    """None if the line is torn or damaged."""

    @property
    def ended(self) -> bytes:
        return self.text if self.text.endswith(b"\n") else self.text + b"\n"


def read_records(folder: Path) -> list[Record]:
    """The latest record of each run. A torn or damaged line is passed over."""
    latest = {line.record.id: line.record for line in _lines(folder / RECORDS) if line.record}
    return list(latest.values())


def finished_records(folder: Path) -> dict[str, Record]:
    """By id, the runs that a folder has finished, now or for an earlier form of its scenario."""
    latest = _latest_finished(_lines(folder / RECORDS), _lines(folder / SUPERSEDED))
    return {id: line.record for id, line in latest.items() if line.record}


def keep_only(folder: Path, wanted: Container[str]) -> tuple[list[Record], int]:
    """Leave just the latest finished record of each wanted run, and return those.

    Other finished records move to superseded.jsonl, from where they come back if they are wanted
    again. Their number is returned too. Failures and a torn last line are dropped.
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
    """A function that hands each record to the system at once, and to the disk every second."""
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
    gc.disable()  # It would scan the records over and over, for most of the time taken.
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
    """pydantic's parser is the quicker, but refuses a name that was not valid Unicode."""
    try:
        return from_json(line)
    except ValueError:
        return json.loads(line)


def _latest_finished(current: list[_Line], superseded: list[_Line]) -> dict[str, _Line]:
    """By id, the last finished line among the current ones, or else among the superseded."""
    latest = _finished_by_id(current)
    earlier = _finished_by_id(superseded)
    return latest | {id: line for id, line in earlier.items() if id not in latest}


def _finished_by_id(lines: list[_Line]) -> dict[str, _Line]:
    return {line.record.id: line for line in lines if isinstance(line.record, FinishedRecord)}


def _rewrite(folder: Path, current: list[_Line], kept: list[_Line]) -> int:
    """Leave just the kept lines in results.jsonl, and return how many were set aside."""
    left = [line.ended for line in kept]
    if left == [line.text for line in current]:
        return 0
    staying = set(left)
    displaced = [line for line in current if line.ended not in staying and _is_worth_saving(line)]
    if displaced:  # First, so that a crash in between leaves a record twice and not never.
        superseded = dict.fromkeys(line.ended for line in _lines(folder / SUPERSEDED) + displaced)
        replace_file(folder / SUPERSEDED, b"".join(superseded))
    replace_file(folder / RECORDS, b"".join(left))
    return len(displaced)


def _is_worth_saving(line: _Line) -> bool:
    """A result is, and so is a damaged but whole line."""
    if line.record is None:
        return line.text.endswith(b"\n") and bool(line.text.strip())
    return isinstance(line.record, FinishedRecord)
