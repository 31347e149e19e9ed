"""How exposed a network is, and what to do about it: attacks, rankings and defences in one go."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.assessment import Assessment, Finding
from consensus_sim.api.attacks import run_attack
from consensus_sim.api.defence import run_defence
from consensus_sim.api.inspection import Criticality, rank_edges
from consensus_sim.api.networks import load_instance
from consensus_sim.api.result_parts import Benefit, Damage, Exposure
from consensus_sim.api.results import AttackResult, Defence, ratio_of
from consensus_sim.defence.candidates import Candidates
from consensus_sim.defence.known_attacks import KnownAttacks, keys_of
from consensus_sim.errors import InputError, RunError, UnstableError
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import standard_error_of
from consensus_sim.options import (
    ASSESSED_BUDGET,
    DEFAULT_ADVERSARY,
    NOT_ASSESSED,
    PROVING_ADVERSARY,
    Options,
)
from consensus_sim.problem import Attack, Problem
from consensus_sim.problem.targets.target import keys_by_ends
from consensus_sim.runtime.clock import working_time
from consensus_sim.runtime.progress import Progress

T = TypeVar("T")

_MOST_BUDGET = 30
_PRICED_POINTS = 3
"""With costs, the curve has so many budgets, evenly spaced."""
_CRITICAL = 5
"""How many single links are ranked."""
_MEASURES = 3
"""How many links are hardened, and how many added."""
_EFFORT = 0.3
"""Of a search, since an assessment makes many, and each knows the cuts of those before it."""
_PROVEN_DEFENCE = 10**6
"""With at most so many cuts, a proof for each question of a defence is quicker than a search."""
_LEAST_TIME = 0.05
"""The seconds that an attack gets once time is up, so that the curve still has every point."""
_TIE = 1 + 1e-9
"""Values within this factor differ only by rounding."""
_DEFENCE_STAGES = 3
"""Hardening gets the time of so many attacks."""

_GRACE = 1.0
"""The seconds past the time limit after which no larger budget is attacked."""

_NO_MEMORY = "The memory ran out."
_LAZY = "Plain Metropolis weights would oscillate for ever here, so these are lazy ones."
_RANDOM = "This dynamics has no average start, so one random start stands in."


def assess(
    network: Any, budget: float | None = None, *, progress: Progress | None = None, **options: Any
) -> Assessment:
    """How fast a network agrees, what 1 to `budget` cuts can do, and what to harden and to add.

    It needs no start: it goes by the average over all starts, and by the worst. It takes the other
    options of docs/options.md, and `time_limit` covers the whole.

    >>> found = assess("ring:10", 2)
    >>> [point.worst.optimal for point in found.curve], len(found.added)
    ([True, True], 3)
    """
    for name in NOT_ASSESSED:
        if options.get(name) is not None:
            raise InputError(f"An assessment chooses its own {name}. Drop it.")
    settings = assessed_options(Options.check({"budget": budget, **options}))
    return run_assessment(load_instance(network, settings, Registry(settings.plugin)), progress)


def assessed_options(options: Options) -> Options:
    """The options with an assessment's own start, and its budget checked."""
    if options.budget is None and options.costs is not None:
        raise InputError("With costs an assessment needs their total. Pass --budget too.")
    budget = ASSESSED_BUDGET if options.budget is None else options.budget
    if not budget or (budget > _MOST_BUDGET and options.costs is None):
        raise InputError(f"budget cannot be {budget!r}: it should be from 1 to {_MOST_BUDGET}.")
    return replace(options, budget=budget, initial="average")


def run_assessment(instance: Instance, progress: Progress | None) -> Assessment:
    """`assess` on an instance that has the `assessed_options`."""
    notes: list[str] = []
    instance = _assessable(instance, notes)
    if math.isinf(instance.objective.value_of(())):
        raise InputError(
            f"On {instance.network.label}, {instance.objective.label.name} is infinite even "
            "without an attack. Pass --largest-component if it is in parts, or a --horizon."
        )
    return _Assessor(instance, notes, progress).assessment()


def _assessable(instance: Instance, notes: list[str]) -> Instance:
    """The nearest instance that has an average J, with a note on each step to it."""
    network = instance.network
    options = instance.options
    if network.components().any() and not (options.allow_disconnect or network.leaders):
        options = replace(options, largest_component=True)
        instance = Instance(network.largest_component(), options, instance.model)
    if not instance.model.is_timed:
        return instance
    fallbacks: list[tuple[dict[str, Any], list[str]]] = [({}, [])]
    if options.weighting == Options.weighting:
        fallbacks.append(({"weighting": "lazy-metropolis"}, [_LAZY]))
    fallbacks.append(({"initial": "random"}, [_RANDOM]))
    errors = []
    for changes, remarks in fallbacks:
        trial = Instance(instance.network, replace(options, **changes), instance.model)
        try:
            trial.require_agreeable(options)
            _ = trial.objective
        except UnstableError:  # Its remedy is a lower gain, which lazy weights would only hide.
            raise
        except InputError as error:
            errors.append(error)
        else:
            notes += remarks
            return trial
    raise errors[0]


@dataclass(frozen=True)
class _Informed(Adversary):
    """An adversary that does at least as well as the attacks that it has been told of."""

    known: KnownAttacks

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Attack:
        attack = super().__call__(problem, rng)
        own = tuple(attack.cut)
        self.known.put_first(keys_of(problem, own))
        if attack.optimal and problem.surrogate is problem:
            return attack
        best = max(self.known.legal_on(problem), key=problem.value)
        if problem.value(best) <= problem.value(own) * _TIE:
            return attack
        return replace(attack, cut=best, optimal=False)


class _Assessor:
    def __init__(self, average: Instance, notes: list[str], progress: Progress | None) -> None:
        self._average = average
        self._options = options = average.options
        self._registry = average.model.registry
        self._notes = notes
        self._progress = progress
        self._start = working_time()
        self._deadline = options.time_limit and time.monotonic() + options.time_limit
        self._known = KnownAttacks()
        self._candidates = Candidates.of(average, options)
        self._findings: list[Finding] = []
        self._interrupted = False
        self._is_complete = True
        self._worst = None
        if average.has_worst_start:
            self._worst = average.starting_at("worst")
        budget = options.budget or 0
        self._budgets: list[float]
        if options.costs is None:
            self._budgets = list(range(1, int(budget) + 1))
        else:
            self._budgets = [budget * (k + 1) / _PRICED_POINTS for k in range(_PRICED_POINTS)]
        attacks = len(self._budgets) * (2 if self._worst else 1) + _MEASURES
        self._stages = attacks + _DEFENCE_STAGES + 2  # With the ranking, and the new links.
        self._done = 0

    def assessment(self) -> Assessment:
        ranking = self._optional("the ranking", self._rank)
        averages = self._attacks(self._average)
        worsts: Sequence[AttackResult | None] = [None] * len(averages)
        if worst := self._worst:
            worsts = self._attempt("the worst start", lambda: self._attacks(worst)) or worsts
        defence = self._optional("hardening", lambda: self._harden(averages[-1]))
        adding = self._optional("new links", self._add) or []
        if defence and defence.undefended > averages[-1].value * _TIE:
            adopt = partial(self._adopted, len(averages) - 1)
            averages[-1] = self._attempt("the strongest attack", adopt) or averages[-1]
        first = averages[0]
        hardening = [
            Benefit(
                point.hardened,
                ratio_of(point.value, first.baseline),
                point.optimal,
                standard_error=point.standard_error,
            )
            for point in (defence.curve[1:] if defence else ())
        ]
        hardening = _helpful(hardening, averages[-1].ratio)
        adding = _helpful(adding, averages[-1].ratio)
        notes = [*self._notes, *_attack_notes(averages[-1], worsts[-1])]
        notes += [note for note in ranking.notes if note not in first.notes] if ranking else []
        return Assessment(
            network=self._average.network,
            label=first.label,
            initial=self._options.initial,
            complete=self._is_complete and not self._interrupted,
            target=self._options.target,
            costs=self._options.costs,
            budget=self._options.budget or 0,
            baseline=first.baseline,
            standard_error=standard_error_of(self._average.objective, ()),
            rate=worsts[0].baseline_rate if worsts[0] else None,
            settling=first.baseline_settling,
            worst_settling=worsts[0].baseline_settling if worsts[0] else None,
            continuous=first.continuous,
            curve=[
                Exposure(budget, _damage(average), _damage(worst) if worst else None)
                for budget, average, worst in zip(self._budgets, averages, worsts, strict=True)
            ],
            critical=ranking.critical if ranking else [],
            bridge_edges=ranking.bridge_edges if ranking else [],
            cut_vertices=ranking.cut_vertices if ranking else [],
            hardened=hardening[-1].links if hardening else [],
            hardening=hardening,
            added=adding[-1].links if adding else [],
            adding=adding,
            seconds=working_time() - self._start,
            interrupted=self._interrupted,
            notes=tuple(notes),
            findings=self._findings,
        )

    def _attacks(self, instance: Instance) -> list[AttackResult]:
        """One for each budget. If it cannot be made, that of the budget before it stands in."""
        results = [self._attack(instance, self._budgets[0])]
        for budget in self._budgets[1:]:
            name = f"the budget of {budget:g}"
            result = None
            if self._deadline and time.monotonic() > self._deadline + _GRACE:
                self._skip(name)
            else:
                result = self._attempt(name, partial(self._attack, instance, budget))
            if result is None:
                result = replace(results[-1], budget=budget, optimal=False, upper_bound=None)
                options = replace(self._findings[-1].options, budget=budget)
                self._findings.append(Finding(instance, options, result))
            results.append(result)
        return results

    def _attack(self, instance: Instance, budget: float) -> AttackResult:
        start = "the worst" if instance is self._worst else "the average"
        options, progress = self._stage(instance, f"budget {budget:g}, from {start} start")
        options = replace(options, budget=budget)
        result = run_attack(instance, options, self._adversary(DEFAULT_ADVERSARY), progress)
        self._interrupted |= result.interrupted
        self._findings.append(Finding(instance, options, result))
        return result

    def _adopted(self, place: int) -> AttackResult:
        """The finding at this place, with a stronger attack that the defence has come across."""
        options = self._findings[place].options
        if self._deadline or self._interrupted:
            options = replace(options, time_limit=_LEAST_TIME)
        result = run_attack(self._average, options, self._adversary(DEFAULT_ADVERSARY))
        self._findings[place] = replace(self._findings[place], result=result)
        return result

    def _rank(self) -> Criticality:
        options, progress = self._stage(self._average, "single links")
        options = options if options.costs else replace(options, budget=None)
        ranking = rank_edges(self._average, options, _CRITICAL, progress)
        for loss in ranking.critical[:1]:
            network = ranking.network
            ends = [network.node_index(name) for name in loss.edge or [loss.node]]
            self._known.put_first(frozenset(keys_by_ends(network, np.array([ends])).tolist()))
        return ranking

    def _harden(self, strongest: AttackResult) -> Defence:
        options, progress = self._stage(self._average, "what to harden", count=_DEFENCE_STAGES)
        adversary = self._adversary(DEFAULT_ADVERSARY)
        has_proofs = strongest.optimal and self._average.objective.form and not strongest.lost
        if has_proofs and strongest.network.edge_count ** len(strongest.cut) <= _PROVEN_DEFENCE:
            adversary = self._adversary(PROVING_ADVERSARY)
        defence = run_defence(self._average, options, adversary, _MEASURES, progress, self._known)
        self._interrupted |= defence.interrupted
        self._findings.append(Finding(self._average, options, defence))
        return defence

    def _add(self) -> list[Benefit]:
        options, progress = self._stage(self._average, "what to add")
        given = self._options
        plain = replace(options, budget=0, add=_MEASURES)
        plain = replace(plain, link_weight=given.link_weight, candidates=given.candidates)
        adversary = self._adversary(DEFAULT_ADVERSARY)
        design = run_defence(self._average, plain, adversary, None, progress)
        self._interrupted |= design.interrupted
        self._findings.append(Finding(self._average, plain, design))
        self._notes += [note for note in design.notes if note.startswith("Left out the cand")]
        benefits = []
        index = self._average.network.node_index
        for point in design.link_curve[1:]:
            if len(point.added) == point.add and self._may_start(f"{point.add} new links"):
                links = tuple((index(one), index(other)) for one, other in point.added)
                larger = self._average.rewired(self._candidates.built(links))
                options, progress = self._stage(larger, f"the attack on {point.add} new")
                left = run_attack(larger, options, adversary, progress)
                self._interrupted |= left.interrupted
                attacked = ratio_of(left.value, design.baseline)
                unattacked = ratio_of(point.value, design.baseline)
                benefits.append(
                    Benefit(point.added, attacked, False, unattacked, left.standard_error)
                )
        return benefits

    def _optional(self, name: str, part: Callable[[], T]) -> T | None:
        return self._attempt(name, part) if self._may_start(name) else None

    def _may_start(self, name: str) -> bool:
        if self._interrupted or (self._deadline and time.monotonic() > self._deadline):
            self._skip(name)
            return False
        return True

    def _attempt(self, name: str, part: Callable[[], T]) -> T | None:
        """A stage that fails, or is interrupted, costs only itself."""
        try:
            return part()
        except KeyboardInterrupt:
            self._interrupted = True
            self._skip(name)
        except (RunError, MemoryError) as error:
            cause = " ".join(str(error).split()) if isinstance(error, RunError) else _NO_MEMORY
            self._is_complete = False
            self._notes.append(f"The assessment leaves out {name}. {cause}")
        return None

    def _skip(self, name: str) -> None:
        self._is_complete = False
        self._notes.append(f"The assessment was stopped before it came to {name}.")

    def _stage(
        self, instance: Instance, name: str, count: int = 1
    ) -> tuple[Options, Progress | None]:
        """The options for the next stage, with its share of the time that is left."""
        options = replace(instance.options, link_weight=None, candidates=None)
        if not instance.model.is_timed:
            options = replace(options, initial=Options.initial)
        if self._interrupted:
            options = replace(options, time_limit=_LEAST_TIME)
        elif self._deadline:
            share = count / max(count, self._stages - self._done)
            left = share * (self._deadline - time.monotonic())
            options = replace(options, time_limit=max(_LEAST_TIME, left))
        done = self._done / self._stages
        self._done += count
        progress = self._progress
        if progress is None:
            return options, None
        progress(name, done)
        return options, lambda message, _: progress(name, done)

    def _adversary(self, name: str) -> Adversary:
        chosen = choose_adversary(name, self._registry)
        options = {"effort": _EFFORT} if "effort" in chosen.entry.options else {}
        return _Informed(chosen.name, chosen.entry, options, self._known)


def _helpful(benefits: list[Benefit], today: float) -> list[Benefit]:
    """Those that beat the next smaller one, under attack or without."""
    kept: list[Benefit] = []
    last = Benefit([], today, optimal=False)
    for each in benefits:
        if each.attacked * _TIE < last.attacked or each.unattacked * _TIE < last.unattacked:
            kept.append(each)
            last = each
    return kept


def _attack_notes(average: AttackResult, worst: AttackResult | None) -> list[str]:
    return [
        note if worst is None or note in worst.notes else f"From the average start: {note}"
        for note in average.notes
    ]


def _damage(result: AttackResult) -> Damage:
    return Damage(**{each.name: getattr(result, each.name) for each in fields(Damage)})
