"""assessment.json: what `assess` found, with the keys of its --json."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import SkipValidation, TypeAdapter

from consensus_sim.api.assessment import Assessment
from consensus_sim.api.result_parts import (
    Benefit,
    Exposure,
    Loss,
    Names,
    NetworkSummary,
    Pairs,
    Unbounded,
)
from consensus_sim.batch.results.folder import ASSESSMENT, FORMAT, replace_file
from consensus_sim.batch.results.records import Json
from consensus_sim.model.objective import Label


@dataclass(frozen=True)
class AssessmentRecord:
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

    @property
    def noun(self) -> str:
        return self.target.removesuffix("s")

    def write(self, folder: Path) -> None:
        replace_file(folder / ASSESSMENT, json.dumps(self.json, allow_nan=False).encode())


_ADAPTER = TypeAdapter(AssessmentRecord)


def assessment_record(found: Assessment) -> AssessmentRecord:
    return _parsed({"format": FORMAT, **found.with_network()})


def read_assessment(folder: Path) -> AssessmentRecord | None:
    try:
        return _parsed(json.loads((folder / ASSESSMENT).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _parsed(content: Json) -> AssessmentRecord:
    return _ADAPTER.validate_python({**content, "json": content})
