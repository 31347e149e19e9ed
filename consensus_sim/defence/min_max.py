"""The min-max loop of every defence, which is the method of constraint generation.

The attacks found so far give a lower bound on the damage that any defence leaves. A *reply* is the
defence that does best against those attacks, and a *question* asks the adversary to attack it.
Each answer either confirms the reply or adds a new attack. A *design* is the part of a defence
that changes the network: its new links and its weights.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from consensus_sim.defence.candidates import Candidates
from consensus_sim.defence.known_attacks import Keys, KnownAttacks, cut_of, keys_of
from consensus_sim.defence.measures import Measures
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut
from consensus_sim.options import Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.problem.building import pose, rules_of
from consensus_sim.runtime.progress import Progress

Reply: TypeAlias = Callable[[float], Measures | None]
"""A function that returns a defence which keeps every known attack below a value, or else None."""
Filter: TypeAlias = Callable[[Measures], bool]

_TIE = 1e-9
"""Values this close differ only by rounding."""
_HINTS = 8
"""Hints are known attacks that the adversary starts from. Each costs it a local search, and only
the strongest few repay that."""
_REMEMBERED_PROBLEMS = (1, 8)
_REMEMBERED_NODES = 20_000
"""A problem holds matrix factorisations, so the cached ones have about this many nodes in all."""


@dataclass(frozen=True)
class SearchContext:
    """What a search for a defence takes over from an assessment. `defend` uses the defaults."""

    known: KnownAttacks = field(default_factory=KnownAttacks)
    """The attacks that the search starts from. It adds those that it finds."""
    candidates: Candidates | None = None
    """The links that may be added, if they have been read already."""
    thoroughness: float = 1.0
    """A factor on the number of questions that a search asks, unless it seeks a proof."""
    must_suit: Instance | None = None
    """A second model of the network, which must also be able to run with any new links."""


class MinMax:
    """The defences that have been tried, and the value of each known attack on them.

    `ask` calls the adversary. One call may take the fraction `patience` of a time limit.
    """

    def __init__(
        self,
        instance: Instance,
        options: Options,
        ask: Callable[[Problem], Attack],
        patience: float,
        progress: Progress | None,
        context: SearchContext,
    ) -> None:
        self.options = options
        self.thoroughness = context.thoroughness
        self.intact = pose(instance, options, progress)
        self.questions = 0
        self.tried: dict[Measures, bool] = {}
        """For each defence, whether the adversary made its full effort against it."""
        self.proven: set[Measures] = set()
        self.is_hardening = False
        """Whether the replies choose what to harden."""
        self.refusal = ""
        """Why the model refused a design, if it has."""
        self._instance = instance
        self._ask = ask
        self._patience = patience * (options.time_limit or math.inf)
        self._progress = progress
        self._context = context
        self._known = context.known
        self._values: dict[Measures, dict[Keys, float]] = defaultdict(dict)
        room = np.clip(_REMEMBERED_NODES // instance.network.node_count, *_REMEMBERED_PROBLEMS)
        self._posed = lru_cache(int(room))(self._pose)

    def improve(
        self, reply: Reply, fits: Filter, questions: float, *, confirm: bool = True
    ) -> bool:
        """Search for the best defence that `fits`, asking the adversary up to `questions` times.

        With `confirm`, the best defence then gets the adversary's full effort. Return whether no
        reply can beat that defence, and the attack on it is proven optimal.
        """
        last = self.questions + questions
        while not self.intact.out_of_time():
            best = self.best(fits)
            value = math.inf if best is None else self.bound(best)
            self.intact.report(f"at most {value:.6g} after {self.questions} attacks")
            may_ask = self.questions < last
            better = reply(value) if may_ask else None
            if better is not None and better not in self.tried:
                self.test(better, fully=False)
            elif confirm and best is not None and not self.tried[best]:
                self.test(best, fully=True)
            else:
                return may_ask and best in self.proven and not self.intact.out_of_time()
        return False

    def test(self, measures: Measures, *, fully: bool) -> None:
        """Let the adversary attack a defence: from scratch if `fully`, else from known attacks."""
        if measures.design != Measures() and not self._is_usable(measures):
            self.tried[measures] = True
            return
        problem = self.problem_under(measures)
        deadline = problem.deadline and min(problem.deadline, time.monotonic() + self._patience)
        hints = () if fully else self._hints(measures)
        attack = self._ask(replace(problem, hints=hints, deadline=deadline))
        self.questions += 1
        keys = keys_of(problem, attack.cut)
        self._known.put_first(keys)
        self.value(measures, keys)
        # An attack less one item is an attack too, and shows what hardening that item leaves.
        for key in sorted(keys) if self.is_hardening else ():
            self.value(measures, keys - {key})
        # An attack that was cut short would flatter the defence.
        is_fair = attack.optimal or measures == Measures() or not problem.out_of_time()
        if is_fair and not attack.interrupted:
            self.tried[measures] = fully or attack.optimal
        if attack.optimal:
            self.proven.add(measures)
        if attack.interrupted:
            raise KeyboardInterrupt

    def best(self, fits: Filter) -> Measures | None:
        """Return the best of the tried defences that pass the filter `fits`."""
        best = None
        lowest = math.inf
        for measures in sorted(filter(fits, self.tried), key=lambda each: each.size):
            value = self.bound(measures, lowest)
            if best is None or is_lower(value, lowest):
                best = measures
                lowest = value
        return best

    def bound(self, measures: Measures, enough: float = math.inf) -> float:
        """Return the value of the strongest known attack on `measures`, which is a lower bound.

        Stop early at any attack whose value reaches `enough`.
        """
        values = self._values[measures.design]
        avoids = measures.hardened.isdisjoint
        worst = max(map(values.__getitem__, filter(avoids, values)), default=-math.inf)
        for attack in self._known:
            if worst >= enough:
                break
            if attack not in values and avoids(attack):
                worst = max(worst, self.value(measures, attack))
                if worst >= enough:  # It may well rule out the next design too.
                    self._known.put_first(attack)
        return worst

    def attacks_on(self, measures: Measures) -> dict[Keys, float]:
        """Return the known attacks that avoid a defence's hardened items, with their values."""
        for attack in filter(measures.hardened.isdisjoint, self._known):
            self.value(measures, attack)
        values = self._values[measures.design].items()
        avoids = measures.hardened.isdisjoint
        return {attack: value for attack, value in values if value > -math.inf and avoids(attack)}

    def strongest(self, measures: Measures, count: int = 1) -> dict[Cut, float]:
        """Return the `count` strongest known attacks on a defence as cuts, with their values."""
        attacks = self.attacks_on(measures)
        problem = self.problem_on(measures.design)
        ranked = sorted(attacks, key=attacks.__getitem__, reverse=True)
        return {cut_of(problem, attack): attacks[attack] for attack in ranked[:count]}

    def value(self, measures: Measures, attack: Keys) -> float:
        """Return an attack's value: −inf if it is illegal, inf if the model refuses the design."""
        values = self._values[measures.design]
        if attack not in values:
            try:
                problem = self.problem_on(measures.design)
            except InputError as error:
                self.refusal = " ".join(str(error).split())
                return math.inf
            cut = cut_of(problem, attack)
            values[attack] = problem.value(cut) if problem.is_feasible(cut) else -math.inf
        return values[attack]

    def problem_on(self, design: Measures) -> Problem:
        return self.intact if design == Measures() else self._posed(design)

    def problem_under(self, measures: Measures) -> Problem:
        problem = self.problem_on(measures.design)
        if not measures.hardened:
            return problem
        is_hardened = problem.mask(cut_of(problem, measures.hardened))
        return replace(problem, removable=problem.removable & ~is_hardened)

    @cached_property
    def candidates(self) -> Candidates:
        return self._context.candidates or Candidates.of(self._instance, self.options)

    def _is_usable(self, measures: Measures) -> bool:
        """Whether the defended network has a finite value, and suits the context's second model.

        Few designs are ever attacked, so the second model is not built for all that are rated.
        """
        if other := self._context.must_suit:
            try:
                rules_of(other.rewired(self.candidates.built(measures.links)), other.options)
            except InputError as error:
                self.refusal = " ".join(str(error).split())
                self._values[measures.design][frozenset()] = math.inf
        return self.value(measures, frozenset()) != math.inf

    def _pose(self, design: Measures) -> Problem:
        if design.weights is None:
            instance = self._instance.rewired(self.candidates.built(design.links))
            problem = pose(instance, self.options, self._progress)
            return replace(problem, deadline=self.intact.deadline)
        untuned = self.problem_on(replace(design, weights=None))
        instance = untuned.target.instance.retuned(np.frombuffer(design.weights))
        tuned = pose(instance, self.options, self._progress)
        # What an attack costs stays as it was, even where the old weights are the costs.
        kept = ("deadline", "costs", "budget", "removable")
        return replace(tuned, **{name: getattr(untuned, name) for name in kept})

    def _hints(self, measures: Measures) -> tuple[Cut, ...]:
        """Return the strongest known attacks that use no hardened item, or only one."""
        attacks = self.attacks_on(measures.design)
        ranked = sorted(attacks, key=attacks.__getitem__, reverse=True)
        hints = []
        for blocked in (0, 1):
            hints += [each for each in ranked if len(each & measures.hardened) == blocked][:_HINTS]
        problem = self.problem_on(measures.design)
        return tuple(cut_of(problem, attack) for attack in hints)


def is_lower(value: float, other: float) -> bool:
    """Whether a value is below another by more than rounding."""
    return value < other and not math.isclose(value, other, rel_tol=_TIE)
