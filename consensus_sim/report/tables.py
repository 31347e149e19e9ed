"""A study's tables as plain text, for the terminal and the page alike."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from consensus_sim.api.result_parts import Addition, Hardening
from consensus_sim.api.results import Defence
from consensus_sim.batch.results.records import (
    AttackRecord,
    DefenceRecord,
    FinishedRecord,
    Record,
)
from consensus_sim.errors import counted
from consensus_sim.report.batch_results import BatchResults
from consensus_sim.report.formatting import (
    EDGES,
    as_text,
    cut_short_legend,
    duration,
    error_text,
    kind_of,
    legends,
    limit_text,
    marked,
    number,
    rate_text,
    settling_heading,
    short_key,
    spent_text,
    starred,
    taken,
    times,
)
from consensus_sim.report.summary import TIE_TOLERANCE, Standing, by_strength
from consensus_sim.report.wording import damage_text, label_of

# In tenths of a per cent. It keeps a tie with the optimum from being rounded down to 99.9%.
_ROUNDING_SLACK = 1e-5
_COUNTS: dict[str, Callable[[Standing], str | None]] = {
    ">runs": lambda s: f"{s.runs:,}",
    ">failed": lambda s: f"{s.failed:,}" if s.failed else None,
    ">diverged": lambda s: f"{s.diverged:,}" if s.diverged else None,
    ">cut short": lambda s: f"{s.cut_short:,}" if s.cut_short else None,
}


@dataclass(frozen=True)
class ReportTable:
    """A table of text, which the terminal and the page each lay out in their own way."""

    headings: list[str]
    """A heading that starts with ">" marks a column of figures, which is aligned right."""
    rows: list[list[str]]
    legend: str = ""


def summary_tables(results: BatchResults) -> list[ReportTable]:
    """Return tables with a row for each adversary, or for each run if there is one problem."""
    if results.has_one_problem:
        return _one_problem(results)
    if results.starts_from_zero:
        return [_means(results)]
    name = label_of(results.finished).name
    settling = _settling_heading(results.finished)
    tables = []
    if attacks := [each for each in results.summary if not each.defence]:
        tables.append(_attacks(attacks, name, settling))
    if defences := [each for each in results.summary if each.defence]:
        tables.append(_defences(defences, name, settling))
    return tables


def runs_table(
    results: BatchResults, records: list[FinishedRecord], *, is_brief: bool = False
) -> ReportTable:
    """Return a table with a row for each of the `records`.

    If `is_brief`, keep only the runs' figures, and the settings in which the runs differ.
    """
    keys = list(results.manifest.swept)
    if is_brief:
        keys = _telling_keys(keys, records)
    repeated = any(record.repeat for record in results.finished)
    first_with_cut = {(record.problem, str(record.cut)): record for record in reversed(records)}
    value_heading = f">{label_of(records).heading}"
    ratio_heading = ">after" if all(record.is_defence for record in records) else ">ratio"
    columns: dict[str, Callable[[FinishedRecord], str | None]] = {
        short_key(key): _swept_value(key) for key in keys
    }
    columns |= {
        ">repeat": lambda r: str(r.repeat) if repeated else None,
        "adversary": lambda r: starred(r.adversary_label, _has_star(r)),
        value_heading: lambda r: marked(number(r.value), r.cut_short),
        ">± se": lambda r: error_text(r.standard_error),
        ">before": _undefended_ratio,
        ratio_heading: lambda r: times(r.ratio) if r.baseline else None,
        _settling_heading(records): lambda r: duration(r.settling),
        ">limit moved": lambda r: limit_text(r.limit_shift, "+"),
        ">ρ": lambda r: rate_text(r.rate),
        ">of optimum": lambda r: _percent(results.shares.get(r.id)),
        ">spent": lambda r: spent_text(r.spent),
        "added": _added,
        "hardened": _hardened,
        _taken_heading(records): lambda r: _cut(r, first_with_cut[r.problem, str(r.cut)]),
        ">time": lambda r: _seconds(r.seconds),
    }
    if is_brief:
        for heading in (">of optimum", _taken_heading(records), ">time"):
            del columns[heading]
    stars = ["* proven optimal"] if any(map(_has_star, records)) else []
    marks = stars + cut_short_legend(record.cut_short for record in records)
    return _explained(_table(columns, records), marks)


def weights_table(defence: Defence | DefenceRecord) -> ReportTable:
    """Compare the time to agreement before the defence with that under its tuned weights."""
    unit = "time" if defence.continuous else "steps"
    before = defence.first_attack or defence.curve[0]
    attacked = [duration(before.settling), duration(defence.settling)]
    return filled_table(
        {
            "weights": ["today's", "tuned"],
            f">{unit} intact": [
                duration(defence.baseline_settling),
                duration(defence.intact_settling),
            ],
            f">{unit} under attack": attacked if defence.budget else [],
        }
    )


def _one_problem(results: BatchResults) -> list[ReportTable]:
    if not results.finished:
        return []
    best = by_strength(results.finished)[0]
    if not isinstance(best, DefenceRecord):
        return [runs_table(results, results.finished)]
    curves = [_link_curve(best) if best.link_curve else _curve(best)]
    if best.tuned and best.settling is not None:
        curves = [*(each for each in curves if len(each.rows) > 1), weights_table(best)]
    if len(results.finished) == 1:  # The headline says all that a single defence's row would.
        return curves
    return [runs_table(results, results.finished), *curves]


def _means(results: BatchResults) -> ReportTable:
    """Compare the adversaries by their mean value, where that has no ratio."""
    heading = f">mean {label_of(results.finished).heading}"
    columns: dict[str, Callable[[Standing], str | None]] = {
        "adversary": lambda s: f"defence against {s.adversary}" if s.defence else s.adversary,
        **_COUNTS,
        heading: lambda s: f"{results.mean_value(s):,.4g}" if s.runs > s.failed else None,
        ">of optimum": lambda s: _percent(s.share),
        ">time": lambda s: _seconds(s.seconds),
    }
    return _table(columns, results.summary)


def _attacks(rows: list[Standing], name: str, settling: str) -> ReportTable:
    columns: dict[str, Callable[[Standing], str | None]] = {
        "adversary": lambda s: s.adversary,
        **_COUNTS,
        ">ratio": lambda s: _ratio(s.ratio),
        ">± sd": lambda s: _spread(s.ratio_deviation),
        settling: lambda s: _before_and_after(s, settling),
        ">of optimum": lambda s: _percent(s.share),
        ">at worst": lambda s: _percent(s.worst_share),
        ">wins": lambda s: None if s.wins is None else f"{s.wins:,}",
        ">time": lambda s: _seconds(s.seconds),
    }
    legend = f"The ratio is {name} after the cut over {name} before; it and the time are means."
    legend += _steps_legend(rows, settling)
    if any(each.wins is not None for each in rows):
        legend += " A tie counts as a win for each."
    return _table(columns, rows, legend)


def _defences(rows: list[Standing], name: str, settling: str) -> ReportTable:
    columns: dict[str, Callable[[Standing], str | None]] = {
        "defence against": lambda s: s.adversary,
        **_COUNTS,
        ">before": lambda s: _ratio(s.undefended_ratio),
        ">after": lambda s: _ratio(s.ratio),
        ">± sd": lambda s: _spread(s.ratio_deviation),
        settling: lambda s: _before_and_after(s, settling),
        ">proven": lambda s: f"{s.proven:,}",
        ">time": lambda s: _seconds(s.seconds),
    }
    legend = f"The mean factor on {name} of the worst attack, without the defence and with it."
    legend += _steps_legend(rows, settling)
    return _table(columns, rows, legend)


def _curve(defence: DefenceRecord) -> ReportTable:
    columns: dict[str, Callable[[Hardening], str | None]] = {
        ">at most": lambda point: str(point.harden),
        ">worst attack": lambda point: damage_text(defence, point.value),
        settling_heading(defence.continuous): lambda point: duration(point.settling),
        f"{defence.noun}s hardened": lambda point: kind_of(defence.noun).listed(point.hardened),
    }
    return _explained(_table(columns, defence.curve), [])


def _link_curve(defence: DefenceRecord) -> ReportTable:
    heading = ">worst attack" if defence.budget else ">ratio"
    columns: dict[str, Callable[[Addition], str | None]] = {
        ">at most": lambda point: str(point.add),
        heading: lambda point: damage_text(defence, point.value),
        "links added": lambda point: EDGES.listed(point.added),
    }
    return _table(columns, defence.link_curve)


def _added(record: FinishedRecord) -> str | None:
    if isinstance(record, DefenceRecord) and record.added:
        return EDGES.listed(record.added)
    return None


def _hardened(record: FinishedRecord) -> str | None:
    if isinstance(record, DefenceRecord) and (record.hardened or not record.link_curve):
        return kind_of(record.noun).listed(record.hardened)
    return None


def _taken_heading(records: Sequence[FinishedRecord]) -> str:
    headings = {kind_of(record.noun).taken_heading for record in records}
    return headings.pop() if len(headings) == 1 else "taken"


def _before_and_after(standing: Standing, heading: str) -> str | None:
    if standing.settling is None or standing.baseline_settling is None:
        return None
    means = standing.baseline_settling, standing.settling
    return " → ".join(duration(round(mean) if heading == ">steps" else mean) for mean in means)


def _steps_legend(rows: list[Standing], heading: str) -> str:
    if all(each.settling is None for each in rows):
        return ""
    return f" Under {heading[1:]} is the mean time to agree within 1%, without a cut and with it."


def _settling_heading(records: Sequence[FinishedRecord]) -> str:
    return settling_heading(any(record.continuous for record in records))


def _table(
    columns: dict[str, Callable[[Any], str | None]], rows: Sequence[Any], legend: str = ""
) -> ReportTable:
    cells = {heading: list(map(cell, rows)) for heading, cell in columns.items()}
    return filled_table(cells, legend)


def filled_table(columns: Mapping[str, Sequence[str | None]], legend: str = "") -> ReportTable:
    """Return a table of the `columns`, leaving out any column whose cells are all empty."""
    kept = {heading: column for heading, column in columns.items() if any(column)}
    lines = [[cell or "" for cell in row] for row in zip(*kept.values(), strict=True)]
    return ReportTable(list(kept), lines, legend)


def _explained(table: ReportTable, remarks: list[str]) -> ReportTable:
    return replace(table, legend="; ".join(remarks + legends(table.headings)))


def _has_star(record: FinishedRecord) -> bool:
    """Whether to mark a run as proven optimal. A cut that the user gave is never marked."""
    return record.optimal and record.adversary != "given"


def _undefended_ratio(record: FinishedRecord) -> str | None:
    if isinstance(record, DefenceRecord):
        return damage_text(record, record.undefended)
    return None


def _cut(record: FinishedRecord, first_with_it: FinishedRecord) -> str:
    schedule = record.schedule if isinstance(record, AttackRecord) else ()
    if changes := sum(before.cut != after.cut for before, after in pairwise(schedule)):
        return f"{EDGES.listed(record.cut)}, then {counted(changes, 'change')}"
    if record is first_with_it or len(record.lost or record.cut) < 2:
        return taken(record.cut, record.lost)
    return f"as {first_with_it.adversary_label}"


def _telling_keys(keys: list[str], records: Sequence[Record]) -> list[str]:
    """Return the swept `keys`, less any whose value is determined by the keys before it."""
    points = [[_swept_value(key)(record) for key in keys] for record in records]
    counts = [len({tuple(point[:k]) for point in points}) for k in range(len(keys) + 1)]
    return [key for k, key in enumerate(keys) if counts[k + 1] > counts[k]]


def _swept_value(key: str) -> Callable[[Record], str]:
    return lambda record: as_text(record.setting(key))


def _ratio(ratio: float | None) -> str | None:
    return None if ratio is None else times(ratio)


def _spread(deviation: float | None) -> str | None:
    """Format a standard deviation with two decimals, or two digits if it is tiny or huge."""
    if deviation is None:
        return None
    if TIE_TOLERANCE < deviation < 0.01 or deviation > 1e5:
        return f"{deviation:.2g}"
    return f"{deviation:,.2f}"


def _percent(share: float | None) -> str | None:
    # Rounded down, so that 100% means the optimum.
    return None if share is None else f"{math.floor(share * 1000 + _ROUNDING_SLACK) / 10:.1f}%"


def _seconds(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:,.1f} s"
