"""The attacks of an assessment, on the network as it is and under each remedy."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.assessing.agenda import Agenda
from consensus_sim.api.assessment import Finding
from consensus_sim.api.attacks import run_attack
from consensus_sim.api.defence import questioner
from consensus_sim.api.results import AttackResult
from consensus_sim.api.working import working_on
from consensus_sim.defence.candidates import Candidates
from consensus_sim.defence.known_attacks import KnownAttacks, keys_of
from consensus_sim.defence.measures import Measures
from consensus_sim.defence.min_max import MinMax, SearchContext, is_lower
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut
from consensus_sim.options import DEFAULT_ADVERSARY, OF_NEW_LINKS, Options
from consensus_sim.problem import Attack, Problem

_EFFORT = 0.3
"""The `effort` of each search. It is low, as each starts from the cuts of those before it."""
EFFORT_AGAINST_A_REMEDY = 0.1
_GRACE = 1.0
"""The seconds past the time limit after which no larger budget is attacked."""
_PATIENCE = 0.05
"""Under a time limit, the part of the time that one attack on a remedy may take."""


@dataclass(frozen=True)
class Outcome:
    """The strongest attack that was found on a defended network."""

    problem: Problem
    cut: Cut
    value: float

    def settling(self, *, is_attacked: bool = True) -> float | None:
        return self.problem.target.aftermath(self.cut if is_attacked else ()).pace()[0]


class Threat:
    """The strongest attacks on one figure: J from one kind of start, or the severed nodes."""

    def __init__(
        self, name: str, instance: Instance, candidates: Candidates, agenda: Agenda
    ) -> None:
        self.instance = instance
        self.known = KnownAttacks()
        self.results: list[AttackResult] = []
        """The attack at each budget."""
        self.answers: dict[tuple[object, ...], Attack] = {}
        """The adversary's answers on the undefended network, by budget and removable items."""
        self._name = name
        self._candidates = candidates
        self._agenda = agenda
        self._strongest_seen = -math.inf

    @property
    def findings(self) -> list[Finding]:
        return [
            Finding(self.instance, replace(self.options, budget=result.budget), result)
            for result in self.results
        ]

    @property
    def options(self) -> Options:
        """The instance's options, with defaults for any that an attack would note as unused."""
        unused = OF_NEW_LINKS if self.instance.model.is_timed else (*OF_NEW_LINKS, "initial")
        return replace(self.instance.options, **{name: getattr(Options, name) for name in unused})

    def attack(self, budgets: list[float]) -> "Threat":
        """Attack at each budget. If an attack fails, repeat the result of the previous budget."""
        agenda = self._agenda
        self.results.append(self._attack_with(budgets[0]))
        for budget in budgets[1:]:
            name = f"the budget of {budget:g}"
            result = None
            if agenda.seconds_left < -_GRACE:
                agenda.skip(name)
            else:
                result = agenda.attempt(name, partial(self._attack_with, budget))
            if result is None:
                result = replace(self.results[-1], budget=budget, optimal=False, upper_bound=None)
            self.results.append(result)
        return self

    def learn_from(self, other: "Threat") -> None:
        for attack in other.known:
            self.known.put_first(attack)

    def under(self, measures: Measures, tried_by: MinMax) -> Outcome:
        """Return the strongest attack on this threat's figure that is left after `measures`.

        `tried_by` is the search that chose the measures, which may be against another threat.
        """
        is_its_own = tried_by.intact.target.instance is self.instance
        min_max = tried_by if is_its_own else self._own_min_max
        with working_on(self.instance, None):
            if not is_its_own:
                (cut,) = tried_by.strongest(measures)
                self.known.put_first(keys_of(tried_by.problem_on(measures.design), cut))
            today = min_max.bound(Measures())
            self._strongest_seen = max(self._strongest_seen, today)
            # If a known attack does as much damage as before, the measures are no help, and a new
            # search would be wasted.
            if not (min_max.tried.get(measures) or math.isclose(min_max.bound(measures), today)):
                min_max.test(measures, fully=is_its_own)
            ((cut, value),) = min_max.strongest(measures).items()
            problem = min_max.problem_on(measures.design)
            return Outcome(problem, cut, value)

    def reconsider(self) -> None:
        """Redo the largest budget if the search for remedies came across a stronger attack."""
        last = self.results[-1]
        if is_lower(last.value, self._strongest_seen):
            options = self._agenda.limited(replace(self.options, budget=last.budget), 0)
            result = run_attack(self.instance, options, self.adversary())
            self.results[-1] = replace(result, seconds=last.seconds)

    def adversary(self, name: str = DEFAULT_ADVERSARY, effort: float = _EFFORT) -> Adversary:
        chosen = choose_adversary(name, self.instance.model.registry)
        options = {"effort": effort} if "effort" in chosen.entry.options else {}
        return _Informed(chosen.name, chosen.entry, options, self)

    def _attack_with(self, budget: float) -> AttackResult:
        stage = f"budget {budget:g}, {self._name}"
        options, progress = self._agenda.begin(stage, replace(self.options, budget=budget), 1)
        result = run_attack(self.instance, options, self.adversary(), progress)
        self._agenda.interrupted |= result.interrupted
        return result

    @cached_property
    def _own_min_max(self) -> MinMax:
        """The min-max loop that rates the remedies which were chosen against another threat."""
        options = self._agenda.limited(self.instance.options, 1)
        ask = questioner(self.adversary(effort=EFFORT_AGAINST_A_REMEDY), options)
        context = SearchContext(self.known, self._candidates)
        return MinMax(self.instance, options, ask, _PATIENCE, None, context)


@dataclass(frozen=True)
class _Informed(Adversary):
    """An adversary that remembers its attacks on the undefended network, to search only once.

    On that network it returns one of the threat's known attacks, if that beats the one it found.
    """

    threat: Threat

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Attack:
        threat = self.threat
        if problem.target.instance is not threat.instance:
            return super().__call__(problem, rng)
        rules = problem.budget, problem.funds, problem.removable.tobytes()
        attack = threat.answers.get(rules) or super().__call__(problem, rng)
        if problem.hints or attack.interrupted:
            return attack
        threat.answers[rules] = attack
        own = tuple(attack.cut)
        threat.known.put_first(keys_of(problem, own))
        if attack.optimal and problem.surrogate is problem:
            return attack
        best = max(threat.known.legal_on(problem), key=problem.value)
        is_beaten = is_lower(problem.value(own), problem.value(best))
        return replace(attack, cut=best, optimal=False) if is_beaten else attack
