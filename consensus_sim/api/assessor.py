"""How exposed a network is, and what to do about it: attacks, rankings and defences in one go."""

import math
import os
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from consensus_sim.api.assessing.agenda import Agenda
from consensus_sim.api.assessing.remedies import SHARES_OF_A_DEFENCE, Remedies
from consensus_sim.api.assessing.setting import assessable, counting_severed
from consensus_sim.api.assessing.threats import Threat
from consensus_sim.api.assessment import Assessment
from consensus_sim.api.inspection import Criticality, rank_edges
from consensus_sim.api.networks import load_instance
from consensus_sim.api.result_parts import Damage, Exposure, Split
from consensus_sim.api.results import AttackResult
from consensus_sim.defence.min_max import is_lower
from consensus_sim.defence.weights import obstacle_to_tuning
from consensus_sim.errors import InputError
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import standard_error_of
from consensus_sim.options import ASSESSED_BUDGET, NOT_ASSESSED, Options
from consensus_sim.problem.building import TARGETS
from consensus_sim.problem.targets.target import keys_by_ends
from consensus_sim.runtime.clock import working_time
from consensus_sim.runtime.progress import Progress
from consensus_sim.runtime.threads import one_thread

_MOST_BUDGET = 30
_PRICED_POINTS = 3
"""With costs, the curve has this many budgets, evenly spaced."""
_CRITICAL = 5
"""How many single links are ranked."""
_DEFENCES = 5
"""The defences that share the time: hardening against a slowdown and against a split, new links,
new weights, and one more for measuring their effects."""
_STARTS = ("worst", "average")
_DIRECTED = "The averaging follows directions, but splits are counted as if links went both ways."
_NO_STEPS = "The worst start has no time to agreement here, so the remedies are for the average J."


def assess(
    network: Any, budget: float | None = None, *, progress: Progress | None = None, **options: Any
) -> Assessment:
    """Find what 1 to `budget` cuts can do to a network, and what to harden, add and retune.

    No start values are needed: the damage is measured as the average over all starts, and from
    the worst start. Remedies are chosen against the worst start, or with `initial="average"`
    against the average. The other options are those of docs/options.md, and `time_limit` covers
    the whole assessment.

    >>> found = assess("ring:10", 2)
    >>> [point.worst.optimal for point in found.curve], [split.severed for split in found.splits]
    ([True, True], [0, 0])
    """
    for name in NOT_ASSESSED:
        value = options.get(name)
        if value is not None and value is not False:  # By identity, since 0 == False.
            raise InputError(f"An assessment chooses its own {name}. Drop it.")
    settings = assessed_options(Options.check({"budget": budget, **options}))
    instance = load_instance(network, settings, Registry(settings.plugin))
    return run_assessment(instance, progress, network)


def assessed_options(options: Options) -> Options:
    """Check the budget and the start, and return the options with the default budget filled in."""
    if options.budget is None and options.costs is not None:
        raise InputError("With costs an assessment needs their total. Pass --budget too.")
    budget = ASSESSED_BUDGET if options.budget is None else options.budget
    if not budget or (budget > _MOST_BUDGET and options.costs is None):
        raise InputError(f"budget cannot be {budget!r}: it should be from 1 to {_MOST_BUDGET}.")
    if not (isinstance(options.initial, str) and options.initial in (*_STARTS, Options.initial)):
        raise InputError(
            "An assessment covers all starts, and chooses its remedies for --initial worst or "
            "average. To attack a start of your own, use `attack` or `defend`."
        )
    return replace(options, budget=budget)


@one_thread()  # Threads only slow its many small solves.
def run_assessment(instance: Instance, progress: Progress | None, source: Any) -> Assessment:
    """Assess an `instance` that was read from `source`, with options from `assessed_options`."""
    start = working_time()
    given = instance.options
    notes: list[str] = []
    setting = assessable(instance, notes)
    instance, candidates = setting.instance, setting.candidates
    budgets = _budgets(given)
    shares = 3 * len(budgets) + 1 + _DEFENCES * SHARES_OF_A_DEFENCE
    agenda = Agenda(given.time_limit, shares, progress)

    average = Threat("from the average start", instance, candidates, agenda)
    ranking = agenda.if_there_is_time("the ranking", partial(_ranking, average, agenda))
    average.attack(budgets)
    threat = Threat("to split it", counting_severed(instance), candidates, agenda)
    splits = agenda.attempt("the splits", partial(threat.attack, budgets))
    worst = None
    if instance.has_worst_start:
        threat = Threat("from the worst start", instance.starting_at("worst"), candidates, agenda)
        threat.learn_from(average)
        worst = agenda.attempt("the worst start", partial(threat.attack, budgets))
        average.learn_from(threat)

    remedies = Remedies(setting, average, worst, splits, agenda)
    slowdown = worst if worst and given.initial != "average" else average
    if slowdown is worst and worst.results[0].baseline_settling is None:
        # A remedy's effect on the worst start is given in steps, and here there are none to count.
        slowdown = average
        notes.append(_NO_STEPS)
    if splits and (apart := int(splits.results[0].baseline)):
        notes.append(f"The severed nodes include {apart:,} cut off even without an attack.")
    if instance.follows_directions:
        notes.append(_DIRECTED)
    advice = _advice(remedies, slowdown)
    threats = [threat for threat in (average, worst, splits) if threat]
    for threat in threats:
        agenda.attempt("the strongest attack", threat.reconsider)

    first = average.results[0]
    worsts: list[Any] = worst.results if worst else [None] * len(budgets)
    notes += [*agenda.notes, *_attack_notes(average.results[-1], worsts[-1])]
    notes += [note for note in ranking.notes if note not in first.notes] if ranking else []
    network = instance.network
    longest = instance.options.max_length
    return Assessment(
        network=network,
        source=os.fspath(source) if isinstance(source, str | os.PathLike) else "",
        options=given,
        label=first.label,
        initial=instance.options.initial,
        complete=agenda.is_complete and not agenda.interrupted,
        target=given.target,
        costs=given.costs,
        budget=given.budget or 0,
        omitted=len(network.omitted),
        may_split=given.allow_disconnect,
        baseline=first.baseline,
        standard_error=standard_error_of(instance.objective, ()),
        rate=worsts[0] and worsts[0].baseline_rate,
        settling=first.baseline_settling,
        worst_settling=worsts[0] and worsts[0].baseline_settling,
        continuous=first.continuous,
        splits=[_split(result) for result in splits.results] if splits else [],
        curve=[
            Exposure(budget, _damage(one), other and _damage(other))
            for budget, one, other in zip(budgets, average.results, worsts, strict=True)
        ],
        critical=ranking.critical if ranking else [],
        **_splitters(instance, ranking),
        **advice,
        max_length=longest if isinstance(longest, float) else None,
        on_the_globe=bool(setting.geography and setting.geography.is_globe),
        follows_directions=instance.follows_directions,
        any_pair=given.candidates is None and not isinstance(longest, float),
        seconds=working_time() - start,
        interrupted=agenda.interrupted,
        notes=tuple(notes),
        findings=[*(each for threat in threats for each in threat.findings), *remedies.findings],
    )


def _budgets(options: Options) -> list[float]:
    budget = options.budget or 0
    if options.costs is None:
        return list(range(1, int(budget) + 1))
    return [budget * (k + 1) / _PRICED_POINTS for k in range(_PRICED_POINTS)]


def _ranking(threat: Threat, agenda: Agenda) -> Criticality:
    """Rank the losses of single edges or nodes, and add the worst to the known attacks."""
    options, progress = agenda.begin("single links", threat.options, 1)
    options = options if options.costs else replace(options, budget=None)
    ranking = rank_edges(threat.instance, options, _CRITICAL, progress)
    for loss in ranking.critical[:1]:
        ends = [ranking.network.node_index(name) for name in loss.edge or [loss.node]]
        threat.known.put_first(frozenset(keys_by_ends(ranking.network, np.array([ends])).tolist()))
    return ranking


def _advice(remedies: Remedies, slowdown: Threat) -> dict[str, Any]:
    """Return the remedies, as fields of an assessment.

    They are chosen against the slowdown. They are chosen against splits instead if no attack
    slows the network, or if the strongest attack is itself a split that makes the value infinite.
    """
    attempt = remedies.agenda.if_there_is_time
    splits = remedies.splits
    if splits and not is_lower(splits.results[-1].baseline, splits.results[-1].value):
        splits = None
    attack = slowdown.results[-1]
    is_split = bool(math.isinf(attack.value) and attack.parts)
    chosen = splits if splits and (is_split or not is_lower(1, attack.ratio)) else slowdown
    hardening = attempt("hardening", partial(remedies.hardening, chosen)) or []
    adding = attempt("new links", partial(remedies.adding, chosen)) or []
    against_splits = []
    if splits and chosen is not splits:
        harden = partial(remedies.hardening, splits, only_the_largest=True)
        against_splits = attempt("hardening against splits", harden) or []
    tuning = None
    if not (obstacle_to_tuning(slowdown.instance) or slowdown.instance.options.initial == "random"):
        tuning = attempt("the weights", partial(remedies.tuning, slowdown))
    return {
        "chosen_for": (
            "severed" if chosen is splits else "worst" if chosen is remedies.worst else "average"
        ),
        "hardened": hardening[-1].links if hardening else [],
        "hardening": hardening,
        "added": adding[-1].links if adding else [],
        "adding": adding,
        "against_splits": against_splits[-1] if against_splits else None,
        "tuning": tuning,
    }


def _splitters(instance: Instance, ranking: Criticality | None) -> dict[str, Any]:
    """Return the bridges or the cut vertices, ranked by the number of nodes that each severs."""
    if ranking is None:
        return {"bridge_edges": [], "cut_vertices": [], "severs": []}
    network = instance.network
    items = [*network.indices(ranking.bridge_edges), *map(network.node_index, ranking.cut_vertices)]
    target = TARGETS[instance.options.target](instance, instance.options)
    severed = target.severed_alone()[items]
    order = np.argsort(-severed, kind="stable")
    ranked = target.names(network, np.array(items, int)[order].tolist())
    return {
        "bridge_edges": ranked if ranking.bridge_edges else [],
        "cut_vertices": ranked if ranking.cut_vertices else [],
        "severs": severed[order].tolist(),
    }


def _attack_notes(average: AttackResult, worst: AttackResult | None) -> list[str]:
    return [
        note if worst is None or note in worst.notes else f"From the average start: {note}"
        for note in average.notes
    ]


def _split(result: AttackResult) -> Split:
    return Split(result.budget, result.cut, result.lost, int(result.value), result.optimal)


def _damage(result: AttackResult) -> Damage:
    return Damage(**{each.name: getattr(result, each.name) for each in fields(Damage)})
