"""report.html: one file that needs no network and runs no script."""

from base64 import b64encode
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from consensus_sim.batch.results.folder import FIGURES, TABLE, replace_file
from consensus_sim.batch.scenario.runs import adversary_label
from consensus_sim.report import tables, wording
from consensus_sim.report.figures.example import read_example
from consensus_sim.report.study import Study

_LISTED_RUNS, _LISTED_NOTES = 200, 12


def write_report(study: Study) -> None:
    """Write the CSV, the figures and the page. The caller holds the folder's lock."""
    from consensus_sim.report.figures.gallery import save_figures

    replace_file(study.folder / TABLE, tables.as_csv(study))
    by_id, example = {record["id"]: record for record in study.finished}, read_example(study.folder)
    if example and not by_id.keys() >= set(example.ids):
        example = None  # The scenario has changed since.
    featured = by_id[example.ids[0]] if example else next(iter(study.finished), None)
    figures = [
        (plate, b64encode(svg).decode())
        for plate, svg in save_figures(study, example, study.folder / FIGURES)
    ]
    notes = (note for r in study.finished for note in (*r["network"]["notes"], *r["notes"]))
    listed = [] if wording.has_one_problem(study) else study.finished[:_LISTED_RUNS]
    page = (
        _templates()
        .get_template("report.html")
        .render(
            study=study,
            manifest=study.manifest,
            headline=wording.headline(study),
            summaries=tables.summary_tables(study),
            failures=wording.failures(study, _LISTED_NOTES),
            notes=list(dict.fromkeys(notes)),
            most_notes=_LISTED_NOTES,
            figures=figures,
            featured=featured,
            featured_by=featured and adversary_label(featured),
            point=featured and wording.point_name(featured, study.manifest.swept),
            command=featured and wording.command_line(featured),
            runs=tables.runs_table(study, listed) if listed else None,
        )
    )
    replace_file(study.report, page.encode(errors="replace"))


def notebook_view(study: Study) -> str:
    return (
        _templates()
        .get_template("notebook.html")
        .render(
            study=study,
            headline=wording.headline(study),
            summaries=tables.summary_tables(study),
            failures=wording.failures(study, _LISTED_NOTES),
        )
    )


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("consensus_sim.report.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
