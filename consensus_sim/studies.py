"""From a scenario to a folder with its report."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from consensus_sim.batch.execution import carry_out, earlier_records, executor, pending_runs
from consensus_sim.batch.results.folder import read_manifest, writing
from consensus_sim.batch.results.releases import outdated_notes
from consensus_sim.batch.results.store import read_records
from consensus_sim.batch.scenario.in_memory import with_objects_saved
from consensus_sim.batch.scenario.loader import Loader
from consensus_sim.batch.scenario.parsing import ScenarioSource, read_scenario
from consensus_sim.batch.scenario.plan import Plan, make_plan
from consensus_sim.batch.scenario.preflight import preflight
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import ConsensusSimError, InputError, counted
from consensus_sim.report.figures.example import choose_example, make_example, read_example
from consensus_sim.report.page.rendering import write_report
from consensus_sim.report.study import Study
from consensus_sim.runtime.progress import Progress

_RESULTS = Path("results")


def run_scenario(
    scenario: ScenarioSource,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    redo_outdated: bool = False,
) -> Study:
    """Perform the runs of a scenario that the folder `out` still lacks, and write its report.

    `scenario` is a TOML file, or a dict with the same keys (docs/scenarios.md), in which a network
    may be a graph, and an adversary, an objective or a dynamics may be a function. `out` is
    results/NAME by default. The runs go to `jobs` processes, one for each core by default, or to
    the dask cluster at `scheduler`. A run that fails raises nothing: it gives a warning, is listed
    in the study's `failed`, and is tried again by the next call. The records of an earlier release
    are kept, with a warning, unless `redo_outdated` asks to perform their runs again.
    """
    if isinstance(scenario, Mapping):
        out = Path(out or _RESULTS / "scenario").expanduser()
        scenario = with_objects_saved(scenario, out / "inputs")
    (batch,) = prepare([scenario], None if out is None else Path(out), redo_outdated)
    study = batch.run(jobs, scheduler, progress)
    for note in outdated_notes(study.typed.finished):
        warnings.warn(note, stacklevel=2)
    if study.failed:
        first = study.typed.failed[0].error
        warnings.warn(f"{counted(len(study.failed), 'run')} failed. {first}", stacklevel=2)
    return study


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Load the results in a folder, even while they are still being written."""
    path = Path(folder).expanduser()
    return Study(path, read_manifest(path), read_records(path))


@dataclass(frozen=True)
class Batch:
    """A scenario that has been checked, and the folder that it goes to."""

    plan: Plan
    folder: Path
    pending: list[Run]
    notes: list[str]
    redo_outdated: bool

    def run(self, jobs: Any, scheduler: str | None, progress: Progress | None) -> Study:
        with executor(jobs, scheduler, self.folder) as execute, writing(self.folder):
            manifest, records = carry_out(
                self.plan, self.folder, execute, progress, self.redo_outdated
            )
            study = Study(self.folder, manifest, records)
            if progress:
                progress(f"{self.plan.scenario.name}: writing the report", None)
            if study.finished:
                self._save_example(study)
            write_report(study.typed)
        return study

    def _save_example(self, study: Study) -> None:
        records = choose_example(study.typed.finished)
        saved = read_example(self.folder)
        if saved and saved.shows(records):
            return
        loader = Loader(self.plan.paths)
        run = next(run for run in self.plan.runs if run.id == records[0].id)
        try:
            make_example(loader.instance(run), loader.options(run), records).write(self.folder)
        except ConsensusSimError as error:
            warnings.warn(f"The report shows no network: {error}", stacklevel=1)


def prepare(
    scenarios: Sequence[ScenarioSource], out: Path | None, redo_outdated: bool = False
) -> list[Batch]:
    """Check all `scenarios` before any is run. If there are several, each gets a subfolder."""
    plans: dict[Path, Plan] = {}
    for scenario in map(read_scenario, scenarios):
        folder = (out or _RESULTS).expanduser()
        if len(scenarios) > 1 or out is None:
            folder /= Path(scenario.name).stem
        if folder in plans:
            raise InputError(f"Two scenarios would both go to {folder}. Rename one of them.")
        plans[folder] = make_plan(scenario)
    batches = []
    for folder, plan in plans.items():
        finished = earlier_records(plan, folder)
        pending = pending_runs(plan, finished, redo_outdated)
        notes = plan.notes + preflight(plan, pending)
        if not redo_outdated:
            notes += outdated_notes(finished)
        batches.append(Batch(plan, folder, pending, notes, redo_outdated))
    return batches


def rebuild_report(folder: Path) -> Study:
    study = load_study(folder)
    with writing(study.folder):
        write_report(study.typed)
    return study
