"""A folder's typed records in order, from which every view of a batch is made."""

import math
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from consensus_sim.batch.results.assessments import AssessmentRecord, read_assessment
from consensus_sim.batch.results.folder import REPORT, Manifest
from consensus_sim.batch.results.records import FailedRecord, FinishedRecord, Record
from consensus_sim.report.summary import Standing, shares, standings


class BatchResults:
    def __init__(self, folder: Path, manifest: Manifest, records: Iterable[Record]) -> None:
        self.folder = folder
        self.report = folder / REPORT
        self.manifest = manifest
        self.records = _in_order(records, manifest)
        self.finished = [each for each in self.records if isinstance(each, FinishedRecord)]
        self.failed = [each for each in self.records if isinstance(each, FailedRecord)]

    @cached_property
    def summary(self) -> list[Standing]:
        return standings(self.records, self.manifest.adversaries)

    @cached_property
    def shares(self) -> dict[str, float]:
        return shares(self.records)

    @cached_property
    def assessment(self) -> AssessmentRecord | None:
        """The assessment that the records belong to, if `assess` wrote the folder."""
        return None if self.manifest.scenario else read_assessment(self.folder)

    @cached_property
    def starts_from_zero(self) -> bool:
        """Whether the value is 0 without an attack, as the severed nodes are, and has no ratio."""
        values = [record.value for record in self.finished]
        return not any(record.baseline for record in self.finished) and 0 < sum(values) < math.inf

    def mean_value(self, standing: Standing) -> float:
        own = (standing.adversary, standing.defence)
        values = [r.value for r in self.finished if (r.adversary_label, r.is_defence) == own]
        return sum(values) / max(1, len(values))

    @cached_property
    def has_one_problem(self) -> bool:
        return len({record.problem for record in self.records}) == 1


def _in_order(records: Iterable[Record], manifest: Manifest) -> list[Record]:
    """Sort the records by swept values, then repeat, then adversary."""
    value_ranks = {
        key: {repr(value): rank for rank, value in enumerate(values)}
        for key, values in manifest.swept.items()
    }
    adversary_ranks = {label: rank for rank, label in enumerate(manifest.adversaries)}

    def position(record: Record) -> tuple[int | str, ...]:
        point = [ranks.get(repr(record.setting(key)), 0) for key, ranks in value_ranks.items()]
        return (*point, record.repeat, adversary_ranks.get(record.adversary_label, 0), record.id)

    return sorted(records, key=position)
