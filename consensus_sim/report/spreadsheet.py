"""results.csv: the stored records, flattened to a row each."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

from consensus_sim.batch.results.records import FinishedRecord, Record
from consensus_sim.files.text.formulas import spreadsheet_safe

_JSON = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":"))
_RUN_KEYS = ("id", "status", "problem", "adversary", "options", "repeat", "seed")
_NETWORK_COLUMNS = ("network", "nodes", "edges")
_RESULT_KEYS = (
    *("baseline", "value", "ratio", "diverges", "optimal", "upper_bound", "standard_error"),
    *("lower_bound", "cut_short"),
    *("undefended", "iterations", "attacks", "seconds", "simulated", "tail", "left_out", "steps"),
    *("baseline_settling", "settling", "baseline_rate", "rate"),
    *("baseline_limit", "limit", "limit_shift"),
    *("spent", "cut", "lost", "hardened", "added", "notes", "error"),
)


def as_csv(records: Sequence[Record]) -> bytes:
    """Return a row for each record. Without the byte-order mark, Excel misreads the names."""
    setting_keys = dict.fromkeys(key for record in records for key in record.settings)
    setting_keys.pop("seed", None)  # Each run has its own.
    result_keys = [key for key in _RESULT_KEYS if any(key in record.json for record in records)]
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow([*_RUN_KEYS, *setting_keys, *_NETWORK_COLUMNS, *result_keys])
    for record in records:
        values = [
            *map(record.json.get, _RUN_KEYS),
            *map(record.setting, setting_keys),
            *_network_cells(record),
            *map(record.json.get, result_keys),
        ]
        writer.writerow(map(_cell, values))
    return output.getvalue().encode("utf-8-sig", "replace")


def _network_cells(record: Record) -> list[Any]:
    if isinstance(record, FinishedRecord):
        return [record.network.name, record.network.nodes, record.network.edges]
    return [None for _ in _NETWORK_COLUMNS]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_safe(value)
    if isinstance(value, (list, dict)):
        return _JSON.encode(value) if value else ""
    return value
