"""Local search by swaps, restarted from small cuts and from a population of earlier results."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, islice
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from threadpoolctl import ThreadpoolController

from consensus_sim import CompilerError, Cut, Problem
from consensus_sim_builtin.adversaries.local_search.climbing import (
    BETTER,
    Climbed,
    CompiledClimber,
    PricedClimber,
    TableClimber,
)
from consensus_sim_builtin.adversaries.local_search.pieces import Pieces
from consensus_sim_builtin.adversaries.local_search.population import Population
from consensus_sim_builtin.adversaries.local_search.seeds import Seeds
from consensus_sim_builtin.arrays import Ints

# A search goes in rounds, each of which finds new seeds near the leading cuts, and then climbs.
_ROUNDS = 10
_ONE_ROUND_WORK = 2e8
_LEADERS = 3
_SEED_SHARE = 1 / 3
_RATING_SHARE = 1 / 3
_SHORTLIST_SHARE = 2.5
"""Of a round's work, on top of it. Where solves are that dear, climbs are not what limits it."""
_NEWCOMERS = (4, 400)

# Past so many edges a table of swaps is too slow, and the search keeps to some of them.
_WIDEST = 20_000
_BUSY = 6000
_BESIDE = 2000
_NARROWED_SHARE = 0.4
"""Of the work. The exact gains of all edges have had the rest by then."""

# Compiling takes seconds the first time, which only a long search on a sizeable network is worth.
_COMPILED_WORK = 1.2e9
_COMPILED_EDGES = 300
_POOL = 700
"""Few edges ever come near a strong cut, and a table of so many stays in the cache."""
_POOL_SHARE_OF_PIECES = 0.6

# The chances of each kind of restart, tried in this order. The first fades to 0 over the search.
_PIECE_ALONE = 0.3
_SHIFT = 0.25
_PART_OF_ANOTHER_CUT = 0.15
_DRAWN_PIECES = 0.85
_WITHOUT_THE_PARENT = 0.07
_SHIFTED_NODES = 4
"""On average."""
_SHIFTS_IN_A_ROW = (1, 4)
_SHIFT_COST_AN_EDGE = 100
_EDGES_A_PIECE = 8
"""A restart draws about one piece for every so many edges of the budget."""

_Climber: TypeAlias = TableClimber | PricedClimber | CompiledClimber


class Restarts:
    """Works on places in `problem.updates()`, and hands each new best cut to `offer`."""

    def __init__(self, problem: Problem, rng: Generator, offer: Callable[[Cut], None]) -> None:
        self.count = 0
        self._problem = problem
        self._rng = rng
        self._offer = offer
        self._updates = problem.updates()
        self._population = Population(Climbed(0.0, []), problem.capacity, rng)
        self._pieces = Pieces(rng)
        self._offered = Climbed(0.0, [])
        self._is_narrowed = False

    def cuts(self) -> list[Cut]:
        """The best cut of each kind so far, the strongest first."""
        return list(map(self._edges, self._population.members))

    def pieces(self) -> list[Cut]:
        """The seeds so far, the most promising first."""
        return [self._edges(Climbed(0, places)) for places in self._pieces.by_odds]

    def climb_from(self, cuts: Sequence[Cut]) -> None:
        """Improve each of these cuts until no single addition, removal or swap helps."""
        if not self._is_narrowed:
            self._updates = self._problem.updates([edge for cut in cuts for edge in cut])
        if len(self._updates.edges) > _WIDEST and not self._is_narrowed:
            self._narrow(cuts)
        updates = self._updates
        climber = self._climber(0)
        for cut in cuts:
            reached = climber.climb(updates.independent(updates.places(cut)))
            self._population.admit(reached)
            if updates.baseline + reached.gain > (updates.baseline + self._offered.gain) * BETTER:
                self._offered = reached
                self._offer(self._edges(reached))

    def explore(self, work: float) -> None:
        """Mix small cuts into good ones and climb again, for so much work."""
        problem = self._problem
        rounds = _ROUNDS if work > _ONE_ROUND_WORK else 1
        is_large = self._is_narrowed or not problem.sees_all_edges
        if self._is_narrowed:
            work *= _NARROWED_SHARE
            rounds = 1
        elif is_large:
            rounds = int(np.clip(work / self._updates.solve_cost, 1, rounds))
        share = work / rounds
        seeds = Seeds(problem, self._rng)
        for done in range(rounds):
            leaders = self.cuts()[: 1 if is_large else _LEADERS]
            found = seeds.near(leaders, share * _SEED_SHARE)
            if problem.out_of_time():
                return
            if not problem.sees_all_edges:
                self._widen(found, share * _SHORTLIST_SHARE)
            with _blas().limit(limits=1):  # Threads only slow products this small.
                self._pieces.rate(found, self._updates, share * _RATING_SHARE)
                climber = self._climber(work)
                while (spent := climber.work / (share * (1 - _SEED_SHARE))) < 1:
                    self._restart(climber, (done + spent) / rounds)
                    if problem.out_of_time():
                        break
            self.climb_from([self._edges(self._population.best)])

    def shift_boundaries(self, work: float) -> None:
        """Restart by shifts alone, from each kind of cut in turn, for so much work."""
        population = self._population
        with _blas().limit(limits=1):
            climber = self._climber(work)
            while climber.work < work and not self._problem.out_of_time():
                parent = population.members[self.count % len(population.members)]
                cut = parent.places
                for _ in range(self._rng.integers(*_SHIFTS_IN_A_ROW)):
                    if cut:
                        cut = self._updates.independent(chain(*self._shifted(cut)))
                        climber.work += _SHIFT_COST_AN_EDGE * len(self._updates.edges)
                population.admit(climber.climb(cut), parent)
                self.count += 1
                self._problem.report(f"restart {self.count:,}", climber.work / work)
        self.climb_from([self._edges(population.best)])

    def _restart(self, climber: _Climber, done: float) -> None:
        parent = self._population.pick(done)
        piece, others = self._mutation(parent.places, done)
        piece = self._updates.independent(piece)[: self._problem.capacity]
        reached = climber.climb(self._updates.independent([*piece, *others]), fixed=len(piece))
        self._population.admit(reached, parent if others else None)
        self.count += 1
        self._problem.report(f"restart {self.count:,}", done)

    def _mutation(self, cut: list[int], done: float) -> tuple[list[int], list[int]]:
        """The places to cut first, and those of the parent's cut that go with them."""
        rng = self._rng
        if rng.random() < _PIECE_ALONE * (1 - done) and (piece := self._pieces.next_untried()):
            return piece, []
        if cut and rng.random() < _SHIFT:
            return self._shifted(cut)
        piece = self._new_piece()
        if len(piece) >= self._problem.capacity or rng.random() < _WITHOUT_THE_PARENT:
            return piece, []
        # Losing an edge or two makes their partners worthless, so that all go together.
        return piece, rng.permutation(cut).tolist()[rng.integers(3) :]

    def _shifted(self, cut: list[int]) -> tuple[list[int], list[int]]:
        """The cut, with a few nodes beside it moved to its other side."""
        rng = self._rng
        ends = self._problem.network.edges[self._updates.edges]
        is_uncut = np.ones(len(ends), bool)
        is_uncut[cut] = False
        moved = np.zeros(self._problem.network.node_count, bool)
        reached = ends[rng.choice(cut)]
        for _ in range(rng.geometric(1 / _SHIFTED_NODES)):
            moved[rng.choice(reached[~moved[reached]])] = True
            crossing = moved[ends[:, 0]] != moved[ends[:, 1]]
            reached = ends[crossing & is_uncut].ravel()
            if not len(reached):
                break
        piece = rng.permutation(np.flatnonzero(crossing & is_uncut)).tolist()
        return piece, [place for place in cut if not crossing[place]]

    def _new_piece(self) -> list[int]:
        rng = self._rng
        members = self._population.members
        other = members[rng.integers(len(members))].places
        if other and rng.random() < _PART_OF_ANOTHER_CUT:
            return self._coupled_part(other)
        if self._pieces.by_odds and rng.random() < _DRAWN_PIECES:
            return self._pieces.draw(
                rng.geometric(min(0.7, _EDGES_A_PIECE / self._problem.capacity))
            )
        places: list[int] = rng.integers(len(self._updates.edges), size=2).tolist()
        return places

    def _coupled_part(self, cut: list[int]) -> list[int]:
        """One of the cut's places, with those that it works with most closely."""
        room = BETTER * np.eye(len(cut)) - self._updates.rows(cut)[0][:, cut]
        inverse = np.abs(np.linalg.inv(room))
        closeness = inverse[self._rng.integers(len(cut))] / np.sqrt(inverse.diagonal())
        size = self._rng.integers(2, max(3, len(cut) // 2))
        return [cut[k] for k in np.argsort(-closeness, kind="stable")[:size]]

    def _climber(self, work: float) -> _Climber:
        problem = self._problem
        if problem.costs is not None:
            return PricedClimber(problem, self._updates)
        is_long = work >= _COMPILED_WORK and problem.network.edge_count >= _COMPILED_EDGES
        if is_long and problem.has_time_to_compile():
            with suppress(CompilerError):
                return CompiledClimber(problem, self._updates, self._pool())
        return TableClimber(problem, self._updates)

    def _pool(self) -> Ints:
        """The places of the good cuts and pieces, and those that would do well in a swap."""
        updates = self._updates
        if len(updates.edges) <= _POOL:
            return np.arange(len(updates.edges))
        cuts = [member.places for member in self._population.members]
        in_pieces = dict.fromkeys(chain(*cuts, *self._pieces.by_odds))
        tables = (updates.swaps(cut)[1] for cut in [[], *cuts[:_LEADERS]])
        ranked = [np.argsort(-table.max(axis=0), kind="stable")[:_POOL] for table in tables]
        wanted = chain(
            *cuts,
            islice(in_pieces, int(_POOL * _POOL_SHARE_OF_PIECES)),
            np.transpose(ranked).ravel().tolist(),
        )
        return np.fromiter(islice(dict.fromkeys(wanted), max(_POOL, 4 * len(cuts[0]))), np.intp)

    def _narrow(self, cuts: Sequence[Cut]) -> None:
        """Keep to the edges of these cuts, the busiest ones, and the best beside the last cut."""
        problem = self._problem
        wanted = [edge for cut in cuts for edge in cut]
        for scores, count in ((problem.gradient(), _BUSY), (problem.gains(cuts[-1]), _BESIDE)):
            wanted += np.argsort(-scores, kind="stable")[:count].tolist()
        self._updates = self._updates.only(np.unique(self._updates.places(wanted)))
        self._is_narrowed = True

    def _widen(self, seeds: list[Cut], work: float) -> None:
        """Shortlist more seeds, and the edges that look good beside the best cut."""
        count = int(np.clip(work / self._updates.solve_cost, *_NEWCOMERS))
        known = set(self._updates.edges.tolist())
        fresh = list(dict.fromkeys(edge for seed in seeds for edge in seed if edge not in known))
        self._problem.updates(fresh[:count])
        self._problem.gains(self._edges(self._population.best))
        self._updates = self._problem.updates()

    def _edges(self, cut: Climbed) -> Cut:
        return tuple(sorted(self._updates.edges[cut.places].tolist()))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
