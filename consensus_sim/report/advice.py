"""An assessment in plain words and small tables, for the terminal and the page alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from consensus_sim.api.result_parts import Damage
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.errors import counted
from consensus_sim.report.formatting import (
    cut_short_legend,
    duration,
    error_text,
    item_list,
    lasting,
    marked,
    number,
    rate_text,
    taken,
    times,
)
from consensus_sim.report.tables import ReportTable, filled_table
from consensus_sim.report.wording import Headline

_CRITICAL_SHOWN = 3
_BRIDGES_SHOWN = 3
_DECIMALS = 3


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    table: ReportTable | None = None


def headline(found: AssessmentRecord) -> Headline:
    network = found.network
    size = f"{counted(network.nodes, 'node')}, {counted(network.edges, 'link')}"
    return Headline(_verdict(found), f"{network.name}: {size}")


def _verdict(found: AssessmentRecord) -> str:
    for point in found.curve:
        if math.isinf(point.average.ratio):
            attack = _budget(found, point.budget)
            return f"An attack of {attack} can split it, which makes {found.label.name} infinite."
    last = found.curve[-1]
    attack = _budget(found, last.budget)
    damage = last.worst or last.average
    if max(damage.ratio, last.average.ratio) <= 1:
        return f"No attack of {attack} was found to hurt, short of splitting it."
    before = found.worst_settling if last.worst else found.settling
    if before and damage.settling and damage.settling > before:
        change = f"from {lasting(before, found.continuous)} to {duration(damage.settling)}"
        return f"An attack of {attack} can slow agreement {change}."
    return f"An attack of {attack} can make {found.label.name} {times(damage.ratio)} as high."


def sections(found: AssessmentRecord) -> Iterator[Section]:
    yield Section("Intact", _intact(found))
    yield Section("Under attack", _measure(found), _curve(found))
    if found.critical or found.bridge_edges or found.cut_vertices:
        yield Section(f"Single {_things(found)}", _singles(found))
    yield Section("What to do", _outlook(found), _remedies(found))


def legend(found: AssessmentRecord) -> str:
    damages = [each for point in found.curve for each in (point.average, point.worst) if each]
    is_proven = [each.optimal for each in damages] + [each.optimal for each in found.hardening]
    text = "These are the strongest attacks found. None is proven, so stronger ones may exist."
    if any(is_proven):
        text = "* marks a proven figure."
        text += "" if all(is_proven) else " The others are the best found."
    if found.standard_error is not None:
        text += " ± se is the standard error of the attacked value, on the scale of the factors."
    return " ".join([text, *cut_short_legend(each.cut_short for each in damages)])


def _outlook(found: AssessmentRecord) -> str:
    if not (found.hardening or found.adding):
        if found.complete:
            return "No hardening and no new link was found to help."
        return "The assessment was stopped before it found anything that helps."
    today = found.curve[-1].average.ratio
    attack = _budget(found, found.budget)
    text = f"The most that {attack} can then do, against {times(today, _DECIMALS)} today."
    if any(each.attacked >= today for each in found.adding):
        text += " New links help the intact network, but may let more be cut without splitting it."
    return text


def _intact(found: AssessmentRecord) -> str:
    value = f"{found.label.symbol} = {number(found.baseline, found.label.unit)}"
    if found.standard_error is not None:
        value += f" ± {error_text(found.standard_error)}"
    if found.settling is None:
        return f"{value}." if found.rate is None else f"{value}, and ρ = {rate_text(found.rate)}."
    text = f"The nodes agree to within 1% in {lasting(found.settling, found.continuous)}"
    text += " on average" if found.initial == "average" else " from one random start"
    if found.worst_settling is not None:
        text += f", and in {duration(found.worst_settling)} at worst (ρ = {rate_text(found.rate)})"
    return f"{text}."


def _measure(found: AssessmentRecord) -> str:
    if not found.label.is_deviation:
        return f"The factor on {found.label.name}."
    starts = "an average start" if found.initial == "average" else "one random start"
    text = f"The factor on J, the disagreement summed over time, from {starts}"
    last = found.curve[-1]
    if last.worst is None:
        return f"{text}."
    text += " and from the worst."
    if last.worst.cut != last.average.cut:
        text += f" At worst, the largest attack takes {taken(last.worst.cut, last.worst.lost)}."
    return text


def _curve(found: AssessmentRecord) -> ReportTable:
    points = found.curve
    size = "cost" if found.costs else "lost" if found.noun == "node" else "cuts"
    average = "average" if found.label.is_deviation and found.initial == "average" else "factor"
    clock = "time" if found.continuous else "steps"
    which = f"{_things(found)} taken"
    if points[0].worst:
        clock += " at worst"
        which += ", on average"
    columns = {
        f">{size}": [number(each.budget) for each in points],
        f">{average}": [_damage(each.average) for each in points],
        ">± se": [_error(found, each.average.standard_error) for each in points],
        ">worst": [_damage(each.worst) for each in points if each.worst],
        f">{clock}": [duration((each.worst or each.average).settling) for each in points],
        which: [taken(each.average.cut, each.average.lost) for each in points],
    }
    return filled_table(columns)


def _singles(found: AssessmentRecord) -> str:
    is_nodes = found.noun == "node"
    losses = [
        f"{item_list([each.node if is_nodes else each.edge], found.noun)} "
        f"({times(each.ratio, _DECIMALS)})"
        for each in found.critical[:_CRITICAL_SHOWN]
        if each.ratio > 1
    ]
    splitting = found.cut_vertices or found.bridge_edges
    if not splitting:
        text = f"These hurt most: {', '.join(losses)}. " if losses else ""
        return f"{text}None splits the network."
    count = counted(len(splitting), "bridge")
    if is_nodes:
        count = counted(len(splitting), "cut vertex", "cut vertices")
    examples = item_list(splitting[:_BRIDGES_SHOWN], found.noun)
    which = f", such as {examples}" if len(splitting) > _BRIDGES_SHOWN else f": {examples}"
    text = f" Of the others, these hurt most: {', '.join(losses)}." if losses else ""
    return f"It has {count}, whose loss would split it{which}.{text}"


def _remedies(found: AssessmentRecord) -> ReportTable | None:
    rows = []
    for verb, benefits in (("harden", found.hardening), ("add", found.adding)):
        noun = found.noun if verb == "harden" else "edge"
        before: list[Any] = []
        for each in benefits:
            new = [link for link in each.links if link not in before]
            is_nested = before and len(new) + len(before) == len(each.links)
            links = f"and {item_list(new, noun)}" if is_nested else item_list(each.links, noun)
            left = _factor(each.attacked, each.optimal)
            intact = times(each.unattacked, _DECIMALS) if verb == "add" else ""
            error = _error(found, each.standard_error)
            rows.append([f"{verb} {len(each.links)}", left, error, intact, links])
            before = each.links
    headings = ["measure", ">attacked", ">± se", ">intact", "which"]
    return filled_table(dict(zip(headings, zip(*rows, strict=True), strict=True))) if rows else None


def _damage(damage: Damage) -> str:
    factor = _factor(damage.ratio, damage.optimal)
    return marked(factor.rstrip(), is_cut_short=True) if damage.cut_short else factor


def _error(found: AssessmentRecord, error: float | None) -> str:
    return error_text(error / found.baseline) if error is not None and found.baseline else ""


def _factor(ratio: float, is_proven: bool) -> str:
    """A space in place of the star keeps the digits in line."""
    return times(ratio, _DECIMALS) + ("*" if is_proven else " ")


def _things(found: AssessmentRecord) -> str:
    return "nodes" if found.noun == "node" else "links"


def _budget(found: AssessmentRecord, budget: float) -> str:
    if found.costs:
        return f"cost {number(budget)}"
    return counted(int(budget), "lost node" if found.noun == "node" else "cut")
