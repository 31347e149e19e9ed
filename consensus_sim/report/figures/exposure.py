"""The charts of an assessment: what each budget can do, and what each remedy leaves."""

import math
from dataclasses import dataclass

from consensus_sim.api.result_parts import Benefit
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.report.figures.curves import Samples

SERIES = ("links added", "attack", "hardened")
"""In the order of the colours that the map gives them."""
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
    splits: dict[float, float | None] = {0: 0}
    splits |= {each.budget: each.severed for each in found.splits}
    damages = {point.budget: found.damage_at(point) for point in found.curve}
    slowdowns: dict[float, float | None]
    if found.counts_steps:
        figure = f"{'time' if found.continuous else 'steps'} to agreement, at worst"
        slowdowns = {0: found.worst_settling} | {b: each.settling for b, each in damages.items()}
    else:
        figure = f"{found.label.symbol} ÷ that of the intact network"
        slowdowns = {0: 1} | {budget: each.ratio for budget, each in damages.items()}
    is_split = found.chosen_for == "severed"

    def left(benefit: Benefit) -> float | None:
        if is_split:
            return benefit.severed
        return benefit.worst_settling if found.counts_steps else benefit.attacked

    today = found.severed if is_split else slowdowns[found.curve[-1].budget]
    remedies: dict[str, dict[float, float | None]] = {
        name: {0: today} | {len(each.links): left(each) for each in benefits}
        for name, benefits in (("hardened", found.hardening), ("links added", found.adding))
    }
    candidates = [
        Panel("Splits", _BUDGET, _SEVERED, _telling({"attack": splits})),
        Panel("Without a split", _BUDGET, figure, _telling({"attack": slowdowns})),
        Panel("After a remedy", "how many", _SEVERED if is_split else figure, _telling(remedies)),
    ]
    return [panel for panel in candidates if panel.samples]


def _telling(series: dict[str, dict[float, float | None]]) -> Samples:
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
