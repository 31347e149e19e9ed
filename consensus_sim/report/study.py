"""A result folder, as Python sees it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from consensus_sim.api.results import to_json
from consensus_sim.batch.results.folder import REPORT, Manifest
from consensus_sim.batch.scenario.keys import setting
from consensus_sim.batch.scenario.runs import Record, adversary_label
from consensus_sim.report.summary import Standing, finished, standings


@dataclass(frozen=True, eq=False)
class Study:
    """The results of a scenario. docs/results.md describes the records."""

    folder: Path
    manifest: Manifest = field(repr=False)
    records: list[Record] = field(repr=False)
    """One for each run, by swept values, then repeat, then adversary."""

    def __post_init__(self) -> None:
        swept = self.manifest.swept
        places = {key: {repr(v): place for place, v in enumerate(swept[key])} for key in swept}
        rivals = {label: place for place, label in enumerate(self.manifest.adversaries)}

        def position(record: Record) -> list[Any]:
            point = [places[key].get(repr(setting(record["settings"], key)), 0) for key in places]
            return [*point, record["repeat"], rivals.get(adversary_label(record), 0), record["id"]]

        object.__setattr__(self, "records", sorted(self.records, key=position))

    @cached_property
    def finished(self) -> list[Record]:
        return finished(self.records)

    @cached_property
    def failed(self) -> list[Record]:
        """The records of the runs that failed, each with its `error`."""
        return [record for record in self.records if record["status"] == "failed"]

    @cached_property
    def summary(self) -> list[Standing]:
        """The figures for each adversary."""
        return standings(self.records, self.manifest.adversaries)

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    def to_dict(self) -> dict[str, Any]:
        """The summary as JSON values."""
        return {
            "title": self.manifest.title,
            "folder": str(self.folder),
            "report": str(self.report),
            "runs": self.manifest.runs,
            "finished": len(self.finished),
            "failed": [{key: r[key] for key in ("id", "adversary", "error")} for r in self.failed],
            "summary": to_json(self.summary),
        }

    def _repr_html_(self) -> str:
        from consensus_sim.report.page.rendering import notebook_view

        return notebook_view(self)
