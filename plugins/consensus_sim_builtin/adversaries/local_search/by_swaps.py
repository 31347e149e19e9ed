"""Local search by low-rank updates, restarted from seeds and from its own earlier results.

A *seed* is a small boundary less one item. A *piece* is a set that a restart adds to a *parent* cut
from the population: a rated seed, a part of another cut, or two random items.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import chain, pairwise

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim.searching import (
    BETTER,
    Found,
    LocalSearch,
    Neighbourhood,
    Population,
    SeedGenerator,
    Start,
    Swaps,
    one_thread,
)
from consensus_sim_builtin.adversaries.local_search.pieces import Pieces
from consensus_sim_builtin.adversaries.local_search.seeds.minimum_cuts import MinimumCuts
from consensus_sim_builtin.adversaries.local_search.table_swaps import TableSwaps

# Each round of a search finds new seeds near the ELITE_CUTS best cuts, and then climbs.
_ONE_ROUND_WORK = 2e8
ELITE_CUTS = 3
_RATING_SHARE = 1 / 3

# The chances of the ways to mix a piece into a parent.
_DRAWN_PIECES = 0.85
_WITHOUT_THE_PARENT = 0.07
_SHIFTS_IN_A_ROW = (1, 4)
_SHIFT_COST_AN_ITEM = 100
_ITEMS_A_PIECE = 8
"""A restart draws about one piece for this many items of the budget."""


class SwapSearch(ABC):
    """Searches among the items of `problem.swaps()`, and passes each new best cut to `offer`."""

    rounds = 10
    seed_share = 0.15
    """The share of each round's work that goes to finding seeds."""
    piece_chance = 0.3
    """The chance that a restart is from a piece alone, which fades to 0 over the search."""
    shift_chance = 0.65
    """The chance that any other restart shifts a boundary of its parent."""
    crossover_chance = 0.7
    """The chance that a piece which is mixed into a parent is a part of another cut."""

    def __init__(self, problem: Problem, rng: Generator, offer: Callable[[Cut], None]) -> None:
        self._problem = problem
        self._rng = rng
        self._offer = offer
        self._search = LocalSearch(problem.capacity, rng)
        self._pieces = Pieces(rng)
        self._offered = Found(0.0, [])

    @property
    def restarts(self) -> int:
        return self._search.restarts

    def cuts(self) -> list[Cut]:
        """Return the best cut of each kind so far (see `Population`), the strongest first."""
        return [self._cut(member.places) for member in self._population.members]

    def pieces(self) -> list[Cut]:
        """Return the seeds that have been rated, the most promising first."""
        return list(map(self._cut, self._pieces.by_odds))

    def climb_from(self, cuts: Sequence[Cut]) -> None:
        """Improve each of these cuts until no single addition, removal or swap helps."""
        self._include(cuts)
        swaps = self._swaps
        exact = self._exact_neighbourhood()
        for cut in cuts:
            reached = self._search.climb_from(exact, swaps.independent(swaps.places(cut)))
            if swaps.baseline + reached.gain > (swaps.baseline + self._offered.gain) * BETTER:
                self._offered = reached
                self._offer(self._cut(reached.places))

    def explore(self, work: float) -> None:
        """Mix seeds into good cuts and climb again, for `work` estimated nanoseconds."""
        self._evolve(*self._schedule(work), whole_work=work)

    def shift_boundaries(self, work: float) -> None:
        """Restart only by shifting the boundaries of the population's cuts, for this much work."""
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
    def _population(self) -> Population:
        return self._search.population

    @property
    @abstractmethod
    def _swaps(self) -> Swaps: ...

    @abstractmethod
    def _include(self, cuts: Sequence[Cut]) -> None:
        """Make sure that the swaps cover these cuts."""

    @abstractmethod
    def _minimum_cuts(self) -> MinimumCuts: ...

    @abstractmethod
    def _neighbourhood(self, work: float) -> Neighbourhood:
        """Return the quickest neighbourhood for restarts that take `work` in all."""

    @abstractmethod
    def _shifted(self, cut: list[int]) -> Start:
        """Return the cut with one of its boundaries moved by a few nodes."""

    def _exact_neighbourhood(self) -> Neighbourhood:
        return TableSwaps(self._problem, self._swaps)

    def _schedule(self, work: float) -> tuple[int, float, int]:
        """Return the number of rounds, the work of each, and how many best cuts get seeds."""
        rounds = self.rounds if work > _ONE_ROUND_WORK else 1
        return rounds, work / rounds, ELITE_CUTS

    def _widen(self, seeds: list[Cut], work: float) -> None:  # noqa: B027
        """Where the swaps cover a shortlist that can grow, take in more of the seeds."""

    @one_thread()
    def _evolve(
        self, rounds: int, share: float, elite: int, *, whole_work: float, begun: float = 0
    ) -> None:
        """Run rounds of `share` work each, which find seeds near the `elite` best cuts and climb.

        The population is treated as if the share `begun` of its search were already done.
        """
        if self._problem.out_of_time():
            return
        minimum_cuts = self._minimum_cuts()
        generators = [self._piece_alone, self._shift, self._piece_in_the_parent]
        for stage in pairwise(np.linspace(begun, 1, rounds + 1).tolist()):
            seeds = minimum_cuts.near(self.cuts()[:elite], share * self.seed_share)
            if self._problem.out_of_time():
                return
            seeds = [seed for seed in seeds if len(seed) <= self._problem.capacity]
            self._widen(seeds, share)
            self._pieces.rate(seeds, self._swaps, share * _RATING_SHARE)
            climbing = share * (1 - self.seed_share)
            self._restart(generators, self._neighbourhood(whole_work), climbing, stage)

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
        # Drop up to two of the parent's items. Their partners then gain little, and go too.
        return self._legal(piece, rng.permutation(parent).tolist()[rng.integers(3) :])

    def _new_piece(self) -> list[int]:
        rng = self._rng
        members = self._population.members
        other = members[rng.integers(len(members))].places
        if other and rng.random() < self.crossover_chance:
            closeness = self._swaps.closeness(other)[rng.integers(len(other))]
            size = rng.integers(2, max(3, len(other) // 2))
            return [other[k] for k in np.argsort(-closeness, kind="stable")[:size]]
        if self._pieces.by_odds and rng.random() < _DRAWN_PIECES:
            count = rng.geometric(min(0.7, _ITEMS_A_PIECE / self._problem.capacity))
            return self._pieces.draw(count)
        places: list[int] = rng.integers(len(self._swaps.items), size=2).tolist()
        return places

    def _legal(self, piece: list[int], others: list[int]) -> Start:
        """Return a start of the piece and `others`, less any place that would split the network."""
        piece = list(dict.fromkeys(piece))[: self._problem.capacity]
        whole = self._swaps.independent([*piece, *others])
        kept = len(set(piece).intersection(whole))
        return Start(whole[:kept], whole[kept:])

    def _cut(self, places: list[int]) -> Cut:
        return tuple(sorted(self._swaps.items[places].tolist()))
