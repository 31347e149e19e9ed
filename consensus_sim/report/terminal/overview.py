"""A batch or an assessment in the terminal: what would run, and what came of it."""

from pathlib import Path

from rich.console import Group, RenderableType

from consensus_sim.api.results import Result
from consensus_sim.batch.results.assessments import AssessmentRecord, assessment_record
from consensus_sim.batch.scenario.plan import Plan
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import counted
from consensus_sim.report import tables
from consensus_sim.report.advice import findings, sections
from consensus_sim.report.batch_results import BatchResults
from consensus_sim.report.formatting import as_text, short_key
from consensus_sim.report.terminal.console import as_plain_text, plain, say, say_notes
from consensus_sim.report.terminal.typesetting import TerminalTable, laid_out
from consensus_sim.report.wording import failures, headline, point_name

# More would scroll the answer out of sight.
_LISTED_RUNS = 100
_LISTED_REASONS = 5
# A batch of this many runs fits on a screen, so each is listed under the means.
_FEW_RUNS = 12


def results_view(results: BatchResults) -> list[RenderableType]:
    if results.assessment:
        return assessment_view(results.assessment)
    lead = headline(results)
    title = plain(f"{results.manifest.title}\n", "bold")
    answer = plain(f"{lead.answer}\n{lead.detail}".strip(), "not bold")
    parts: list[RenderableType] = [title + answer]
    shown = tables.summary_tables(results)
    if not results.has_one_problem and 0 < len(results.finished) <= _FEW_RUNS:
        shown.append(tables.runs_table(results, results.finished, is_brief=True))
    for each in shown:
        parts.append(laid_out(each))
        if each.legend:
            parts.append(plain(each.legend, "dim"))
    return parts


def assessment_view(found: AssessmentRecord) -> list[RenderableType]:
    lead = findings.headline(found)
    parts: list[RenderableType] = [Group(plain(lead.detail), plain(lead.answer, "bold"))]
    for section in sections.sections(found):
        text = plain("") + plain(f"{section.title}. ", "bold") + plain(section.text)
        parts.append(Group(text, laid_out(section.table)) if section.table else text)
    return [*parts, plain(sections.legend(found), "dim")]


def assessment_text(found: Result) -> str:
    """Return what the terminal shows of an assessment, with its notes."""
    notes = plain("\n".join(f"Note: {note}" for note in found.notes))
    return as_plain_text(*assessment_view(assessment_record(found)), *filter(None, [notes]))


def say_status(results: BatchResults) -> None:
    """Say what failed, what is missing, and where the report is."""
    for line in failures(results, _LISTED_REASONS):
        say(line, "red")
    missing = results.manifest.runs - len(results.records)
    if missing > 0:
        say_notes([f"It lacks {counted(missing, 'run')}. Run the scenario again."])
    say(f"Report: {results.report}")


def plan_view(plan: Plan, folder: Path, pending: list[Run]) -> list[RenderableType]:
    done = len(plan.runs) - len(pending)
    lines = [f"{counted(len(pending), 'run')} to do in {folder}, and {done:,} finished already."]
    lines += [f"{short_key(key)}: {as_text(values)}" for key, values in plan.swept.items()]
    heading = plain(f"{plan.scenario.title}\n", "bold") + plain("\n".join(lines), "not bold")
    rows = TerminalTable("id", "adversary", ">seed", "where")
    for run in pending[:_LISTED_RUNS]:
        cells = (run.id, run.adversary_label, run.seed, point_name(run, plan.swept))
        rows.add_row(*map(plain, cells))
    if (more := len(pending) - _LISTED_RUNS) > 0:
        rows.add_row("...", "", "", f"{more:,} more; --json lists them all")
    return [heading, rows] if pending else [heading]
