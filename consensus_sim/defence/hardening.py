"""Choosing what to harden. A better defence must stop the worst attack, so branch on its items."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from consensus_sim.defence.known_attacks import Keys, keys_of
from consensus_sim.defence.measures import Measures
from consensus_sim.defence.min_max import MinMax, is_lower

_MOST_VISITS = 20_000
"""A search that seeks no proof visits at most this many branches, so that choosing the next defence
costs less than attacking it."""
_QUESTIONS = (2, 25)
_QUESTION_WORK = 5e4
"""Without a proof, the adversary is asked _QUESTION_WORK / edges times for each item to harden,
clipped to the range _QUESTIONS."""
_SMALLER_ALLOWANCES = 5
"""The defences below the size asked for share the questions of at most this many items."""
_BETWEENNESS_WORK = 2e8
_BETWEENNESS_PACE = 1e6
"""Betweenness costs nodes × edges. That may come to _BETWEENNESS_WORK, which is a few seconds, and
to _BETWEENNESS_PACE for each second that is left of a time limit."""


@dataclass
class HardeningSearch:
    """The search for what to harden on one `design`, which is a choice of new links.

    If `is_exhaustive`, the search goes on until the known attacks rule out every other defence.
    """

    min_max: MinMax
    design: Measures
    is_exhaustive: bool
    settled: set[int] = field(default_factory=set)
    """The sizes at which no other defence can be better."""

    def search(self, most: int) -> None:
        """Find the best defence of each size up to `most`."""
        min_max = self.min_max
        min_max.is_hardening = most > 0
        if not min_max.tried.get(self.design):
            min_max.test(self.design, fully=True)
        if most and not self.is_exhaustive and min_max.thoroughness >= 1:
            for hardened in self._rules_of_thumb(most):
                if not min_max.intact.out_of_time():
                    min_max.test(replace(self.design, hardened=hardened), fully=False)
        edge_count = max(1, min_max.intact.network.edge_count)
        usual = np.clip(_QUESTION_WORK / edge_count, *_QUESTIONS)
        allowance = math.ceil(min_max.thoroughness * usual)
        # The size asked for comes first, in case time runs out; its attacks serve the rest.
        self._improve(most, allowance * most)
        for size in range(most):
            self._improve(size, allowance * min(most, _SMALLER_ALLOWANCES) // most)
        # An attack that was found later may beat the defence that was chosen for an earlier size.
        for size in range(most + 1):
            self._improve(size, 0)

    def best(self, size: int) -> Measures:
        return self.min_max.best(partial(self._fits, size)) or self.design

    def reply(self, size: int, below: float) -> Measures | None:
        """Return the best defence of this `size` against the known attacks, if it beats `below`."""
        if not size:
            return self.design if is_lower(self.min_max.bound(self.design, below), below) else None
        values = self.min_max.attacks_on(self.design)
        attacks = _RankedAttacks(values)
        found = None
        stack = [_Branch((), attacks.all, frozenset())] if values else []
        visits = 0
        while stack and not self.min_max.intact.out_of_time():
            branch = stack.pop()
            visits += 1
            worst = attacks.strongest(branch.unstopped)
            if is_lower(values[worst], below):
                found = replace(self.design, hardened=frozenset(branch.hardened))
                below = values[worst]
            if len(branch.hardened) < size and (self.is_exhaustive or visits <= _MOST_VISITS):
                stack += reversed(attacks.children(branch, worst))
        return found

    def _improve(self, size: int, questions: int) -> None:
        allowed = math.inf if self.is_exhaustive else questions
        replies = partial(self.reply, size)
        if self.min_max.improve(replies, partial(self._fits, size), allowed) and self.is_exhaustive:
            self.settled.add(size)

    def _fits(self, size: int, measures: Measures) -> bool:
        return len(measures.hardened) <= size and measures.design == self.design

    def _rules_of_thumb(self, size: int) -> list[Keys]:
        """Return two guesses: the strongest attack's items, and those of highest betweenness."""
        problem = self.min_max.problem_on(self.design)
        network = problem.network
        (first_attack,) = self.min_max.strongest(self.design)
        defences = [first_attack[:size]]
        affordable = min(_BETWEENNESS_WORK, _BETWEENNESS_PACE * problem.seconds_left)
        if network.node_count * network.edge_count <= affordable:
            scores = problem.by_target(problem.backend.edge_betweenness(network))
            ranked = np.argsort(-scores, kind="stable")
            defences.append(ranked[problem.removable[ranked]][:size].tolist())
        return [keys_of(problem, items) for items in defences if items]


@dataclass(frozen=True)
class _Branch:
    hardened: tuple[int, ...]
    unstopped: int
    """The attacks that avoid all the hardened items, as a bit set."""
    passed_over: frozenset[int]
    """The edges that earlier branches have dealt with."""


class _RankedAttacks:
    """Attacks in order of strength. A set of them is a bit set, with the strongest highest."""

    def __init__(self, values: dict[Keys, float]) -> None:
        self._cuts = sorted(values, key=values.__getitem__, reverse=True)[::-1]
        self.all = 2 ** len(self._cuts) - 1
        self._stopped_by: dict[int, int] = defaultdict(int)
        for bit, cut in enumerate(self._cuts):
            for edge in cut:
                self._stopped_by[edge] |= 1 << bit

    def strongest(self, attacks: int) -> Keys:
        return self._cuts[attacks.bit_length() - 1]

    def children(self, branch: _Branch, worst: Keys) -> list[_Branch]:
        """Return a branch for each edge of `worst`, first the edges that stop most attacks."""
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
