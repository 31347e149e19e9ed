"""The charts of an assessment: what each budget can do, and what each remedy leaves."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from consensus_sim.api.result_parts import Benefit
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.report.figures.curves import Samples

_Points: TypeAlias = dict[float, float | None]

SERIES = ("links added", "attack", "hardened")
"""The series, ordered so that each gets the colour that it has on the map."""
_BUDGET = "the attacker's budget"
_SEVERED = "nodes severed"


@dataclass(frozen=True)
class Panel:
    title: str
    across: str
    figure: str
    samples: Samples


def panels(found: AssessmentRecord) -> list[Panel]:
    """Return the panels that have something to show."""
    splits: _Points = {0: 0}
    splits |= {each.budget: each.severed for each in found.splits}
    title = "Damage" if found.may_split else "Without a split"
    candidates = [
        Panel("Splits", _BUDGET, _SEVERED, _varying({"attack": splits})),
        Panel(title, _BUDGET, _slowness(found), _varying({"attack": _slowdowns(found)})),
        remedy_panel(found),
    ]
    return [panel for panel in candidates if panel.samples]


def remedy_panel(found: AssessmentRecord) -> Panel:
    is_split = found.chosen_for == "severed"

    def left(benefit: Benefit) -> float | None:
        if is_split:
            return benefit.severed
        return benefit.worst_settling if found.counts_steps else benefit.attacked

    today: _Points = {0: found.severed if is_split else _slowdowns(found)[found.curve[-1].budget]}
    series = {}
    for name, benefits in (("hardened", found.hardening), ("links added", found.adding)):
        points = today | {len(each.links): left(each) for each in benefits}
        for size in range(1, int(max(points))):  # A size that is not listed gains nothing.
            points.setdefault(size, points[size - 1])
        series[name] = points
    figure = _SEVERED if is_split else _slowness(found)
    return Panel("After a remedy", "how many", figure, _varying(series))


def _slowness(found: AssessmentRecord) -> str:
    if found.counts_steps:
        return f"{'time' if found.continuous else 'steps'} to agreement, at worst"
    return f"{found.label.symbol} ÷ that of the intact network"


def _slowdowns(found: AssessmentRecord) -> _Points:
    points: _Points = {0: found.worst_settling if found.counts_steps else 1}
    for point in found.curve:
        damage = found.damage_at(point)
        points[point.budget] = damage.settling if found.counts_steps else damage.ratio
    return points


def _varying(series: dict[str, _Points]) -> Samples:
    """Return the finite points of each series that is not flat."""
    finite = {
        name: {x: y for x, y in points.items() if y is not None and math.isfinite(y)}
        for name, points in series.items()
    }
    return {
        name: {x: [y] for x, y in points.items()}
        for name, points in finite.items()
        if len(set(points.values())) > 1
    }
