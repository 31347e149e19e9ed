"""The remedies of an assessment in words, measured by the same figure as its headline."""

import math
from typing import Any

from consensus_sim.api.result_parts import Benefit, Tuning
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.errors import counted
from consensus_sim.report.advice.phrases import (
    Section,
    an_attack,
    clock_heading,
    factor,
    hurts,
    item_list,
    item_word,
    relative_error,
    starred,
)
from consensus_sim.report.formatting import EDGES, duration, lasting, number
from consensus_sim.report.tables import ReportTable, filled_table

_WHERE_THE_WEIGHTS_ARE = "--json lists them"
_ANY_PAIR = "Any pair of nodes was allowed a new link; list the real choices with --candidates."
_BOTH_WAYS = (
    "A link u–v stands for both u→v and v→u: a cut removes both, hardening protects both, and a "
    "new link adds both."
)
_SLOWER_IN_PLACE_OF_A_SPLIT = (
    "With new links, some cuts that split the network today only slow it, so that figure can rise."
)


def best_remedy(found: AssessmentRecord) -> Section:
    tuning = helpful_tuning(found)
    rivals = [*found.hardening[-1:], *found.adding[-1:]]
    if tuning and found.chosen_for != "severed":
        rivals.insert(0, tuning)
    sentences = []
    best = min(rivals, key=lambda each: _figure_after(found, each), default=None)
    if best:
        sentences.append(f"{_action(found, best)}. That takes {_gain(found, best)}.")
        if found.any_pair and best in found.adding:
            sentences.append(_ANY_PAIR)
    elif found.complete:
        sentences.append(f"Nothing was found that helps against an {an_attack(found)}.")
        sentences += _why_not(found)
    else:
        sentences.append("The assessment was stopped before it found anything that helps.")
    if (guard := found.against_splits) and not (best and _severs_no_more(best, guard)):
        links = item_list(found, guard.links)
        sentences.append(f"Against a split, harden {links}, which takes {_severed(found, guard)}.")
    if tuning and tuning is not best:
        sentences.append(f"With no new hardware, new weights take {_slowdown(found, tuning)}.")
    if found.follows_directions:
        sentences.append(_BOTH_WAYS)
    return Section("Best remedy", " ".join(sentences))


def all_remedies(found: AssessmentRecord) -> Section | None:
    if not (found.hardening or found.adding or found.against_splits or helpful_tuning(found)):
        return None
    sentences = [
        f"The table shows what the strongest {an_attack(found)} does after each, and under "
        '"intact" the same figure without an attack.'
    ]
    if any(
        steps and len(steps[-1].links) > len(steps) for steps in (found.hardening, found.adding)
    ):
        sentences.append("A number of links that has no row does no better than a smaller one.")
    if found.hardening or found.adding:
        sentences += _why_not(found)
    if found.adding:
        sentences.append(_allowed_links(found))
    if any(_slowness(found, each) > _slowness(found, _today(found)) for each in found.adding):
        sentences.append(_SLOWER_IN_PLACE_OF_A_SPLIT)
    if helpful_tuning(found):
        sentences.append("`defend --tune --write-network FILE` saves tuned weights.")
    return Section("All remedies", " ".join(filter(None, sentences)), _table(found))


def helpful_tuning(found: AssessmentRecord) -> Tuning | None:
    tuning = found.tuning
    if tuning is None:
        return None
    today = _today(found)
    return tuning if _slowness(found, tuning) < _slowness(found, today) * (1 - 1e-6) else None


def _today(found: AssessmentRecord) -> Benefit:
    """Return today's figures in the form of a `Benefit`, to compare the remedies with."""
    last = found.curve[-1]
    return Benefit(
        links=[],
        attacked=last.average.ratio,
        optimal=False,
        standard_error=last.average.standard_error,
        worst_settling=last.worst.settling if last.worst else None,
        intact_settling=found.worst_settling,
        severed=found.severed if found.splits else None,
    )


def _slowness(found: AssessmentRecord, benefit: Benefit) -> float:
    return (benefit.worst_settling or math.inf) if found.counts_steps else benefit.attacked


def _figure_after(found: AssessmentRecord, benefit: Benefit) -> float:
    """Return the headline's figure after a remedy."""
    return (benefit.severed or 0) if found.chosen_for == "severed" else _slowness(found, benefit)


def _severs_no_more(one: Benefit, other: Benefit) -> bool:
    return one.severed is not None and one.severed <= (other.severed or 0)


def _action(found: AssessmentRecord, benefit: Benefit) -> str:
    if isinstance(benefit, Tuning):
        return (
            f"Tune the weights of the links, which needs no new hardware ({_WHERE_THE_WEIGHTS_ARE})"
        )
    if benefit in found.adding:
        return f"Add {counted(len(benefit.links), 'link')}: {_new_links(found, benefit, [])}"
    items = item_list(found, benefit.links)
    return f"Harden {counted(len(benefit.links), item_word(found))}: {items}"


def _gain(found: AssessmentRecord, benefit: Benefit) -> str:
    if found.chosen_for == "severed":
        return _severed(found, benefit)
    gain = _slowdown(found, benefit)
    if benefit.severed is not None and benefit.severed < found.severed:
        gain += f", and {_severed(found, benefit)}"
    return gain


def _severed(found: AssessmentRecord, benefit: Benefit) -> str:
    return f"the worst split from {counted(found.severed, 'node')} to {benefit.severed:,}"


def _slowdown(found: AssessmentRecord, benefit: Benefit) -> str:
    today = _today(found)
    if not found.counts_steps:
        return f"the damage from {factor(today.attacked)} to {factor(benefit.attacked)}"
    before = lasting(today.worst_settling, found.continuous) if today.worst_settling else "never"
    when = "" if today.worst_settling == today.intact_settling else " under attack"
    after = duration(benefit.worst_settling) or "never"
    if benefit.worst_settling and not today.worst_settling:  # "never" has not named the unit.
        after = lasting(benefit.worst_settling, found.continuous)
    gain = f"agreement{when} from {before} to {after}"
    intact = today.intact_settling or math.inf
    if (benefit.intact_settling or 0) > intact:
        slower = duration(benefit.intact_settling)
        gain += f" (but without an attack from {duration(intact)} to {slower})"
    return gain


def _why_not(found: AssessmentRecord) -> list[str]:
    """Give the reason for each kind of remedy that does not help."""
    if not found.complete:
        return []
    reasons = []
    if not found.hardening and (hurts(found) or found.severed):
        reasons.append(f"Hardening a few {item_word(found)}s only moves the attack to others.")
    if not found.adding:
        limit = f" of up to {_length(found, found.max_length)}" if found.max_length else ""
        reasons.append(f"No new link{limit} was found that weakens the strongest attack.")
    return reasons


def _allowed_links(found: AssessmentRecord) -> str:
    if found.max_length:
        return f"A new link may be up to {_length(found, found.max_length)} long (--max-length)."
    return _ANY_PAIR if found.any_pair else ""


def _length(found: AssessmentRecord, length: float) -> str:
    rounded = number(round(length) if length >= 100 else float(f"{length:.3g}"))
    return f"{rounded} km" if found.on_the_globe else f"{rounded} units"


def _new_links(found: AssessmentRecord, benefit: Benefit, known: list[Any]) -> str:
    """List the links that are not `known` already, each with its length."""
    lengths = benefit.lengths or [None] * len(benefit.links)
    return ", ".join(
        EDGES.listed([link], found.labels)
        + ("" if length is None else f" of {_length(found, length)}")
        for link, length in zip(benefit.links, lengths, strict=True)
        if link not in known
    )


def _table(found: AssessmentRecord) -> ReportTable:
    rows = [("none", _today(found), "")]
    for verb, steps in (("harden", found.hardening), ("add", found.adding)):
        before: list[Any] = []
        for each in steps:
            known = before if all(link in each.links for link in before) else []
            new = [link for link in each.links if link not in known]
            which = _new_links(found, each, known) if verb == "add" else item_list(found, new)
            rows.append((f"{verb} {len(each.links)}", each, f"and {which}" if known else which))
            before = each.links
    if guard := found.against_splits:
        which = f"against a split: {item_list(found, guard.links)}"
        rows.append((f"harden {len(guard.links)}", guard, which))
    if tuning := helpful_tuning(found):
        rows.append(("tune", tuning, f"new weights; {_WHERE_THE_WEIGHTS_ARE}"))
    names, benefits, items = zip(*rows, strict=True)

    def is_about_splits(benefit: Benefit) -> bool:
        return benefit is guard or (found.chosen_for == "severed" and benefit is not tuning)

    if found.counts_steps:
        heading = clock_heading(found)
        attacked = [duration(each.worst_settling) or "never" for each in benefits]
        intact = [duration(each.intact_settling) for each in benefits]
    else:
        heading = ">factor"
        attacked = [factor(each.attacked) for each in benefits]
        intact = [factor(each.unattacked) for each in benefits]
    severed = ["" if each.severed is None else f"{each.severed:,}" for each in benefits]
    return filled_table(
        {
            "remedy": names,
            heading: [
                starred(cell, each.optimal and not is_about_splits(each))
                for cell, each in zip(attacked, benefits, strict=True)
            ],
            ">± se": [relative_error(found, each.standard_error) for each in benefits],
            ">intact": intact,
            ">severed": [
                starred(cell, each.optimal and is_about_splits(each)) if found.severed else ""
                for cell, each in zip(severed, benefits, strict=True)
            ],
            "what to do": items,
        }
    )
