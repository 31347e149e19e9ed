"""What an assessment says of the attacks: the headline, the splits and the slowdown."""

import math

from consensus_sim.api.result_parts import Damage
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.defence.min_max import is_lower
from consensus_sim.errors import counted
from consensus_sim.report.advice.phrases import (
    Section,
    an_attack,
    budget_heading,
    clock_heading,
    factor,
    hurts,
    item_list,
    item_word,
    relative_error,
    starred,
    taken_heading,
)
from consensus_sim.report.formatting import (
    duration,
    error_text,
    kind_of,
    lasting,
    marked,
    number,
    rate_text,
    taken,
    times,
)
from consensus_sim.report.tables import ReportTable, filled_table
from consensus_sim.report.wording import Headline

_SINGLES_SHOWN = 3


def headline(found: AssessmentRecord) -> Headline:
    network = found.network
    size = f"{counted(network.nodes, 'node')}, {counted(network.edges, 'link')}"
    answer = _verdict(found)
    if found.omitted:
        whole = network.nodes + found.omitted
        part = f"Only its largest part, with {network.nodes:,} of {whole:,} nodes, is assessed."
        answer = f"The network is in parts. {part} {answer}"
    return Headline(answer, f"{network.name}: {size}")


def splits(found: AssessmentRecord) -> Section | None:
    splitters = found.cut_vertices or found.bridge_edges
    if not (splitters or found.severed):
        return None
    text = f"No single {item_word(found)} splits it."
    if splitters:
        kind = kind_of(found.target).splitter
        names = [item_list(found, [each]) for each in splitters[:_SINGLES_SHOWN]]
        for place, severs in enumerate(found.severs[:_SINGLES_SHOWN]):
            names[place] += f" severs {counted(severs, 'node')}" if severs else ""
        which = ". Of those," if len(splitters) > _SINGLES_SHOWN else ":"
        text = f"It has {counted(len(splitters), *kind)}, whose loss alone splits it"
        text += f"{which} {'; '.join(names)}."
    columns = {
        budget_heading(found): [number(each.budget) for each in found.splits],
        ">nodes severed": [starred(f"{each.severed:,}", each.optimal) for each in found.splits],
        taken_heading(found): [taken(each.cut, each.lost, found.labels) for each in found.splits],
    }
    return Section("Splits", text, filled_table(columns) if found.severed else None)


def slowdown(found: AssessmentRecord) -> Section:
    title = "Slowdown" if found.label.is_deviation else "Damage"
    if not hurts(found):
        return Section(title, _intact(found))
    sentences = [_intact(found), _factors(found), _singles(found)]
    return Section(title, " ".join(filter(None, sentences)), _curve(found))


def _verdict(found: AssessmentRecord) -> str:
    attack = an_attack(found)
    effect = _effect(found)
    if found.severed:
        split = f"An {attack} can split off {found.severed:,} of its {found.network.nodes:,} nodes."
        if not effect:
            return f"{split} Only cuts that split it were found to hurt."
        return f"{split} {'It' if found.may_split else 'Without a split, it'} can {effect}."
    if not effect:
        return f"No {attack} was found that hurts without a split."
    if not found.splits:
        return f"An {attack} can {effect}."
    no_split = "cannot split it" if found.splits[-1].optimal else "was not found to split it"
    return f"An {attack} {no_split}, but can {effect}."


def _effect(found: AssessmentRecord) -> str:
    """Say what an attack with the full budget does, or return "" if it does nothing."""
    damage = found.damage_at(found.curve[-1])
    if math.isinf(damage.ratio):
        return f"make {found.label.name} infinite"
    if not hurts(found):
        return ""
    before = found.worst_settling
    if found.counts_steps and before and damage.settling and damage.settling > before:
        after = duration(damage.settling)
        return f"slow agreement from {lasting(before, found.continuous)} to {after}"
    if not is_lower(1, damage.ratio):
        return f"make the average J {times(found.curve[-1].average.ratio)} as high"
    return f"make {found.label.name} {times(damage.ratio)} as high"


def _intact(found: AssessmentRecord) -> str:
    value = f"{found.label.symbol} = {number(found.baseline, found.label.unit)}"
    if found.standard_error is not None:
        value += f" ± {error_text(found.standard_error)}"
    if found.settling is None:
        rate = "" if found.rate is None else f", and ρ = {rate_text(found.rate)}"
        return f"Intact, {value}{rate}."
    text = f"Intact, the nodes agree to within 1% in {lasting(found.settling, found.continuous)}"
    text += " on average" if found.initial == "average" else " from one random start"
    if found.worst_settling is not None:
        worst = duration(found.worst_settling)
        text += f", and in {worst} from the worst start (ρ = {rate_text(found.rate)})"
    return f"{text}."


def _factors(found: AssessmentRecord) -> str:
    if not found.label.is_deviation:
        return f"The table shows by what factor {found.label.name} grows."
    return "J is the disagreement summed over time, and the table shows how much it grows."


def _singles(found: AssessmentRecord) -> str:
    losses = [
        f"{item_list(found, [each.edge or each.node])} by {factor(each.ratio)}"
        for each in found.critical[:_SINGLES_SHOWN]
        if each.ratio > 1
    ]
    figure = "the average J" if found.label.is_deviation else "it"
    opening = f"The single {item_word(found)}s whose loss raises {figure} most are"
    return f"{opening} {'; '.join(losses)}." if losses else ""


def _curve(found: AssessmentRecord) -> ReportTable:
    points = found.curve
    shown = list(map(found.damage_at, points))
    has_average = found.label.is_deviation and found.initial == "average"
    return filled_table(
        {
            budget_heading(found): [number(each.budget) for each in points],
            clock_heading(found): [duration(each.settling) for each in shown],
            ">worst J": [_factor(each.worst) for each in points if each.worst],
            ">average J" if has_average else ">factor": [_factor(each.average) for each in points],
            ">± se": [relative_error(found, each.average.standard_error) for each in points],
            taken_heading(found): [taken(each.cut, each.lost, found.labels) for each in shown],
        }
    )


def _factor(damage: Damage) -> str:
    text = starred(factor(damage.ratio), damage.optimal)
    return marked(text.rstrip(), is_cut_short=True) if damage.cut_short else text
