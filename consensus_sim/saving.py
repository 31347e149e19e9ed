"""From the results of one command to a folder with its report."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from consensus_sim.api.assessment import Assessment, Finding
from consensus_sim.api.results import AttackResult, Defence
from consensus_sim.batch.execution import start_folder
from consensus_sim.batch.results.assessments import AssessmentRecord, assessment_record
from consensus_sim.batch.results.folder import ASSESSMENT, Manifest, owner, writing
from consensus_sim.batch.results.records import FinishedRecord
from consensus_sim.batch.results.single import records_of
from consensus_sim.batch.results.store import appending
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.options import OF_NEW_LINKS, Options
from consensus_sim.report.figures.example import (
    MOST_TRACES,
    Example,
    choose_example,
    make_example,
)
from consensus_sim.report.page.rendering import write_report
from consensus_sim.report.study import Study

_REPLACES_AN_ASSESSMENT = (
    "{} held an assessment, and these results have replaced it, assessment.json included. "
    "To keep both, give each command its own --out."
)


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


def save_assessment(out: Path, found: Assessment) -> Path:
    records = [_record(found, finding) for finding in found.findings]
    example = partial(assessment_example, found)
    return _save(out, found.network.label, records, example, assessment_record(found))


def assessment_example(found: Assessment) -> Example:
    """Simulate the attacks from the start that the headline uses, the largest budget first."""
    count = len(found.curve)
    first = count if found.curve[0].worst and found.chosen_for != "average" else 0
    shown = found.findings[first : first + count][::-1][:MOST_TRACES]
    records = [_record(found, finding) for finding in shown]
    labels = [f"budget {each.budget:.4g}" for each in records]
    return make_example(shown[0].instance, shown[0].options, records, labels)


def _record(found: Assessment, finding: Finding) -> FinishedRecord:
    """Return a finding's record, with the user's own options so that the report can quote them."""
    given = {name: getattr(found.options, name) for name in ("time_limit", *OF_NEW_LINKS)}
    options = replace(finding.options, **given)
    return records_of(found.source, options, [finding.result])[0]


def _save(
    out: Path,
    title: str,
    records: list[FinishedRecord],
    example: Callable[[], Example],
    assessment: AssessmentRecord | None = None,
) -> Path:
    """Write the folder, the records first, so that they are kept even if `example` fails."""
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
        if (out / ASSESSMENT).exists() and not assessment:
            warnings.warn(_REPLACES_AN_ASSESSMENT.format(out), stacklevel=1)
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
