"""A study's answer in words, for the terminal and the page alike."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from consensus_sim.batch.results.records import AttackRecord, DefenceRecord, FinishedRecord
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import counted
from consensus_sim.model.objective import UNLABELLED, Label
from consensus_sim.report.batch_results import BatchResults
from consensus_sim.report.formatting import (
    EDGES,
    as_text,
    describe_parts,
    duration,
    kind_of,
    lasting,
    limit_text,
    number,
    short_key,
    taken,
    times,
)
from consensus_sim.report.summary import Standing, by_strength, rounded_for_ties

_NOTABLE_SHARE = 0.01
"""The headline says so if a run leaves out more than this share of J."""


@dataclass(frozen=True)
class Headline:
    answer: str
    """The finding itself, in a sentence or a few."""
    detail: str
    """The figures and settings behind the answer."""


def label_of(records: Iterable[FinishedRecord]) -> Label:
    """Return the label of the records' objective, or a general one if they differ."""
    labels = list({record.label.name: record.label for record in records}.values())
    return labels[0] if len(labels) == 1 else UNLABELLED


def damage_text(record: FinishedRecord, value: float) -> str:
    """Format `value` as a multiple of the baseline, or as a plain number if the baseline is 0."""
    if record.baseline:
        return times(record.ratio_to_baseline(value))
    return f"{number(value, record.label.unit)} {record.label.symbol}"


def headline(results: BatchResults) -> Headline:
    if not results.finished:
        return Headline("No run has finished.", "")
    if results.has_one_problem:
        best = by_strength(results.finished)[0]
        if isinstance(best, DefenceRecord):
            return _one_defence(best)
        assert isinstance(best, AttackRecord)
        return _one_attack(best)
    problems = {record.problem for record in results.finished}
    over = f"{counted(len(results.finished), 'run')} on {counted(len(problems), 'problem')}"
    varied = _listed([*map(short_key, results.manifest.swept)]) or "their random draws"
    name = label_of(results.finished).name
    if results.starts_from_zero:
        mean = max(map(results.mean_value, results.summary))
        defended = " even with the defence" if all(each.defence for each in results.summary) else ""
        answer = f"The strongest attack raises {name} from 0 to {mean:,.4g} on average{defended}."
    else:
        answer = _on_average(results.summary, name)
    return Headline(answer, f"From {over}, which differ in {varied}.")


def failures(results: BatchResults, most: int) -> list[str]:
    """Return the reasons for which runs failed, each with its count and a run that had it."""
    reasons = defaultdict(list)
    for record in results.failed:
        reasons[record.adversary_label, record.error].append(record)
    lines = []
    for (label, error), records in list(reasons.items())[:most]:
        place = point_name(records[0], results.manifest.swept)
        if place:
            place = f" (such as {place})" if len(records) > 1 else f" ({place})"
        lines.append(f"{label} failed in {counted(len(records), 'run')}{place}: {error}")
    if len(reasons) > most:
        lines.append(f"results.jsonl has {counted(len(reasons) - most, 'more reason')}.")
    return lines


def point_name(run: Run, keys: Iterable[str]) -> str:
    """Describe a run's point in a sweep, as in "budget 2, repeat 1"."""
    values = ((key, run.setting(key)) for key in keys)
    words = [f"{short_key(key)} {as_text(value)}" for key, value in values if value is not None]
    if run.repeat:
        words.append(f"repeat {run.repeat}")
    return ", ".join(words)


def _on_average(summary: list[Standing], name: str) -> str:
    """Return the headline over several problems: for the attacks if any, else the defences."""
    able = [each for each in summary if each.runs > each.failed]
    attacks = [each for each in able if not each.defence]
    rivals = attacks or able
    best = max(rivals, key=_strength)
    diverging = f"makes {name} diverge in {best.diverged:,} of {counted(best.runs, 'run')}"
    if best.defence and best.diverged:
        return f"Even with the defence, the worst attack {diverging}."
    if best.defence:
        before = times(best.undefended_ratio or math.inf)
        after = times(best.ratio or math.inf)
        return f"The defence takes the worst attack from {before} to {after} on average."
    who = _listed([each.adversary for each in rivals if _strength(each) == _strength(best)])
    ratio = math.inf if best.ratio is None else best.ratio
    effect = diverging if best.diverged else f"{_effect(name, ratio)} on average"
    if len(attacks) == 1:
        return f"The attack by {who} {effect}."
    return f"The strongest attack, by {who}, {effect}."


def _strength(standing: Standing) -> tuple[float, float]:
    """Return a sort key: the share of runs that diverge, and then the mean ratio."""
    diverging = standing.diverged / (standing.runs - standing.failed)
    return diverging, rounded_for_ties(standing.ratio or 0)


def _one_attack(record: AttackRecord) -> Headline:
    name = record.label.name
    effect = f"makes {name} diverge" if record.diverges else _effect(name, record.ratio)
    if record.value > record.baseline == 0 and not record.diverges:
        effect = f"raises {name} from 0 to {number(record.value, record.label.unit)}"
    if record.left_out > _NOTABLE_SHARE * record.value:
        effect = f"makes {name} at least {times(record.ratio)} as high, in a run that was cut short"
    elif record.cut_short:
        effect += ", in runs that were cut short"
    if len(record.schedule) > 1:
        dwell = record.setting("dwell")
        every = f"{dwell:g} units of time" if record.continuous else counted(dwell, "step")
        most = counted(int(record.budget), "edge")
        if record.spent is not None:
            most = f"a cost of {number(record.budget)}"
        answer = f"Cutting up to {most} anew every {every} {effect}."
    elif record.cut:
        what = f"Cutting {len(record.cut):,} of {counted(record.network.edges, 'edge')}"
        if record.lost:
            what = f"Losing {len(record.lost):,} of {counted(record.network.nodes, 'node')}"
        cost = "" if record.spent is None else f", at a cost of {number(record.spent)},"
        answer = f"{what}{cost} {effect}."
    else:
        value = "infinite" if record.diverges else number(record.value, record.label.unit)
        answer = f"With nothing cut, {name} is {value}."
    if record.cut and record.settling is not None and record.baseline_settling is not None:
        needed = lasting(record.settling, record.continuous)
        against = duration(record.baseline_settling)
        answer = f"{answer.removesuffix('.')}: the nodes take {needed} to agree, against {against}."
    detail = f"{_change(record, record.baseline)} {_the_cut(record)}"
    if record.cut and record.limit_shift is not None:
        shift = limit_text(record.limit_shift, "+")
        detail += f" It moves the value agreed on by {shift}, to {limit_text(record.limit)}."
    if record.parts:
        detail += f" It {describe_parts(record.parts)}"
    return Headline(answer, detail)


def _the_cut(record: AttackRecord) -> str:
    if record.lost:
        which = "loss"
    elif len(record.schedule) > 1:
        which = "first cut"
    else:
        which = "cut"
    if record.adversary == "given":
        return f"The {which} is {taken(record.cut, record.lost)}."
    found = f"The {which}, by {record.adversary_label}, is {taken(record.cut, record.lost)}."
    if record.optimal:
        return f"{found} It is proven optimal."
    if record.upper_bound is not None:
        return f"{found} No cut exceeds {number(record.upper_bound)}."
    return found


def _one_defence(record: DefenceRecord) -> Headline:
    before = damage_text(record, record.undefended)
    after = damage_text(record, record.value)
    measures = []
    advice = []
    if record.setting("add") is not None:
        measures.append(f"adding {counted(len(record.added), 'link')}")
        advice.append(f"Add {EDGES.listed(record.added)}.")
    if record.setting("harden") or not (measures or record.tuned):
        measures.append(f"hardening {counted(len(record.hardened), record.noun)}")
        advice.append(f"Harden {kind_of(record.noun).listed(record.hardened)}.")
    if record.tuned:
        measures.append("tuning the weights")
        advice.append(f"No weights do better than {number(record.lower_bound or math.inf)}.")
    what = _listed(measures).capitalize()
    status = "This is the proven min-max." if record.optimal else "This is the best found."
    if record.tuned and record.optimal:
        status = "These weights are proven to be within 0.1% of the best."
    if not record.budget:
        detail = [_change(record, record.baseline), *advice, status]
        return Headline(f"{what} {_effect(record.label.name, record.ratio)}.", " ".join(detail))
    verb = "takes" if record.lost else "cuts"
    answer = f"{what} takes the worst attack from {before} to {after}."
    if not (record.added or record.hardened or record.value < record.undefended):
        answer = f"No defence was found that lowers the worst attack from {before}."
    return Headline(
        answer,
        f"The attacker's budget is {number(record.budget)}, and the value without any cut is "
        f"{number(record.baseline)}. {_change(record, record.undefended)} {' '.join(advice)} "
        f"The worst attack left {verb} {taken(record.cut, record.lost)}. {status}",
    )


def _effect(name: str, ratio: float) -> str:
    if ratio <= 1:
        return f"leaves {name} as it is" if ratio == 1 else f"lowers {name} to {times(ratio)}"
    return f"raises {name} from 0" if math.isinf(ratio) else f"makes {name} {times(ratio)} higher"


def _change(record: FinishedRecord, start: float) -> str:
    label = record.label

    def shown(value: float) -> str:
        return "∞" if math.isinf(value) else number(value, label.unit)

    change = f"from {shown(start)} to {shown(record.value)}"
    return f"On {record.network.name}, {label.name} goes {change}."


def _listed(names: list[str]) -> str:
    if len(names) > 3:
        return f"{', '.join(names[:2])} and {len(names) - 2} others"
    if len(names) == 3:
        return f"{names[0]}, {names[1]} and {names[2]}"
    return " and ".join(names)
