"""A study's tables as plain text, for the terminal and the page alike, and its CSV."""

import csv
import io
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from consensus_sim.batch.scenario.keys import setting
from consensus_sim.batch.scenario.runs import Record, adversary_label, amount
from consensus_sim.errors import counted
from consensus_sim.files.formulas import spreadsheet_safe
from consensus_sim.report.figures.example import by_strength
from consensus_sim.report.study import Study
from consensus_sim.report.summary import Standing, is_defence, ratio_to, shares
from consensus_sim.report.terminal.views import edge_list, number, times
from consensus_sim.report.wording import as_text, has_one_problem, short_key, value_name

_JSON = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":"))
_FIGURES = (
    *("baseline", "value", "ratio", "diverges", "optimal", "upper_bound", "standard_error"),
    *("undefended", "iterations", "attacks", "seconds", "simulated", "tail", "left_out", "steps"),
    *("cut", "hardened", "notes", "error"),
)
_COUNTS: dict[str, Callable[[Standing], str | None]] = {
    ">runs": lambda s: f"{s.runs:,}",
    ">failed": lambda s: f"{s.failed:,}" if s.failed else None,
    ">diverged": lambda s: f"{s.diverged:,}" if s.diverged else None,
}


@dataclass(frozen=True)
class Table:
    headings: list[str]
    """One that starts with ">" is set flush right."""
    rows: list[list[str]]
    legend: str = ""


def summary_tables(study: Study) -> list[Table]:
    """The runs themselves if there is just one problem, and else a row for each adversary."""
    if has_one_problem(study):
        if not study.finished:
            return []
        best = by_strength(study.finished)[0]
        if not is_defence(best):
            return [runs_table(study, study.finished)]
        # The headline says all that a single defence's row would.
        return [runs_table(study, study.finished)] * (len(study.finished) > 1) + [_curve(best)]
    attacks = [each for each in study.summary if not each.defence]
    defences = [each for each in study.summary if each.defence]
    name = value_name(study.finished)
    return [make(rows, name) for make, rows in ((_attacks, attacks), (_defences, defences)) if rows]


def runs_table(study: Study, records: list[Record]) -> Table:
    known, repeated = shares(study.records), any(record["repeat"] for record in study.finished)
    firsts = {(record["problem"], str(record["cut"])): record for record in reversed(records)}
    columns: dict[str, Callable[[Record], str | None]] = {
        short_key(key): _swept_value(key) for key in study.manifest.swept
    }
    columns |= {
        ">repeat": lambda r: str(r["repeat"]) if repeated else None,
        "adversary": lambda r: adversary_label(r) + " *" * r["optimal"],
        f">{value_name(records).removeprefix('the ')}": lambda r: number(amount(r, "value")),
        ">before": lambda r: times(ratio_to(r, r["undefended"])) if is_defence(r) else None,
        ">after" if all(map(is_defence, records)) else ">ratio": lambda r: times(
            amount(r, "ratio")
        ),
        ">of optimum": lambda r: _percent(known.get(r["id"])),
        "hardened": lambda r: edge_list(r["hardened"]) if is_defence(r) else None,
        "edges cut": lambda r: _cut(r, firsts[r["problem"], str(r["cut"])]),
        ">time": lambda r: _seconds(r["seconds"]),
    }
    return _table(columns, records, "* proven optimal" * any(r["optimal"] for r in records))


def as_csv(study: Study) -> bytes:
    """A row for each record. The byte-order mark is for Excel, which else misreads the names."""
    records, output = study.records, io.StringIO()
    keys = [
        key for key in dict.fromkeys(k for r in records for k in r["settings"]) if key != "seed"
    ]
    figures = [key for key in _FIGURES if any(key in record for record in records)]
    own, sizes = (
        ("id", "status", "problem", "adversary", "options", "repeat", "seed"),
        ("nodes", "edges"),
    )
    writer = csv.writer(output)
    writer.writerow([*own, *keys, "network", *sizes, *figures])
    for record in records:
        network = record.get("network", {})
        values = [record[key] for key in own] + [setting(record["settings"], key) for key in keys]
        values += [network.get(key) for key in ("name", *sizes)] + [record.get(k) for k in figures]
        writer.writerow(map(_cell, values))
    return output.getvalue().encode("utf-8-sig", "replace")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_safe(value)
    if isinstance(value, (list, dict)):
        return _JSON.encode(value) if value else ""
    return value


def _attacks(rows: list[Standing], name: str) -> Table:
    columns: dict[str, Callable[[Standing], str | None]] = {
        "adversary": lambda s: s.adversary,
        **_COUNTS,
        ">ratio": lambda s: _ratio(s.ratio),
        ">± sd": lambda s: None if s.ratio_deviation is None else _spread(s.ratio_deviation),
        ">of optimum": lambda s: _percent(s.share),
        ">at worst": lambda s: _percent(s.worst_share),
        ">wins": lambda s: None if s.wins is None else f"{s.wins:,}",
        ">time": lambda s: _seconds(s.seconds),
    }
    legend = f"The ratio is {name} after the cut over {name} before; it and the time are means."
    if any(each.wins is not None for each in rows):
        legend += " A tie counts as a win for each."
    return _table(columns, rows, legend)


def _defences(rows: list[Standing], name: str) -> Table:
    columns: dict[str, Callable[[Standing], str | None]] = {
        "defence against": lambda s: s.adversary,
        **_COUNTS,
        ">before": lambda s: _ratio(s.undefended_ratio),
        ">after": lambda s: _ratio(s.ratio),
        ">± sd": lambda s: None if s.ratio_deviation is None else _spread(s.ratio_deviation),
        ">proven": lambda s: f"{s.proven:,}",
        ">time": lambda s: _seconds(s.seconds),
    }
    legend = f"The mean factor on {name} of the worst attack, before and after hardening."
    return _table(columns, rows, legend)


def _curve(defence: Record) -> Table:
    columns: dict[str, Callable[[Record], str | None]] = {
        ">B": lambda point: str(point["harden"]),
        ">worst attack": lambda point: times(ratio_to(defence, point["value"])),
        "edges hardened": lambda point: edge_list(point["hardened"]),
    }
    return _table(columns, defence["curve"], "")


def _table(
    columns: dict[str, Callable[[Any], str | None]], rows: Sequence[Any], legend: str
) -> Table:
    """A table without the columns that have nothing to say."""
    cells = {heading: list(map(cell, rows)) for heading, cell in columns.items()}
    kept = {heading: column for heading, column in cells.items() if any(column)}
    lines = [[cell or "" for cell in row] for row in zip(*kept.values(), strict=True)]
    return Table(list(kept), lines, legend)


def _cut(record: Record, first_with_it: Record) -> str:
    if changes := sum(a["cut"] != b["cut"] for a, b in pairwise(record.get("schedule", ()))):
        return f"{edge_list(record['cut'])}, then {counted(changes, 'change')}"
    if record is first_with_it or len(record["cut"]) < 2:
        return edge_list(record["cut"])
    return f"as {adversary_label(first_with_it)}"


def _swept_value(key: str) -> Callable[[Record], str]:
    return lambda record: as_text(setting(record["settings"], key))


def _ratio(ratio: float | None) -> str | None:
    return None if ratio is None else times(ratio)


def _spread(deviation: float) -> str:
    return f"{deviation:.2g}" if 1e-9 < deviation < 0.01 or deviation > 1e5 else f"{deviation:,.2f}"


def _percent(share: float | None) -> str | None:
    # Rounded down, so that 100% means the optimum.
    return None if share is None else f"{math.floor(share * 1000 + 1e-5) / 10:.1f}%"


def _seconds(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:,.1f} s"
