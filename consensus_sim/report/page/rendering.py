"""report.html: one file that needs no network, and is complete without its script."""

import warnings
from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from consensus_sim.api.results import Result
from consensus_sim.batch.results.assessments import AssessmentRecord, assessment_record
from consensus_sim.batch.results.folder import FIGURES, TABLE, refresh_file, replace_file
from consensus_sim.batch.results.releases import outdated_notes
from consensus_sim.report import tables, wording
from consensus_sim.report.advice import findings, sections
from consensus_sim.report.batch_results import BatchResults
from consensus_sim.report.figures.example import read_example
from consensus_sim.report.page.command import command_line
from consensus_sim.report.page.explorer import explorer_of
from consensus_sim.report.spreadsheet import as_csv

# The page is for reading, and results.csv has the rest.
_LISTED_RUNS = 200
_LISTED_NOTES = 12
_LONE_TABLE = (
    '{% from "table.html" import table %}'
    '<div class="tex2jax_ignore mathjax_ignore">{{ table(content) }}</div>'
)


def write_report(results: BatchResults) -> None:
    """Write the CSV, the figures and the page. The caller holds the folder's lock."""
    # matplotlib is slow to import, and loading a study does not need it.
    from consensus_sim.report.figures.gallery import save_figures

    faults = refresh_file(results.folder / TABLE, as_csv(results.records))
    by_id = {record.id: record for record in results.finished}
    example = read_example(results.folder)
    if example and not example.shows([by_id[id] for id in example.ids if id in by_id]):
        example = None  # The scenario has changed since, or its runs were redone.
    featured = by_id[example.ids[0]] if example else next(iter(results.finished), None)
    saved, figure_faults = save_figures(results, example, results.folder / FIGURES)
    figures = [(figure, b64encode(svg).decode()) for figure, svg in saved]
    faults += figure_faults
    notes = faults + (outdated_notes(results.finished) if results.manifest.scenario else [])
    if results.assessment:
        notes += results.assessment.notes
    else:
        notes += (note for each in results.finished for note in (*each.network.notes, *each.notes))
    listed = (
        [] if results.has_one_problem or results.assessment else results.finished[:_LISTED_RUNS]
    )
    page = _render(
        "report.html",
        results,
        manifest=results.manifest,
        notes=list(dict.fromkeys(notes)),
        most_notes=_LISTED_NOTES,
        figures=figures,
        example=example,
        explorer=explorer_of(example, featured.label) if example and featured else None,
        featured=featured,
        point=featured and wording.point_name(featured, results.manifest.swept),
        command=featured and command_line(featured, is_assessed=bool(results.assessment)),
        runs=tables.runs_table(results, listed) if listed else None,
    )
    replace_file(results.report, page.encode(errors="replace"))
    for fault in faults:
        warnings.warn(fault, stacklevel=1)


def notebook_view(results: BatchResults) -> str:
    return _render("notebook.html", results, notes=[])


def assessment_html(found: Result) -> str:
    """Return an assessment's words and tables, for a notebook."""
    content = _advice(assessment_record(found))
    template = _templates().get_template("notebook.html")
    return template.render(results=None, failures=[], notes=found.notes, **content)


def table_html(table: tables.ReportTable) -> str:
    template = _templates().from_string(_LONE_TABLE)
    return template.render(content=table)


def _render(name: str, results: BatchResults, **content: object) -> str:
    if results.assessment:
        content |= _advice(results.assessment)
    else:
        summaries = tables.summary_tables(results)
        content |= {"headline": wording.headline(results), "summaries": summaries}
        content |= {"sections": [], "legend": ""}
    failures = wording.failures(results, _LISTED_NOTES)
    return _templates().get_template(name).render(results=results, failures=failures, **content)


def _advice(found: AssessmentRecord) -> dict[str, object]:
    return {
        "headline": findings.headline(found),
        "summaries": [],
        "sections": sections.sections(found),
        "legend": sections.legend(found),
    }


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("consensus_sim.report.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
