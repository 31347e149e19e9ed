"""assessment.json: what `assess` found, with the keys of its --json."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import SkipValidation, TypeAdapter

from consensus_sim.api.result_parts import (
    Benefit,
    Damage,
    Exposure,
    Loss,
    Names,
    NetworkSummary,
    Pairs,
    Split,
    Tuning,
    Unbounded,
)
from consensus_sim.api.results import Result
from consensus_sim.batch.results.folder import ASSESSMENT, FORMAT, replace_file
from consensus_sim.batch.results.records import Json
from consensus_sim.model.objective import Label


@dataclass(frozen=True)
class AssessmentRecord:
    """The content of assessment.json, from which the report of an assessment is drawn."""

    network: NetworkSummary
    label: Label
    target: str
    initial: str
    complete: bool
    budget: int | float
    baseline: Unbounded
    rate: float | None
    settling: int | float | None
    worst_settling: int | float | None
    continuous: bool
    curve: list[Exposure]
    critical: list[Loss]
    bridge_edges: Pairs
    cut_vertices: Names
    hardening: list[Benefit]
    adding: list[Benefit]
    notes: list[str]
    json: SkipValidation[Json] = field(repr=False)
    costs: str | None = None
    standard_error: float | None = None
    omitted: int = 0
    may_split: bool = False
    splits: list[Split] = field(default_factory=list)
    severs: list[int] = field(default_factory=list)
    chosen_for: str = "average"
    against_splits: Benefit | None = None
    tuning: Tuning | None = None
    max_length: float | None = None
    on_the_globe: bool = False
    follows_directions: bool = False
    any_pair: bool = False
    labels: dict[str, str] = field(default_factory=dict)

    @property
    def severed(self) -> int:
        """The most nodes that an attack with the full budget was found to split off."""
        return self.splits[-1].severed if self.splits else 0

    @property
    def counts_steps(self) -> bool:
        """Whether a slowdown is reported in steps from the worst start, and not as a ratio."""
        return self.chosen_for != "average" and self.worst_settling is not None

    def damage_at(self, point: Exposure) -> Damage:
        """Return the attack at `point` from the worst or the average start, as in `chosen_for`."""
        return point.worst if point.worst and self.chosen_for != "average" else point.average

    @property
    def noun(self) -> str:
        return self.target.removesuffix("s")

    def write(self, folder: Path) -> None:
        replace_file(folder / ASSESSMENT, json.dumps(self.json, allow_nan=False).encode())


_ADAPTER = TypeAdapter(AssessmentRecord)


def assessment_record(found: Result) -> AssessmentRecord:
    return _parsed({"format": FORMAT, **found.with_network()})


def read_assessment(folder: Path) -> AssessmentRecord | None:
    try:
        return _parsed(json.loads((folder / ASSESSMENT).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _parsed(content: Json) -> AssessmentRecord:
    return _ADAPTER.validate_python({**content, "json": content})
