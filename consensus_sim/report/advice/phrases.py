"""The phrases that the sections of an assessment share."""

from dataclasses import dataclass
from typing import Any

from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.defence.min_max import is_lower
from consensus_sim.errors import counted
from consensus_sim.report.formatting import error_text, kind_of, number, times
from consensus_sim.report.tables import ReportTable

_DECIMALS = 3


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    table: ReportTable | None = None


def an_attack(found: AssessmentRecord) -> str:
    """Return a phrase such as "attack of 3 cuts", for the full budget."""
    budget = found.budget
    if found.costs:
        return f"attack of cost {number(budget)}"
    return f"attack of {counted(int(budget), kind_of(found.target).removal)}"


def hurts(found: AssessmentRecord) -> bool:
    """Whether the full budget raises the headline's figure or the average, beyond rounding."""
    last = found.curve[-1]
    return is_lower(1, max(found.damage_at(last).ratio, last.average.ratio))


def item_word(found: AssessmentRecord) -> str:
    return kind_of(found.target).plain_noun


def item_list(found: AssessmentRecord, items: list[Any]) -> str:
    """List edges or nodes, whichever the assessed attacks take, with the nodes' labels."""
    return kind_of(found.target).listed(items, found.labels)


def budget_heading(found: AssessmentRecord) -> str:
    return ">cost" if found.costs else kind_of(found.target).budget_heading


def taken_heading(found: AssessmentRecord) -> str:
    return f"{item_word(found)}s {kind_of(found.target).removed}"


def clock_heading(found: AssessmentRecord) -> str:
    return ">time" if found.continuous else ">steps"


def factor(ratio: float) -> str:
    return times(ratio, _DECIMALS)


def starred(figure: str, is_proven: bool) -> str:
    """Mark a proven figure. A space in place of the star keeps the digits in line."""
    return figure and figure + ("*" if is_proven else " ")


def relative_error(found: AssessmentRecord, error: float | None) -> str:
    return error_text(error / found.baseline) if error is not None and found.baseline else ""
