"""From a scenario, or the results of one command, to a folder with its report."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from consensus_sim.api.assessment import Assessment
from consensus_sim.api.results import AttackResult, Defence
from consensus_sim.batch.execution import (
    carry_out,
    earlier_records,
    executor,
    pending_runs,
    start_folder,
)
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.batch.results.folder import ASSESSMENT, Manifest, owner, read_manifest, writing
from consensus_sim.batch.results.records import FinishedRecord
from consensus_sim.batch.results.releases import outdated_notes
from consensus_sim.batch.results.single import records_of
from consensus_sim.batch.results.store import appending, read_records
from consensus_sim.batch.scenario.loader import Loader
from consensus_sim.batch.scenario.parsing import ScenarioSource, read_scenario
from consensus_sim.batch.scenario.plan import Plan, make_plan
from consensus_sim.batch.scenario.preflight import preflight
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import ConsensusSimError, InputError, counted
from consensus_sim.model.instance import Instance
from consensus_sim.options import Options
from consensus_sim.report.figures.example import (
    MOST_TRACES,
    Example,
    choose_example,
    make_example,
    read_example,
)
from consensus_sim.report.page.rendering import write_report
from consensus_sim.report.study import Study
from consensus_sim.runtime.progress import Progress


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

    `scenario` is a TOML file, or a dict with the same keys (docs/scenarios.md). `out` is
    results/NAME by default. The runs go to `jobs` processes, one for each core by default, or to
    the dask cluster at `scheduler`. A run that fails raises nothing: it gives a warning, is listed
    in the study's `failed`, and is tried again by the next call. The records of an earlier release
    are kept, with a warning, unless `redo_outdated` asks to perform their runs again.
    """
    (batch,) = prepare([scenario], None if out is None else Path(out), redo_outdated)
    study = batch.run(jobs, scheduler, progress)
    for note in outdated_notes(study.typed.finished):
        warnings.warn(note, stacklevel=2)
    if study.failed:
        first = study.typed.failed[0].error
        warnings.warn(f"{counted(len(study.failed), 'run')} failed. {first}", stacklevel=2)
    return study


def load_study(folder: str | os.PathLike[str]) -> Study:
    """The results in a folder, even while they are still being written."""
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
    """Check every scenario before any runs. Each of several gets a folder of its own in `out`."""
    plans: dict[Path, Plan] = {}
    for scenario in map(read_scenario, scenarios):
        folder = (out or Path("results")).expanduser()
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


def check_folder(out: Path) -> None:
    """Refuse, before the work, a folder that `save_results` could not or must not write in."""
    if (manifest := owner(out)) and manifest.scenario:
        raise InputError(
            f"{out} holds the results of {manifest.scenario}. Choose another folder with --out."
        )
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not a folder that can be written in. Choose another.")


def save_results(
    out: Path,
    source: str,
    instance: Instance,
    options: Options,
    results: Sequence[AttackResult | Defence],
) -> Path:
    """Save the results of one command as a batch's would be, and return the report's path."""
    records = records_of(source, options, results)
    shown = choose_example(records)
    return _save(
        out, instance.network.label, records, partial(make_example, instance, options, shown)
    )


def save_assessment(out: Path, source: str, found: Assessment, record: AssessmentRecord) -> Path:
    """The report shows in detail the attacks from the average start, the largest first."""
    records = [records_of(source, each.options, [each.result])[0] for each in found.findings]
    count = len(found.curve)
    largest = found.findings[count - 1]
    shown = records[:count][::-1][:MOST_TRACES]
    labels = [f"budget {each.budget:.4g}" for each in shown]
    example = partial(make_example, largest.instance, largest.options, shown, labels)
    return _save(out, found.network.label, records, example, record)


def _save(
    out: Path,
    title: str,
    records: list[FinishedRecord],
    example: Callable[[], Example],
    assessment: AssessmentRecord | None = None,
) -> Path:
    """The example is made last, so that the records are safe whatever becomes of it."""
    manifest = Manifest(
        title=title,
        scenario=None,
        text="",
        runs=len(records),
        adversaries=list(dict.fromkeys(record.adversary_label for record in records)),
        swept={},
        inputs=records[0].inputs,
    )
    check_folder(out)
    with writing(out):
        (out / ASSESSMENT).unlink(missing_ok=True)
        start_folder(out, manifest, set())
        with appending(out) as append:
            for record in records:
                append(record)
        if assessment:
            assessment.write(out)
        study = Study(out, manifest, records)
        example().write(out)
        write_report(study.typed)
    return study.report
