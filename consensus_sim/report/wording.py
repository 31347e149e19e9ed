"""A study's answer in words, for the terminal and the page alike."""

import math
import shlex
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from consensus_sim.api.results import Part
from consensus_sim.batch.scenario.keys import FAMILY, OPTIONS, SOURCE, dotted, setting
from consensus_sim.batch.scenario.runs import Record, adversary_label, amount
from consensus_sim.errors import counted
from consensus_sim.report.figures.example import by_strength
from consensus_sim.report.study import Study
from consensus_sim.report.summary import is_defence, ratio_to
from consensus_sim.report.terminal.views import describe_parts, edge_list, number, times


def value_name(records: list[Record]) -> str:
    objectives = {record["objective"] for record in records}
    return {"consensus": "J", "resistance": "resistance"}.get(" ".join(objectives), "the objective")


def has_one_problem(study: Study) -> bool:
    return len({record["problem"] for record in study.records}) == 1


def headline(study: Study) -> tuple[str, str]:
    """The answer in a sentence, and what stands behind it."""
    if not study.finished:
        return "No run has finished.", ""
    if has_one_problem(study):
        best = by_strength(study.finished)[0]
        return _one_defence(best) if is_defence(best) else _one_attack(best)
    name, problems = value_name(study.finished), len({r["problem"] for r in study.finished})
    over = f"{counted(len(study.finished), 'run')} on {counted(problems, 'problem')}"
    varied = _listed([*map(short_key, study.manifest.swept)]) or "their random draws"
    detail = f"From {over}, which differ in {varied}."
    able = [each for each in study.summary if each.runs > each.failed]
    attacks = [each for each in able if not each.defence]
    scores = {
        each: (each.diverged / (each.runs - each.failed), float(f"{each.ratio or 0:.9g}"))
        for each in attacks or able
    }
    leaders = [each for each, score in scores.items() if score == max(scores.values())]
    best_of, who = leaders[0], _listed([each.adversary for each in leaders])
    diverging = f"makes {name} diverge in {best_of.diverged:,} of {counted(best_of.runs, 'run')}"
    if best_of.defence and best_of.diverged:
        return f"Even after hardening, the worst attack {diverging}.", detail
    if best_of.defence:
        before, after = (times(x or math.inf) for x in (best_of.undefended_ratio, best_of.ratio))
        return f"Hardening takes the worst attack from {before} to {after} on average.", detail
    effect = diverging if best_of.diverged else f"{_effect(name, best_of.ratio or 1)} on average"
    if len(attacks) == 1:
        return f"The attack by {who} {effect}.", detail
    return f"The strongest attack, by {who}, {effect}.", detail


def failures(study: Study, most: int) -> list[str]:
    """The reasons for which runs failed, each with its count and a run that had it."""
    reasons = defaultdict(list)
    for record in study.failed:
        reasons[adversary_label(record), record["error"]].append(record)
    lines = []
    for (label, error), records in list(reasons.items())[:most]:
        place = point_name(records[0], study.manifest.swept)
        such = f" ({'such as ' * (len(records) > 1)}{place})" if place else ""
        lines.append(f"{label} failed in {counted(len(records), 'run')}{such}: {error}")
    if len(reasons) > most:
        lines.append(f"results.jsonl has {counted(len(reasons) - most, 'more reason')}.")
    return lines


def short_key(key: str) -> str:
    return "network" if key == SOURCE else key.rpartition(".")[2]


def as_text(value: Any) -> str:
    if isinstance(value, list):
        shown = ("–".join(map(str, v)) if isinstance(v, list) else str(v) for v in value[:8])
        return ", ".join(shown) + (", ..." if len(value) > 8 else "") or "none"
    if value is None:
        return "not set"
    return str(value).lower() if isinstance(value, bool) else str(value)


def point_name(record: Record, keys: Iterable[str]) -> str:
    """Where in a sweep a run is."""
    values = ((key, setting(record["settings"], key)) for key in keys)
    words = [f"{short_key(key)} {as_text(value)}" for key, value in values if value is not None]
    return ", ".join(words + [f"repeat {record['repeat']}"] * bool(record["repeat"]))


def command_line(record: Record) -> str:
    """The command that repeats a finished run, from the scenario's folder; "" if none can."""
    settings = record["settings"] | {"seed": record["seed"]}
    start, options = settings.get("initial"), record["options"].values()
    nested = isinstance(start, dict) or (isinstance(start, list) and isinstance(start[0], list))
    if nested or any(isinstance(each, list | dict) for each in options):
        return ""
    network = settings.get(SOURCE) or settings[FAMILY]
    if dotted(settings, "network") and network not in record["inputs"]:
        network = record["network"]["name"]
    words = ["defend" if is_defence(record) else "attack", network]
    if record["adversary"] == "given":
        words[0] = "simulate"
        words += [word for pair in record["cut"] for word in ("--cut", *pair)]
    else:
        words += ["--adversary", adversary_label(record | {"settings": {}})]
    for key, value in settings.items():
        group = OPTIONS[key].metadata["group"] if key in OPTIONS else None
        if group == "stepping" and is_defence(record):  # A defence is not simulated.
            continue
        if group or key == "harden":
            words += _flag(key, value)
    return shlex.join(["consensus-sim", *map(str, words)])


def _flag(key: str, value: Any) -> list[Any]:
    flag = f"--{key.replace('_', '-')}"
    if key in OPTIONS and OPTIONS[key].default == ():
        each = (item if isinstance(item, list) else [item] for item in value)
        return [word for item in each for word in (flag, *item)]
    if key == "initial" and isinstance(value, list):
        return [f"{flag}={','.join(map(str, value))}"]
    return [flag] if value is True else [flag, *value] if isinstance(value, list) else [flag, value]


def _one_attack(record: Record) -> tuple[str, str]:
    name, network, cut = value_name([record]), record["network"], record["cut"]
    ratio, switching = amount(record, "ratio"), len(record["schedule"]) > 1
    effect = f"makes {name} diverge" if record["diverges"] else _effect(name, ratio)
    answer = f"Cutting {len(cut):,} of {counted(network['edges'], 'edge')} {effect}."
    if switching:
        every = counted(record["settings"]["dwell"], "step")
        answer = f"Cutting up to {counted(record['budget'], 'edge')} anew every {every} {effect}."
    elif not cut:
        answer = f"With nothing cut, {name} is {number(amount(record, 'value'))}."
    found = f"The {'first ' * switching}cut, by {adversary_label(record)}, is {edge_list(cut)}."
    if record["adversary"] == "given":
        found = f"The cut is {edge_list(cut)}."
    elif record["optimal"]:
        found += " It is proven optimal."
    elif record["upper_bound"] is not None:
        found += f" No cut exceeds {number(record['upper_bound'])}."
    if record["parts"]:
        found += f" It {describe_parts([Part(**part) for part in record['parts']])}"
    return answer, f"{_change(record, 'baseline')} {found}"


def _one_defence(record: Record) -> tuple[str, str]:
    before, after = (times(ratio_to(record, record[key])) for key in ("undefended", "value"))
    hardened = record["hardened"]
    status = "This is the proven min-max." if record["optimal"] else "This is the best found."
    return (
        f"Hardening {counted(len(hardened), 'edge')} takes the worst attack from {before} "
        f"to {after}.",
        f"The attacker's budget is {record['budget']:,}, and the value without any cut is "
        f"{number(amount(record, 'baseline'))}. {_change(record, 'undefended')} "
        f"Harden {edge_list(hardened)}. The worst attack left cuts {edge_list(record['cut'])}. "
        f"{status}",
    )


def _effect(name: str, ratio: float) -> str:
    if ratio <= 1:
        return f"leaves {name} as it is" if ratio == 1 else f"lowers {name} to {times(ratio)}"
    if name == "J":
        return f"makes consensus {times(ratio)} slower"
    return f"makes {name} {times(ratio)} higher"


def _change(record: Record, start: str) -> str:
    before, after = ("∞" if record[k] is None else number(record[k]) for k in (start, "value"))
    name, terminals = value_name([record]), record["settings"].get("terminals")
    if record["objective"] == "resistance" and terminals:
        name = "the effective resistance between {} and {}".format(*terminals)
    return f"On {record['network']['name']}, {name} goes from {before} to {after}."


def _listed(names: list[str]) -> str:
    if len(names) > 3:
        return f"{', '.join(names[:2])} and {len(names) - 2} others"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
