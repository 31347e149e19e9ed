"""Typed records, and the JSON that they keep."""

import json
import math
from pathlib import Path

import pytest

from consensus_sim.batch.results.records import AttackRecord, DefenceRecord, parse_record
from consensus_sim.batch.results.store import appending, keep_only, read_records

LOG = Path(__file__).parents[2] / "fixtures/format-1/out/results.jsonl"
STORED = [json.loads(line) for line in LOG.read_bytes().splitlines()]


def test_released_records_are_typed_and_written_back_as_they_were(tmp_path):
    records = read_records(LOG.parent)
    assert {type(record) for record in records} == {AttackRecord, DefenceRecord}
    with appending(tmp_path) as append:
        for record in records:
            append(record)
    assert (tmp_path / LOG.name).read_bytes() == LOG.read_bytes()


def test_null_is_infinite_inside_and_stays_null_outside():
    record = parse_record(STORED[0] | {"value": None, "ratio": None})
    assert (record.value, record.ratio, record.json["value"]) == (math.inf, math.inf, None)


@pytest.mark.parametrize(
    "changes",
    [
        {"from_a_later_release": {"x": [1]}, "json": 1},
        {"notes": ["\udcff"], "inputs": {"\udcff": ""}},
    ],
)
def test_unknown_keys_and_undecodable_names_survive_a_resume(tmp_path, changes):
    content = STORED[0] | changes
    line = json.dumps(content).encode() + b"\n"
    (tmp_path / LOG.name).write_bytes(line)
    (record,), displaced = keep_only(tmp_path, {content["id"]})
    assert (record.json, displaced) == (content, 0)
    assert (tmp_path / LOG.name).read_bytes() == line


@pytest.mark.parametrize("content", [[], {"status": "done"}, STORED[0] | {"value": "much"}])
def test_a_line_that_is_no_record_is_passed_over(tmp_path, content):
    (tmp_path / LOG.name).write_text(json.dumps(content) + "\n")
    assert read_records(tmp_path) == []
