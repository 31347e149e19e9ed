"""What the search by swaps does differently for edges: shortlists, a compiled climb, islands."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, islice

import numpy as np
from numpy.random import Generator

from consensus_sim import CompilerError, Cut, Problem, Updates
from consensus_sim.searching import Neighbourhood, Start
from consensus_sim_builtin.adversaries import sizes
from consensus_sim_builtin.adversaries.local_search.by_swaps import ELITE_CUTS, SwapSearch
from consensus_sim_builtin.adversaries.local_search.compiled_swaps import CompiledSwaps
from consensus_sim_builtin.adversaries.local_search.pieces import Pieces
from consensus_sim_builtin.adversaries.local_search.seeds.boundary_shifts import BoundaryShifts
from consensus_sim_builtin.adversaries.local_search.seeds.edge_cuts import EdgeCuts
from consensus_sim_builtin.adversaries.local_search.table_swaps import TableSwaps
from consensus_sim_builtin.arrays import Ints

_SHORTLIST_SHARE = 2.5
"""The extra work on a shortlist, as a multiple of a round's. Solves, not climbs, are the limit."""
_ADDED_EDGES = (4, 400)

_GRADIENT_SHARE = 0.3
_GAIN_SHARE = 0.1
"""The shares of WIDEST_TABLE for the edges of highest gradient, and of highest gain after a cut."""
_NARROWED_SHARE = 0.4
"""The share of the work left to a narrowed search. The exact gains of all edges took the rest."""
_POOL_SHARE_OF_PIECES = 0.6
_PATIENCE = 20
"""The tabu search after a compiled climb ends after this many moves without a better cut."""
_GUIDE_SPREAD = 0.03
"""Without a tabu search, a strong cut needs many restarts to be refined, so it gets them early."""

_ISLANDS = 4
_ISLAND_ROUNDS = 2
_ISLAND_PATIENCE = 10
"""An island is there to find new kinds of cut, so it makes more and shorter tabu searches."""
_ISLANDS_SHARE = 0.38
"""The share of the work that the islands get together, before their populations are merged."""
_MERGED_ROUNDS = 4
_MERGED_STAGE = 0.55
_MERGED_SEED_SHARE = 0.04
"""The merged population mostly refines: it begins late in its search, and finds few new seeds."""


class EdgeSearch(SwapSearch):
    """The search by swaps among edges.

    Pass `is_a_guide` if the problem only approximates the objective. A weaker local optimum may
    then be the best cut, so the search keeps to plain climbs, which stop at each one.
    """

    def __init__(
        self,
        problem: Problem,
        rng: Generator,
        offer: Callable[[Cut], None],
        *,
        is_a_guide: bool = False,
    ) -> None:
        super().__init__(problem, rng, offer)
        self._patience = 0 if is_a_guide else _PATIENCE
        if is_a_guide:
            self._population.first_spread = _GUIDE_SPREAD
        self._updates = problem.updates()
        self._is_narrowed = False
        self._shifts: tuple[Updates, BoundaryShifts] | None = None

    def explore(self, work: float) -> None:
        """Explore on islands if there is time for thousands of compiled tabu searches."""
        problem = self._problem
        sees_all_edges = problem.sees_all_edges and not self._is_narrowed
        has_tabu_searches = self._patience and problem.costs is None
        if sees_all_edges and has_tabu_searches and work >= sizes.ISLAND_WORK:
            self._explore_on_islands(work)
        else:
            super().explore(work)

    @property
    def _swaps(self) -> Updates:
        return self._updates

    def _include(self, cuts: Sequence[Cut]) -> None:
        if not self._is_narrowed:
            self._updates = self._problem.updates([edge for cut in cuts for edge in cut])
            if len(self._updates.edges) > sizes.WIDEST_TABLE:
                self._narrow(cuts)

    def _minimum_cuts(self) -> EdgeCuts:
        return EdgeCuts(self._problem, self._rng)

    def _schedule(self, work: float) -> tuple[int, float, int]:
        rounds, share, elite = super()._schedule(work)
        if self._is_narrowed:
            return 1, work * _NARROWED_SHARE, 1
        if self._problem.sees_all_edges:
            return rounds, share, elite
        rounds = int(np.clip(work / self._updates.solve_cost, 1, rounds))
        return rounds, work / rounds, 1

    def _neighbourhood(self, work: float) -> Neighbourhood:
        problem = self._problem
        is_long = work >= sizes.COMPILED_WORK and problem.network.edge_count >= sizes.COMPILED_EDGES
        if is_long and problem.costs is None and problem.has_time_to_compile():
            with suppress(CompilerError):
                return CompiledSwaps(
                    problem, self._updates, self._pool(), self._patience, self._rng
                )
        return TableSwaps(problem, self._updates)

    def _shifted(self, cut: list[int]) -> Start:
        if self._shifts is None or self._shifts[0] is not self._updates:
            ends = self._problem.network.edges[self._updates.edges]
            self._shifts = self._updates, BoundaryShifts(ends, self._rng)
        return self._shifts[1].shifted(cut)

    def _explore_on_islands(self, work: float) -> None:
        """Explore with several separate populations (*islands*), and then with their union.

        At a large budget, one population soon gathers round the boundaries that it found first.
        Each island finds seeds of its own, so it may settle on other boundaries.
        """
        first_cuts = self._population.members
        island_cuts = []
        share = work * _ISLANDS_SHARE / _ISLANDS / _ISLAND_ROUNDS
        self._patience = _ISLAND_PATIENCE
        for _ in range(_ISLANDS):
            self._search.repopulate(first_cuts)
            self._pieces = Pieces(self._rng)
            self._evolve(_ISLAND_ROUNDS, share, ELITE_CUTS, whole_work=work)
            island_cuts += self._population.members
        self._search.repopulate(island_cuts)
        self._patience = _PATIENCE
        self.seed_share, self.piece_chance = _MERGED_SEED_SHARE, 0
        share = work * (1 - _ISLANDS_SHARE) / _MERGED_ROUNDS
        self._evolve(_MERGED_ROUNDS, share, ELITE_CUTS, whole_work=work, begun=_MERGED_STAGE)

    def _pool(self) -> Ints:
        """Return the places of the good cuts and pieces, and those that do well in a swap."""
        updates = self._updates
        if len(updates.edges) <= sizes.COMPILED_POOL:
            return np.arange(len(updates.edges))
        cuts = [member.places for member in self._population.members]
        in_pieces = dict.fromkeys(chain(*cuts, *self._pieces.by_odds))
        tables = (updates.swaps(cut)[1] for cut in [[], *cuts[:ELITE_CUTS]])
        ranked = [
            np.argsort(-table.max(axis=0), kind="stable")[: sizes.COMPILED_POOL] for table in tables
        ]
        wanted = chain(
            *cuts,
            islice(in_pieces, int(sizes.COMPILED_POOL * _POOL_SHARE_OF_PIECES)),
            np.transpose(ranked).ravel().tolist(),
        )
        return np.fromiter(
            islice(dict.fromkeys(wanted), max(sizes.COMPILED_POOL, 4 * len(cuts[0]))), np.intp
        )

    def _narrow(self, cuts: Sequence[Cut]) -> None:
        """Search only these cuts' edges, the steepest ones, and those that add most to the last."""
        problem = self._problem
        wanted = [edge for cut in cuts for edge in cut]
        kinds = (problem.gradient(), _GRADIENT_SHARE), (problem.gains(cuts[-1]), _GAIN_SHARE)
        for scores, share in kinds:
            count = int(share * sizes.WIDEST_TABLE)
            wanted += np.argsort(-scores, kind="stable")[:count].tolist()
        self._updates = self._updates.only(np.unique(self._updates.places(wanted)))
        self._is_narrowed = True

    def _widen(self, seeds: list[Cut], work: float) -> None:
        """Shortlist more seeds, and the edges that would add most to the best cut."""
        if self._problem.sees_all_edges:
            return
        count = int(np.clip(work * _SHORTLIST_SHARE / self._updates.solve_cost, *_ADDED_EDGES))
        known = set(self._updates.edges.tolist())
        fresh = list(dict.fromkeys(edge for seed in seeds for edge in seed if edge not in known))
        self._problem.updates(fresh[:count])
        self._problem.gains(self._cut(self._population.best.places))
        self._updates = self._problem.updates()
