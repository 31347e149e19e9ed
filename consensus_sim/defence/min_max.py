"""The loop of every defence: the best reply to the known attacks, and then a question about it.

The known attacks bound every defence from below. So the adversary is only ever asked about the
defence that looks best, and each answer either confirms it or teaches a new attack. This is the
method of constraint generation.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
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
from consensus_sim.problem.building import pose
from consensus_sim.runtime.progress import Progress

Reply: TypeAlias = Callable[[float], Measures | None]
"""From a value to a defence on which every known attack stays below it; None if there is none."""
Filter: TypeAlias = Callable[[Measures], bool]

_TIE = 1e-9
"""Values this close differ only by rounding."""
_HINTS = 8
"""Each hint costs the adversary a climb, and the strongest few are the ones that pay."""
_REMEMBERED_PROBLEMS = (1, 8)
_REMEMBERED_NODES = 20_000
"""Each problem holds its factors, so those that are kept have about this many nodes in all."""


class MinMax:
    """`ask` is the adversary. Under a time limit, one answer may take the share `patience`."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        ask: Callable[[Problem], Attack],
        patience: float,
        progress: Progress | None,
        known: KnownAttacks | None = None,
        thoroughness: float = 1.0,
    ) -> None:
        self.options = options
        self.thoroughness = thoroughness
        """The part of their usual questions that the searches ask, where they seek no proof."""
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
        self._known = known or KnownAttacks()
        self._values: dict[Measures, dict[Keys, float]] = defaultdict(dict)
        room = np.clip(_REMEMBERED_NODES // instance.network.node_count, *_REMEMBERED_PROBLEMS)
        self._posed = lru_cache(int(room))(self._pose)

    def improve(
        self, reply: Reply, fits: Filter, questions: float, *, confirm: bool = True
    ) -> bool:
        """Look for the best defence that `fits`, with that many questions about the replies.

        With `confirm`, the best one then gets the adversary's full effort. Returns whether no
        reply can beat it, and the attack on it is proven.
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
        """Let the adversary attack a defence. Unless `fully`, hints let it answer more quickly."""
        if measures.design != Measures() and self.value(measures, frozenset()) == math.inf:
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
        """The best defence that has been tried, of those that fit."""
        best = None
        lowest = math.inf
        for measures in sorted(filter(fits, self.tried), key=lambda each: each.size):
            value = self.bound(measures, lowest)
            if best is None or is_lower(value, lowest):
                best = measures
                lowest = value
        return best

    def bound(self, measures: Measures, enough: float = math.inf) -> float:
        """The value of the strongest known attack, or of the first one that comes to `enough`."""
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
        """The known attacks that get through a defence, with their values."""
        for attack in filter(measures.hardened.isdisjoint, self._known):
            self.value(measures, attack)
        values = self._values[measures.design].items()
        avoids = measures.hardened.isdisjoint
        return {attack: value for attack, value in values if value > -math.inf and avoids(attack)}

    def strongest(self, measures: Measures, count: int = 1) -> dict[Cut, float]:
        """The `count` strongest of those, as cuts."""
        attacks = self.attacks_on(measures)
        problem = self.problem_on(measures.design)
        ranked = sorted(attacks, key=attacks.__getitem__, reverse=True)
        return {cut_of(problem, attack): attacks[attack] for attack in ranked[:count]}

    def value(self, measures: Measures, attack: Keys) -> float:
        """On the design: −inf for an illegal attack, and inf if the model refuses the design."""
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
        return Candidates.of(self._instance, self.options)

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
        """The strongest attacks that get through, and those that need one item replaced."""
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
