"""Local search by low-rank updates, restarted from seeds and from its own earlier results."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim.searching import (
    BETTER,
    Found,
    LocalSearch,
    Neighbourhood,
    SeedGenerator,
    Start,
    Swaps,
    one_thread,
)
from consensus_sim_builtin.adversaries.local_search.pieces import Pieces
from consensus_sim_builtin.adversaries.local_search.seeds.minimum_cuts import MinimumCuts
from consensus_sim_builtin.adversaries.local_search.table_swaps import TableSwaps

# A search goes in rounds, each of which finds new seeds near the leading cuts, and then climbs.
_ONE_ROUND_WORK = 2e8
LEADERS = 3
_RATING_SHARE = 1 / 3

# The chances of the ways to mix a piece into a parent.
_PART_OF_ANOTHER_CUT = 0.3
_DRAWN_PIECES = 0.85
_WITHOUT_THE_PARENT = 0.07
_SHIFTS_IN_A_ROW = (1, 4)
_SHIFT_COST_AN_ITEM = 100
_ITEMS_A_PIECE = 8
"""A restart draws about one piece for this many items of the budget."""


class SwapSearch(ABC):
    """Works on the places of `problem.swaps()`, and hands each new best cut to `offer`."""

    rounds = 10
    seed_share = 1 / 3
    """Of each round's work."""
    piece_chance = 0.3
    """The chance that a restart is from a piece alone, which fades to 0 over the search."""
    shift_chance = 0.5
    """The chance that any other restart shifts a boundary of its parent."""

    def __init__(self, problem: Problem, rng: Generator, offer: Callable[[Cut], None]) -> None:
        self._problem = problem
        self._rng = rng
        self._offer = offer
        self._search = LocalSearch(problem.capacity, rng)
        self._population = self._search.population
        self._pieces = Pieces(rng)
        self._offered = Found(0.0, [])

    @property
    def restarts(self) -> int:
        return self._search.restarts

    def cuts(self) -> list[Cut]:
        """The best cut of each kind so far, the strongest first."""
        return [self._cut(member.places) for member in self._population.members]

    def pieces(self) -> list[Cut]:
        """The seeds so far, the most promising first."""
        return list(map(self._cut, self._pieces.by_odds))

    def climb_from(self, cuts: Sequence[Cut]) -> None:
        """Improve each of these cuts until no single addition, removal or swap helps."""
        self._admit(cuts)
        swaps = self._swaps
        exact = self._exact_neighbourhood()
        for cut in cuts:
            reached = self._search.climb_from(exact, swaps.independent(swaps.places(cut)))
            if swaps.baseline + reached.gain > (swaps.baseline + self._offered.gain) * BETTER:
                self._offered = reached
                self._offer(self._cut(reached.places))

    @one_thread()
    def explore(self, work: float) -> None:
        """Mix seeds into good cuts and climb again, for this much work."""
        rounds, share, leaders = self._schedule(work)
        minimum_cuts = self._minimum_cuts()
        generators = [self._piece_alone, self._shift, self._piece_in_the_parent]
        for done in range(rounds):
            seeds = minimum_cuts.near(self.cuts()[:leaders], share * self.seed_share)
            if self._problem.out_of_time():
                return
            seeds = [seed for seed in seeds if len(seed) <= self._problem.capacity]
            self._widen(seeds, share)
            self._pieces.rate(seeds, self._swaps, share * _RATING_SHARE)
            climbing = share * (1 - self.seed_share)
            stage = done / rounds, (done + 1) / rounds
            self._restart(generators, self._neighbourhood(work), climbing, stage)

    def shift_boundaries(self, work: float) -> None:
        """Restart by shifts alone, from every kind of cut, for this much work."""
        neighbourhood = self._neighbourhood(work)

        def shifts(parent: list[int], done: float) -> Start:
            cut = parent
            for _ in range(self._rng.integers(*_SHIFTS_IN_A_ROW)):
                if cut:
                    cut = self._swaps.independent(chain(*self._shifted(cut)))
                    neighbourhood.work += _SHIFT_COST_AN_ITEM * len(self._swaps.items)
            return Start([], cut)

        self._restart([shifts], neighbourhood, work, (0, 0))

    @property
    @abstractmethod
    def _swaps(self) -> Swaps: ...

    @abstractmethod
    def _admit(self, cuts: Sequence[Cut]) -> None:
        """Make sure that the swaps cover these cuts."""

    @abstractmethod
    def _minimum_cuts(self) -> MinimumCuts: ...

    @abstractmethod
    def _neighbourhood(self, work: float) -> Neighbourhood:
        """The quickest one, for restarts of this much work in all."""

    @abstractmethod
    def _shifted(self, cut: list[int]) -> Start:
        """The cut, with one of its boundaries moved by a few nodes."""

    def _exact_neighbourhood(self) -> Neighbourhood:
        return TableSwaps(self._problem, self._swaps)

    def _schedule(self, work: float) -> tuple[int, float, int]:
        """The number of rounds, the work of each, and how many of the leading cuts get seeds."""
        rounds = self.rounds if work > _ONE_ROUND_WORK else 1
        return rounds, work / rounds, LEADERS

    def _widen(self, seeds: list[Cut], work: float) -> None:  # noqa: B027
        """Where the swaps cover a shortlist that can grow, take in more of the seeds."""

    def _restart(
        self,
        generators: Sequence[SeedGenerator],
        neighbourhood: Neighbourhood,
        work: float,
        stage: tuple[float, float],
    ) -> None:
        self._search.restart(neighbourhood, generators, work, stage=stage)
        self.climb_from([self._cut(self._population.best.places)])

    def _piece_alone(self, parent: list[int], done: float) -> Start | None:
        is_its_turn = self._rng.random() < self.piece_chance * (1 - done)
        piece = self._pieces.next_untried() if is_its_turn else []
        return self._legal(piece, []) if piece else None

    def _shift(self, parent: list[int], done: float) -> Start | None:
        is_its_turn = parent and self._rng.random() < self.shift_chance
        return self._legal(*self._shifted(parent)) if is_its_turn else None

    def _piece_in_the_parent(self, parent: list[int], done: float) -> Start:
        rng = self._rng
        piece = self._new_piece()
        if len(piece) >= self._problem.capacity or rng.random() < _WITHOUT_THE_PARENT:
            return self._legal(piece, [])
        # Losing an item or two makes their partners worthless, so that all go together.
        return self._legal(piece, rng.permutation(parent).tolist()[rng.integers(3) :])

    def _new_piece(self) -> list[int]:
        rng = self._rng
        members = self._population.members
        other = members[rng.integers(len(members))].places
        if other and rng.random() < _PART_OF_ANOTHER_CUT:
            closeness = self._swaps.closeness(other)[rng.integers(len(other))]
            size = rng.integers(2, max(3, len(other) // 2))
            return [other[k] for k in np.argsort(-closeness, kind="stable")[:size]]
        if self._pieces.by_odds and rng.random() < _DRAWN_PIECES:
            count = rng.geometric(min(0.7, _ITEMS_A_PIECE / self._problem.capacity))
            return self._pieces.draw(count)
        places: list[int] = rng.integers(len(self._swaps.items), size=2).tolist()
        return places

    def _legal(self, piece: list[int], others: list[int]) -> Start:
        """The piece, and those of the other places that split nothing with it."""
        piece = self._swaps.independent(list(dict.fromkeys(piece))[: self._problem.capacity])
        whole = self._swaps.independent([*piece, *others]) if others else piece
        return Start(whole[: len(piece)], whole[len(piece) :])

    def _cut(self, places: list[int]) -> Cut:
        return tuple(sorted(self._swaps.items[places].tolist()))
