"""The results of single commands, as text and tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from rich.console import RenderableType
from rich.table import Column
from rich.table import Table as Grid
from rich.text import Text

from consensus_sim.api.inspection import Criticality, Inspection
from consensus_sim.api.plugins import Offer
from consensus_sim.api.result_parts import Hardening, Loss
from consensus_sim.api.results import AttackResult, CutResult, Defence, Simulation, ratio_of
from consensus_sim.batch.scenario.runs import written_spec
from consensus_sim.errors import counted, first_few
from consensus_sim.model.instance import Instance
from consensus_sim.network.labels import labels_of
from consensus_sim.report.formatting import (
    EDGES,
    NODES,
    cut_short_legend,
    describe_parts,
    duration,
    error_text,
    kind_of,
    lasting,
    legends,
    limit_text,
    marked,
    number,
    rate_text,
    settling_heading,
    spent_text,
    starred,
    taken,
    times,
)
from consensus_sim.report.tables import filled_table, weights_table
from consensus_sim.report.terminal.console import plain
from consensus_sim.report.terminal.typesetting import TerminalTable, laid_out

# Lists are cut short at what a glance takes in.
_MOST_SWITCHES = 10
_MOST_NODES = 4
_MOST_ATTRIBUTES = 12

_SOONER = "the cut raises J in the early steps, although the nodes come within 1% sooner."


def attack_view(instance: Instance, results: Sequence[AttackResult]) -> list[RenderableType]:
    first = results[0]
    labels = labels_of(instance.network)
    figures = _known(
        {
            ">± se": [error_text(each.standard_error) for each in results],
            ">higher": [times(each.ratio) if each.baseline else "" for each in results],
            **_pace_columns(results, first.continuous),
            ">limit moved": [limit_text(each.limit_shift, "+") for each in results],
            ">spent": [spent_text(each.spent) for each in results],
        }
    )
    kind = NODES if any(result.lost for result in results) else EDGES
    rows = TerminalTable(
        "adversary", f">{first.label.heading}", *figures, kind.taken_heading, ">time"
    )
    remarks = []
    for place, result in enumerate(results):
        label = written_spec(result.adversary, result.options)
        strongest = len(results) > 1 and result.value == max(each.value for each in results)
        rows.add_row(
            starred(label, result.optimal),
            marked(number(result.value), result.cut_short),
            *(cells[place] for cells in figures.values()),
            taken(result.cut, result.lost, labels),
            f"{result.seconds:.2f} s",
            style="bold" if strongest else "",
        )
        if result.upper_bound is not None and not result.optimal:
            remarks.append(f"{label}: not proven; no cut exceeds {number(result.upper_bound)}.")
        if len(result.schedule) > 1:
            changes = sum(a.cut != b.cut for a, b in pairwise(result.schedule))
            remarks.append(f"{label}: the first cut is shown; {counted(changes, 'change')} after.")
        if result.ratio > 1 and 0 < (result.settling or 0) < (result.baseline_settling or 0):
            remarks.append(f"{label}: {_SOONER}")
        if result.parts:
            remarks.append(f"{label}: {describe_parts(result.parts)}")
    if any(result.optimal for result in results):
        remarks.append("* proven optimal")
    remarks += cut_short_legend(result.cut_short for result in results)
    remarks += legends(figures)
    view: list[RenderableType] = [_heading(instance, _setting(first)), rows]
    if remarks:
        view.append(plain("\n".join(remarks)))
    return view


def simulation_view(instance: Instance, run: Simulation) -> list[RenderableType]:
    value = number(run.value)
    if run.standard_error is not None:
        value += f" ± {error_text(run.standard_error)} (standard error)"
    if run.cut_short:
        value += ", cut short"
    rows = [
        ("J", value),
        ("simulated", f"{number(run.simulated)} in {lasting(run.instants[-1], run.continuous)}"),
        ("tail", number(run.tail)),
        ("deviation", f"from {number(run.deviation[0])} to {number(run.deviation[-1])}"),
    ]
    if run.settling is not None:
        rows.append(("agreement", f"within 1% after {lasting(run.settling, run.continuous)}"))
    if run.limit_shift is not None:
        moved = f"; the attack moved it by {limit_text(run.limit_shift, '+')}" if run.cut else ""
        rows.append(("limit", limit_text(run.limit) + moved))
    if run.rate is not None:
        rows.append(("ρ", f"{rate_text(run.rate)}; without a cut, {rate_text(run.baseline_rate)}"))
    if run.lost:
        rows.append(("lost", NODES.listed(run.lost)))
    if len(run.schedule) == 1:
        rows.append(("cut", EDGES.listed(run.cut)))
    if run.spent is not None:
        rows.append(("spent", number(run.spent)))
    if run.parts:
        rows.append(("parts", describe_parts(run.parts)))
    facts = _facts(*rows)
    if len(run.schedule) == 1:
        return [_heading(instance), facts]
    switches = TerminalTable(">time" if run.continuous else ">step", "edges cut")
    for switch in run.schedule[:_MOST_SWITCHES]:
        switches.add_row(f"{switch.step:,}", EDGES.listed(switch.cut))
    if (more := len(run.schedule) - _MOST_SWITCHES) > 0:
        switches.add_row("...", f"{more:,} more; --json lists them all")
    return [_heading(instance), facts, switches]


def defence_view(instance: Instance, defence: Defence) -> list[RenderableType]:
    name = defence.label.symbol
    labels = labels_of(instance.network)

    def outcome(value: float) -> str:
        if math.isinf(value):
            return f"{name} diverges"
        damage = _damage(defence, value)
        return f"{name} = {number(value, defence.label.unit)}{damage and f' ({damage})'}"

    is_tuned = defence.lower_bound is not None
    rows = [("add", EDGES.listed(defence.added, labels))] if defence.add else []
    if defence.harden or not (defence.add or is_tuned):
        rows.append(("harden", kind_of(defence.target).listed(defence.hardened, labels)))
    if is_tuned:
        rows.append(
            ("tune", f"{counted(len(defence.tuned), 'weight')}; --write-network saves them")
        )
    after = outcome(defence.value)
    if defence.standard_error is not None:
        after += f", with a standard error of {error_text(defence.standard_error)}"
    if defence.cut_short:
        after += ", cut short"
    rows += [("before", outcome(defence.undefended)), ("after", after)]
    if defence.lower_bound is not None:
        rows.append(("lower bound", outcome(defence.lower_bound)))
    if defence.budget:
        cost = "" if defence.spent is None else f", at a cost of {number(defence.spent)}"
        rows.append(("worst attack left", taken(defence.cut, defence.lost, labels) + cost))
    status = "the proven min-max" if defence.optimal else "the best found, not proven"
    if is_tuned and defence.optimal:
        status = "proven to be within 0.1% of the best weights"
    view: list[RenderableType] = [
        _heading(instance, _setting(defence)),
        _facts(*rows, ("status", status)),
    ]
    if defence.link_curve:
        view.append(_link_curve(defence, labels))
    elif defence.harden or not is_tuned:
        view += _hardening_curve(defence, labels)
    if is_tuned and defence.settling is not None:
        view.append(laid_out(weights_table(defence)))
    return view


def _link_curve(defence: Defence, labels: Mapping[str, str]) -> TerminalTable:
    points = defence.link_curve
    columns = {
        ">at most": [str(point.add) for point in points],
        _value_heading(defence): [number(point.value) for point in points],
        ">ratio": [_damage(defence, point.value) for point in points],
        "links added": [EDGES.listed(point.added, labels) for point in points],
    }
    return laid_out(filled_table(columns))


def _hardening_curve(defence: Defence, labels: Mapping[str, str]) -> list[RenderableType]:
    points = defence.curve
    kind = kind_of(defence.target)
    paces = _pace_columns(points, defence.continuous)
    columns = {
        ">at most": [str(point.harden) for point in points],
        _value_heading(defence): [number(point.value) for point in points],
        ">damage": [_damage(defence, point.value) for point in points],
        **paces,
        f"{kind.noun}s hardened": [kind.listed(point.hardened, labels) for point in points],
    }
    return [laid_out(filled_table(columns)), *_footnote(paces)]


def _damage(defence: Defence, value: float) -> str:
    """Format `value` as a multiple of the baseline, or return "" if the baseline is 0."""
    return times(ratio_of(value, defence.baseline)) if defence.baseline else ""


def _value_heading(defence: Defence) -> str:
    return f">{'worst ' if defence.budget else ''}{defence.label.heading}"


def inspection_view(found: Inspection) -> list[RenderableType]:
    network = found.network
    connectivity = found.edge_connectivity
    weights = "all 1"
    if found.weights and found.edges:
        span = f"{network.weights.min():g} to {network.weights.max():g}"
        weights = f"{found.weights}, conductances {span}"
    facts = _facts(
        ("format", found.file_format or "unknown"),
        ("nodes", f"{found.nodes:,} ({first_few(network.names, _MOST_NODES)})"),
        ("edges", f"{found.edges:,}"),
        ("weights", weights),
        ("components", f"{found.components:,}"),
        ("bridges", f"{found.bridges:,}"),
        ("edge connectivity", "2 or more" if connectivity is None else str(connectivity)),
        ("coordinates", "yes" if found.has_positions else "no"),
        ("node attributes", first_few(found.attributes, _MOST_ATTRIBUTES) or "none"),
        *(("note", note) for note in found.notes),
    )
    return [plain(network.label, "bold"), facts]


def criticality_view(ranking: Criticality) -> list[RenderableType]:
    losses = ranking.critical
    kind = kind_of(ranking.target)
    labels = labels_of(ranking.network)
    columns = {
        ">rank": [str(rank) for rank in range(1, len(losses) + 1)],
        kind.noun: [kind.listed([loss.edge or loss.node], labels) for loss in losses],
        f">{ranking.label.heading} without it": [
            marked(number(loss.value), loss.cut_short) for loss in losses
        ],
        **_known({">± se": [error_text(loss.standard_error) for loss in losses]}),
        ">damage": [times(loss.ratio) for loss in losses],
        **_pace_columns(losses, ranking.continuous),
    }
    rows = TerminalTable(*columns)
    for cells in zip(*columns.values(), strict=True):
        rows.add_row(*cells)
    splitting = "none"
    if ranking.bridge_edges or ranking.cut_vertices:
        splitting = taken(ranking.bridge_edges, ranking.cut_vertices, labels)
    return [
        plain(f"With nothing lost, {_baseline(ranking)}."),
        rows,
        *map(plain, cut_short_legend(loss.cut_short for loss in losses)),
        *_footnote(columns),
        plain(f"{kind.splitter[1].capitalize()}, whose loss splits the network: {splitting}"),
    ]


def plugins_view(offers: Iterable[Offer]) -> TerminalTable:
    rows = TerminalTable("kind", "name", "origin", "help and options")
    for offer in offers:
        options = (
            key if value is ... else f"{key}={value}" for key, value in offer.options.items()
        )
        text = plain(offer.help)
        for title, words in (("Options", ", ".join(options)), ("Also", ", ".join(offer.aliases))):
            if words:
                text.append_text(plain(f" {title}: {words}.", "dim"))
        rows.add_row(offer.kind, plain(offer.name, "bold"), offer.origin, text)
    return rows


def _heading(instance: Instance, setting: str = "") -> Text:
    network = instance.network
    size = f": {counted(network.node_count, 'node')}, {counted(network.edge_count, 'edge')}"
    return plain(network.label, "bold") + Text(f"{size}\n{setting}".rstrip(), "not bold")


def _setting(result: AttackResult | Defence) -> str:
    return f"Budget {number(result.budget)}; without a cut, {_baseline(result)}."


def _baseline(result: AttackResult | Defence | Criticality) -> str:
    words = [f"{result.label.symbol} = {number(result.baseline, result.label.unit)}"]
    if isinstance(result, CutResult) and result.limit_shift is not None:
        words.append(f"limit {limit_text(result.baseline_limit)}")
    if result.baseline_rate is not None:
        words.append(f"ρ = {rate_text(result.baseline_rate)}")
    if result.baseline_settling is not None:
        words.append(f"agreement in {lasting(result.baseline_settling, result.continuous)}")
    return ", ".join(words)


def _pace_columns(
    rows: Sequence[AttackResult | Hardening | Loss], continuous: bool
) -> dict[str, list[str]]:
    """Return the columns for the time to agreement and for ρ, where those are known."""
    settling = [duration(row.settling) for row in rows]
    return _known({settling_heading(continuous): settling, ">ρ": [rate_text(r.rate) for r in rows]})


def _known(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    """Return the columns that have a value in any row."""
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def _footnote(headings: Iterable[str]) -> list[Text]:
    lines = legends(headings)
    return [Text("\n".join(lines))] if lines else []


def _facts(*rows: tuple[str, str]) -> Grid:
    grid = Grid.grid(Column(style="dim", no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for name, value in rows:
        grid.add_row(name, plain(value))
    return grid
