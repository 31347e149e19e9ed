"""A batch in the terminal: what would run, and how it went."""

from pathlib import Path

from rich.console import RenderableType

from consensus_sim.batch.scenario.plan import Plan
from consensus_sim.batch.scenario.runs import Run, adversary_label
from consensus_sim.errors import counted
from consensus_sim.report import tables
from consensus_sim.report.study import Study
from consensus_sim.report.terminal.console import plain, table
from consensus_sim.report.wording import as_text, headline, point_name, short_key

_LISTED_RUNS = 100


def study_view(study: Study) -> list[RenderableType]:
    answer, detail = headline(study)
    parts: list[RenderableType] = [
        plain(f"{study.manifest.title}\n", "bold")
        + plain(f"{answer}\n{detail}".strip(), "not bold")
    ]
    for each in tables.summary_tables(study):
        rows = table(*each.headings)
        for row in each.rows:
            rows.add_row(*map(plain, row))
        parts += [rows, plain(each.legend, "dim")] if each.legend else [rows]
    return parts


def plan_view(plan: Plan, folder: Path, pending: list[Run]) -> list[RenderableType]:
    done = len(plan.runs) - len(pending)
    lines = [f"{counted(len(pending), 'run')} to do in {folder}, and {done:,} finished already."]
    lines += [f"{short_key(key)}: {as_text(values)}" for key, values in plan.swept.items()]
    heading = plain(f"{plan.scenario.title}\n", "bold") + plain("\n".join(lines), "not bold")
    rows = table("id", "adversary", ">seed", "where")
    for record in map(Run.to_dict, pending[:_LISTED_RUNS]):
        cells = (
            record["id"],
            adversary_label(record),
            record["seed"],
            point_name(record, plan.swept),
        )
        rows.add_row(*map(plain, cells))
    if (more := len(pending) - _LISTED_RUNS) > 0:
        rows.add_row("...", "", "", f"{more:,} more; --json lists them all")
    return [heading, rows] if pending else [heading]
