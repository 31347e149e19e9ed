"""Links that lower a quadratic form most, without regard to any attacker."""

import numpy as np
from numpy.random import Generator

from consensus_sim.design.candidates import Candidates
from consensus_sim.network.editing import Link
from consensus_sim.numerics.link_updates import LinkUpdates
from consensus_sim.numerics.pools import LARGEST_POOL
from consensus_sim.problem import Problem

Links = tuple[Link, ...]
"""Ascending."""

_POOL_WORK = 3e9
"""The multiplications that the solves for one pool may take."""
_POOL_WORK_A_SECOND = 1e8
"""Under a time limit, a pool takes about a third of the time that is left."""
_SMALLEST_POOL = 48
_POOLS = 3
"""Where a pool cannot hold all nodes, each later one is drawn round the links so far."""
_WORK = 1.1e9
"""The nanoseconds, by estimate, for improving on the greedy links."""
_CALL_COST = 1e5
_COST_A_PAIR = 2.5
"""The nanoseconds of an update or a table: in any case, and for each pair of the pool."""
_BETTER = 1 + 1e-9
"""A gain must be higher by this factor to count, so that rounding breaks no tie."""
_MOST_DROPPED = 3
_MOST_FAILURES = 300


def plain_designs(
    problem: Problem, candidates: Candidates, size: int, rng: Generator
) -> list[Links]:
    """Greedy's first link, first two and so on, and last the best `size` links that were found."""
    form = problem.form_after(())
    work = min(_POOL_WORK, _POOL_WORK_A_SECOND * problem.seconds_left)
    room = int(np.clip(work / form.circuit.solve_cost, _SMALLEST_POOL, LARGEST_POOL))
    designs: list[Links] = []
    best: Links = ()
    for _ in range(_POOLS):
        problem.report("weighing new links")
        nodes = candidates.pool(form, room, rng, near=best)
        updates = candidates.updates(form, nodes)
        search = _Search(problem, updates, rng)
        search.take([(i, j) for i, j in np.searchsorted(nodes, best).tolist()])
        while len(search.pairs) < size and search.add_best():
            designs.append(search.links())
        search.improve()
        best = search.links()
        designs = [*(each for each in designs if each != best), best]
        if len(nodes) < room or len(nodes) == problem.network.node_count or problem.out_of_time():
            break
    return designs


class _Search:
    """Works on pairs of places in the pool."""

    def __init__(self, problem: Problem, updates: LinkUpdates, rng: Generator) -> None:
        self.pairs: list[Link] = []
        self._problem = problem
        self._updates = updates
        self._rng = rng
        self._step_cost = _CALL_COST + _COST_A_PAIR * len(updates.nodes) ** 2
        self._work = 0.0

    def links(self) -> Links:
        return tuple(sorted((i, j) for i, j in self._updates.nodes[self.pairs].tolist()))

    def add_best(self) -> bool:
        gain, pair = self._updates.best()
        self._work += self._step_cost
        if gain > 0:
            self.take([*self.pairs, pair])
        return gain > 0

    def take(self, pairs: list[Link]) -> None:
        """Make these the links."""
        for pair in set(self.pairs) ^ set(pairs):
            if pair in self.pairs:
                self._updates.remove(pair)
            else:
                self._updates.add(pair)
            self._work += self._step_cost
        self.pairs = list(pairs)

    def improve(self) -> None:
        """Choose each link anew in turn, and then a few together, from a random node."""
        if len(self.pairs) < 2:
            return
        self._work = 0
        self._climb()
        failures = 0
        patience = min(_MOST_FAILURES, len(self.pairs) * len(self._updates.nodes))
        while not self._is_done and failures < patience:
            before = self.pairs
            lowered = self._updates.lowered
            self._perturb()
            if self._updates.lowered > lowered * _BETTER:
                failures = 0
                self._climb()
            else:
                failures += 1
                self.take(before)

    @property
    def _is_done(self) -> bool:
        return self._work > _WORK or self._problem.out_of_time()

    def _climb(self) -> None:
        unchanged = 0
        while unchanged < len(self.pairs) and not self._is_done:
            self._problem.report("choosing each link anew", min(1, self._work / _WORK))
            lowered = self._updates.lowered
            self.take(self.pairs[1:])
            self.add_best()
            unchanged = 1 if self._updates.lowered > lowered * _BETTER else unchanged + 1

    def _perturb(self) -> None:
        rng = self._rng
        size = len(self.pairs)
        order = rng.permutation(size).tolist()
        dropped = rng.integers(2, _MOST_DROPPED + 1)
        self.take([self.pairs[k] for k in order[dropped:]])
        gain, pair = self._updates.best_partner(int(rng.integers(len(self._updates.nodes))))
        if gain > 0:
            self.take([*self.pairs, pair])
        while len(self.pairs) < size and self.add_best():
            pass
        if gain > 0:  # The random link has done its work, which was to move the others.
            self.take([each for each in self.pairs if each != pair])
            self.add_best()
