"""assessment.json: what `assess` found, with the keys of its --json."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import SkipValidation, TypeAdapter

from consensus_sim.api.assessment import Assessment
from consensus_sim.api.inspection import summary
from consensus_sim.batch.results.folder import ASSESSMENT, FORMAT, replace_file
from consensus_sim.batch.results.records import Edges, Json, NetworkRecord, Nodes, Unbounded
from consensus_sim.model.objective import Label


@dataclass(frozen=True)
class DamageRecord:
    ratio: Unbounded
    cut: Edges
    lost: Nodes
    optimal: bool
    settling: int | float | None
    standard_error: float | None = None
    cut_short: bool = False


@dataclass(frozen=True)
class ExposureRecord:
    budget: int | float
    average: DamageRecord
    worst: DamageRecord | None


@dataclass(frozen=True)
class LossRecord:
    edge: Any
    node: Any
    ratio: Unbounded


@dataclass(frozen=True)
class BenefitRecord:
    links: Edges
    attacked: Unbounded
    unattacked: Unbounded
    optimal: bool
    standard_error: float | None = None


@dataclass(frozen=True)
class AssessmentRecord:
    network: NetworkRecord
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
    curve: list[ExposureRecord]
    critical: list[LossRecord]
    bridge_edges: Edges
    cut_vertices: Nodes
    hardening: list[BenefitRecord]
    adding: list[BenefitRecord]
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
    return _parsed({"format": FORMAT, "network": summary(found.network), **found.to_dict()})


def read_assessment(folder: Path) -> AssessmentRecord | None:
    try:
        return _parsed(json.loads((folder / ASSESSMENT).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _parsed(content: Json) -> AssessmentRecord:
    return _ADAPTER.validate_python({**content, "json": content})
