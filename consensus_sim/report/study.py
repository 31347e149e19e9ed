"""`Study`, the Python interface to a result folder."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from consensus_sim.api.results import to_json
from consensus_sim.batch.results.folder import Manifest
from consensus_sim.batch.results.records import Json, Record, parse_record
from consensus_sim.report.batch_results import BatchResults
from consensus_sim.report.page.rendering import notebook_view
from consensus_sim.report.summary import Standing
from consensus_sim.report.terminal.console import as_plain_text
from consensus_sim.report.terminal.overview import results_view


@dataclass(frozen=True, eq=False, init=False)
class Study:
    """The results of a scenario. docs/results.md describes the records."""

    folder: Path
    manifest: Manifest = field(repr=False)
    records: list[Json] = field(repr=False)
    """A record for each run, sorted by swept values, then repeat, then adversary."""
    typed: BatchResults = field(repr=False, init=False)
    """The same records as the reports read them. Not a public interface."""

    def __init__(self, folder: Path, manifest: Manifest, records: Iterable[Json | Record]) -> None:
        parsed = (each if isinstance(each, Record) else parse_record(each) for each in records)
        typed = BatchResults(folder, manifest, parsed)
        object.__setattr__(self, "folder", folder)
        object.__setattr__(self, "manifest", manifest)
        object.__setattr__(self, "records", [record.json for record in typed.records])
        object.__setattr__(self, "typed", typed)

    @cached_property
    def finished(self) -> list[Json]:
        return [record.json for record in self.typed.finished]

    @cached_property
    def failed(self) -> list[Json]:
        """The records of the runs that failed, each with its `error`."""
        return [record.json for record in self.typed.failed]

    @property
    def summary(self) -> list[Standing]:
        """The figures for each adversary."""
        return self.typed.summary

    @property
    def report(self) -> Path:
        return self.typed.report

    def to_dict(self) -> dict[str, Any]:
        """Return the summary as JSON values."""
        return {
            "title": self.manifest.title,
            "folder": str(self.folder),
            "report": str(self.report),
            "runs": self.manifest.runs,
            "finished": len(self.finished),
            "failed": [
                {"id": record.id, "adversary": record.adversary, "error": record.error}
                for record in self.typed.failed
            ],
            "summary": to_json(self.summary),
        }

    def __str__(self) -> str:
        return as_plain_text(*results_view(self.typed))

    def _repr_html_(self) -> str:
        return notebook_view(self.typed)
