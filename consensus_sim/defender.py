"""Choosing edges to harden, by branching on the edges of the attacks found so far."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import monotonic

import numpy as np

from consensus_sim.network.graph import Cut
from consensus_sim.problem import Attack, Problem

_TIE = 1e-9
"""Values this close differ only by rounding."""
_HINTS = 8
"""Each hint costs the adversary a climb, and the strongest few are the ones that pay."""
_MOST_VISITS = 20_000
"""Without a proof in view, choosing the next question should cost less than its answer."""
# Without a proof, the questions for each edge to harden: fewer where each one takes longer.
_QUESTIONS = (2, 25)
_QUESTION_WORK = 5e4
_SMALLER_ALLOWANCES = 5
"""The sizes below the one asked for share the questions for at most so many edges."""
# Betweenness takes nodes × edges: at most some seconds' worth, and a small part of a time limit.
_BETWEENNESS_WORK = 2e8
_BETWEENNESS_PACE = 1e6


@dataclass
class Defender:
    """The known attacks bound every defence from below. So the adversary is only ever asked about
    the defence that looks best, and each answer either confirms it or teaches a new attack.

    With `exhaustive` that goes on until nothing looks better, which is a proof if the adversary's
    answers are. Otherwise the number of questions is limited.
    """

    problem: Problem
    ask: Callable[[Problem], Attack]
    exhaustive: bool
    patience: float | None
    """The seconds that one answer may take."""
    questions: int = 0
    known: dict[Cut, float] = field(default_factory=dict)
    tried: dict[Cut, bool] = field(default_factory=dict)
    """For each defence, whether the adversary made its full effort against it."""
    proven: set[Cut] = field(default_factory=set)
    settled: set[int] = field(default_factory=set)
    """The sizes at which no other defence can be better."""

    def search(self, harden: int) -> None:
        """Find the best defence of each size up to this one."""
        problem = self.problem
        self.test((), fully=True)
        if harden and not self.exhaustive:
            for hardened in _usual_defences(problem, self.worst(())[1], harden):
                if not problem.out_of_time():
                    self.test(hardened, fully=False)
        allowance = int(np.clip(_QUESTION_WORK / max(1, problem.network.edge_count), *_QUESTIONS))
        # The size asked for comes first, in case time runs out; its attacks serve the rest.
        self.improve(harden, allowance * harden)
        for size in range(harden):
            self.improve(size, allowance * min(harden, _SMALLER_ALLOWANCES) // harden)
        # The later attacks may have unseated an earlier answer.
        for size in range(harden + 1):
            self.improve(size, 0)

    def worst(self, hardened: Cut) -> tuple[float, Cut]:
        """The strongest known attack that avoids these edges."""
        avoids = set(hardened).isdisjoint
        cut = max(filter(avoids, self.known), key=self.known.__getitem__)
        return self.known[cut], cut

    def best(self, size: int) -> Cut:
        """The best defence tried, of at most this size."""
        return min(
            (each for each in self.tried if len(each) <= size),
            key=lambda each: (self.worst(each)[0], not self.tried[each], len(each)),
        )

    def test(self, hardened: Cut, *, fully: bool) -> None:
        """Let the adversary attack a defence. With hints it may answer more quickly."""
        problem = self.problem
        deadline = answer_deadline(problem, self.patience)
        removable = problem.removable & ~problem.mask(hardened)
        hints = () if fully else self._hints(set(hardened))
        attack = self.ask(replace(problem, removable=removable, hints=hints, deadline=deadline))
        self.questions += 1
        cut = tuple(attack.cut)
        # An attack less one edge is an attack too, and shows what hardening that edge leaves.
        for each in (cut, (), *(cut[:k] + cut[k + 1 :] for k in range(len(cut)))):
            if each not in self.known and (problem.noun == "edge" or problem.is_feasible(each)):
                self.known[each] = problem.value(each)
        # An attack that was cut short would flatter the defence.
        if not attack.interrupted and (attack.optimal or not hardened or not problem.out_of_time()):
            self.tried[hardened] = fully or attack.optimal
        if attack.optimal:
            self.proven.add(hardened)
        if attack.interrupted:
            raise KeyboardInterrupt

    def improve(self, size: int, questions: int) -> None:
        """Look for the best defence of this size, with about so many questions."""
        last = self.questions + questions
        while not self.problem.out_of_time():
            best = self.best(size)
            value = self.worst(best)[0]
            self.problem.report(f"hardening {size}: {value:.6g} after {self.questions} attacks")
            asking = self.exhaustive or self.questions < last
            better = self._most_promising(size, value) if asking else None
            if better is not None:
                self.test(better, fully=False)
            elif not self.tried[best]:
                self.test(best, fully=True)
            else:
                if self.exhaustive and best in self.proven and not self.problem.out_of_time():
                    self.settled.add(size)
                return

    def could_beat(self, size: int, value: float) -> bool:
        """Whether some defence of this size stops every known attack of this value or more."""
        return self._most_promising(size, value) is not None

    def _hints(self, closed: set[int]) -> tuple[Cut, ...]:
        """The strongest attacks that get through, and those that need one edge replaced."""
        ranked = sorted(self.known, key=self.known.__getitem__, reverse=True)
        hints: list[Cut] = []
        for blocked in (0, 1):
            hints += [cut for cut in ranked if len(closed.intersection(cut)) == blocked][:_HINTS]
        return tuple(hints)

    def _most_promising(self, size: int, below: float) -> Cut | None:
        """The defence that leaves the weakest known attack, if that is `below` a value.

        A better defence must stop the worst attack that is left, so branch on that attack's edges.
        """
        attacks = _RankedAttacks(self.known)
        found = None
        stack = [_Branch((), attacks.all, frozenset())]
        visits = 0
        while stack and not self.problem.out_of_time():
            branch = stack.pop()
            visits += 1
            worst = attacks.strongest(branch.unstopped)
            value = self.known[worst]
            if value < below and not math.isclose(value, below, rel_tol=_TIE):
                found = tuple(sorted(branch.hardened))
                below = value
            if len(branch.hardened) < size and (self.exhaustive or visits <= _MOST_VISITS):
                stack += reversed(attacks.children(branch, worst))
        return found


def answer_deadline(problem: Problem, patience: float | None) -> float | None:
    """When an adversary that is asked now must answer, if it may take so many seconds."""
    if problem.deadline is None or patience is None:
        return problem.deadline
    return min(problem.deadline, monotonic() + patience)


def _usual_defences(problem: Problem, first_attack: Cut, harden: int) -> list[Cut]:
    """The rules of thumb, which a heuristic defence must not fall behind."""
    network = problem.network
    defences = [first_attack[:harden]]
    affordable = min(_BETWEENNESS_WORK, _BETWEENNESS_PACE * problem.seconds_left)
    if network.node_count * network.edge_count <= affordable:
        scores = problem.by_target(problem.backend.edge_betweenness(network))
        ranked = np.argsort(-scores, kind="stable")
        defences.append(tuple(sorted(ranked[problem.removable[ranked]][:harden].tolist())))
    return defences


@dataclass(frozen=True)
class _Branch:
    hardened: Cut
    unstopped: int
    """The attacks that get through."""
    passed_over: frozenset[int]
    """The edges that earlier branches have dealt with."""


class _RankedAttacks:
    """A set of attacks is an integer with a bit for each, the highest bit for the strongest."""

    def __init__(self, values: dict[Cut, float]) -> None:
        self._cuts = sorted(values, key=values.__getitem__, reverse=True)[::-1]
        self.all = 2 ** len(self._cuts) - 1
        self._stopped_by: dict[int, int] = defaultdict(int)
        for bit, cut in enumerate(self._cuts):
            for edge in cut:
                self._stopped_by[edge] |= 1 << bit

    def strongest(self, attacks: int) -> Cut:
        return self._cuts[attacks.bit_length() - 1]

    def children(self, branch: _Branch, worst: Cut) -> list[_Branch]:
        """A branch for each edge of the worst attack. Those that stop the most come first."""
        left = {
            edge: branch.unstopped & ~self._stopped_by[edge]
            for edge in worst
            if edge not in branch.passed_over
        }
        edges = sorted(left, key=lambda edge: (left[edge].bit_count(), edge))
        return [
            _Branch((*branch.hardened, edge), left[edge], branch.passed_over.union(edges[:place]))
            for place, edge in enumerate(edges)
        ]
