"""Links that lower a quadratic form most, without regard to any attacker."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from consensus_sim.defence.candidates import Candidates
from consensus_sim.network.editing import Link
from consensus_sim.numerics.updates.link_updates import LinkUpdates, ModeLinkUpdates
from consensus_sim.problem import Problem
from consensus_sim.runtime import sizes
from consensus_sim.searching import Found, LocalSearch, Neighbourhood, Start

Links = tuple[Link, ...]
"""New links, in ascending order."""

_POOL_WORK = 3e9
"""The multiplications that the solves for one pool may take."""
_POOL_WORK_A_SECOND = 1e8
"""Under a time limit, a pool takes about a third of the time that is left."""
_SMALLEST_POOL = 48
_POOLS = 3
"""If a pool cannot hold all nodes, this many are tried, each near the links chosen so far."""
_WORK = 1.1e9
"""The nanoseconds, by estimate, for improving on the greedy links."""
_WORK_A_LINK = 6e6
"""The further work for each link, which lets a large design be chosen anew a few times."""
_STAGE = 200
"""More links than this are chosen in stages, each on the network that the stages before it left."""
_CALL_COST = 1e5
_MODES_COST = 4e5
_UPDATE_COST = 1.0
_RATING_COST = 8
"""Estimated nanoseconds: for any call, for an update of the modes, for each matrix entry that is
updated, and for each pair that is rated."""
_MOST_DROPPED = 3
_MOST_FAILURES = 300


def plain_designs(
    problem_with: Callable[[Links], Problem],
    candidates: Candidates,
    size: int,
    rng: Generator,
    thoroughness: float,
) -> list[Links]:
    """Return the greedy designs of 1, 2, ... links, and last the best design of `size` links."""
    designs: list[Links] = []
    for done in range(0, size, _STAGE):
        built = designs[-1] if designs else ()
        problem = problem_with(built)
        improves = size <= _STAGE and thoroughness >= 1
        stage = _stage(problem, candidates, min(_STAGE, size - done), rng, improves)
        designs += [tuple(sorted(built + links)) for links in stage]
        if not stage[-1] or problem.out_of_time():
            break
    return designs or [()]


def _stage(
    problem: Problem, candidates: Candidates, size: int, rng: Generator, improves: bool
) -> list[Links]:
    """Return greedy designs of up to `size` links. If `improves`, refine the last one."""
    form = problem.form_after(())
    work = min(_POOL_WORK, _POOL_WORK_A_SECOND * problem.seconds_left)
    room = int(np.clip(work / form.circuit.solve_cost, _SMALLEST_POOL, sizes.POOL_NODES))
    designs: list[Links] = []
    best: Links = ()
    for _ in range(_POOLS):
        problem.report("weighing new links")
        nodes = candidates.pool(form, room, rng, near=best)
        resistances = candidates.resistances(form, nodes)
        updates = (
            ModeLinkUpdates(form, nodes, resistances, size, rng)
            if problem.has_modes and form.circuit.network.freedom
            else LinkUpdates(form, nodes, resistances)
        )
        links = _Links(problem, updates, size, rng)
        found = links.grown(links.places(best), designs)
        if improves and len(found.places) > 1:
            found = links.improved_further(found, _WORK + _WORK_A_LINK * size)
        best = links.links(found.places)
        designs = [*(each for each in designs if each != best), best]
        has_all = len(nodes) < room or len(nodes) == problem.network.node_count
        if has_all or not improves or problem.out_of_time():
            break
    return designs


class _Links(Neighbourhood):
    """The local search over links within a pool. A place codes a pair of the pool's nodes."""

    promising = 1.0

    def __init__(self, problem: Problem, updates: LinkUpdates, size: int, rng: Generator) -> None:
        super().__init__(problem, size, baseline=0)
        self._updates = updates
        self._rng = rng
        self._count = len(updates.nodes)
        self._taken: set[int] = set()
        self._gains: dict[frozenset[int], float] = {}

    def places(self, links: Links) -> list[int]:
        return [
            i * self._count + j for i, j in np.searchsorted(self._updates.nodes, links).tolist()
        ]

    def links(self, places: list[int]) -> Links:
        pairs = self._updates.nodes[[divmod(place, self._count) for place in places]]
        return tuple(sorted((i, j) for i, j in pairs.tolist()))

    def grown(self, places: list[int], designs: list[Links]) -> Found:
        """Add links greedily up to the full size, and append each set on the way to `designs`."""
        found = self.filled(places)
        sizes = range(len(places) + 1, len(found.places) + 1)
        designs += [self.links(found.places[:size]) for size in sizes]
        return found

    def improved_further(self, found: Found, work: float) -> Found:
        """Choose each link anew, and then a few links at a time."""
        search = LocalSearch(self.size, self._rng)
        self.work = 0
        search.climb_from(self, found.places, work)
        patience = min(_MOST_FAILURES, self.size * self._count)
        search.restart(self, [self.perturbed], work - self.work, patience=patience)
        return search.population.best

    def filled(self, places: list[int], barred: int | None = None) -> Found:
        """Add the best links to `places` up to the full size. Even `barred` may be chosen."""
        places = list(places)
        self._take(places)
        while len(places) < self.size and not (places and self.problem.out_of_time()):
            gain, (one, other) = self._updates.best()
            self.work += _CALL_COST + _RATING_COST * self._updates.rated_pairs
            if gain <= 0:
                break
            places.append(one * self._count + other)
            self._take(places)
        # The first gain of a set stands, so that rounding cannot make it beat itself.
        return Found(self._gains.setdefault(frozenset(places), self._updates.lowered), places)

    def begun(self, start: Start) -> Found:
        """Complete `start`, then choose its fixed link anew, which only served to perturb it."""
        found = super().begun(start)
        return self.filled(found.places[len(start.fixed) :]) if start.fixed else found

    def perturbed(self, parent: list[int], done: float) -> Start:
        """Return the parent less two or three links, plus the best link from a random node."""
        rng = self._rng
        others = rng.permutation(parent).tolist()[rng.integers(2, _MOST_DROPPED + 1) :]
        self._take(others)
        gain, (one, other) = self._updates.best_partner(int(rng.integers(self._count)))
        return Start([one * self._count + other] if gain > 0 else [], others)

    @property
    def _update_cost(self) -> float:
        own = _MODES_COST if self.problem.has_modes else _UPDATE_COST * self._count**2
        return _CALL_COST + own + _UPDATE_COST * self._count**2

    def _take(self, places: list[int]) -> None:
        """Add and remove links until the low-rank updates hold exactly these `places`."""
        for place in self._taken.symmetric_difference(places):
            change = self._updates.remove if place in self._taken else self._updates.add
            change(divmod(place, self._count))
            self.work += self._update_cost
        self._taken = set(places)
