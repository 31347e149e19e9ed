"""Climbs among nodes. Each keeps to a small *pool* of candidates, so that its tables are quick."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from consensus_sim import Problem
from consensus_sim.searching import BETTER, Found, Neighbourhood, NodeUpdates, Start
from consensus_sim_builtin.adversaries.local_search.table_swaps import CALL_COST, TableSwaps
from consensus_sim_builtin.arrays import Floats

_POOL_COST = 20 * CALL_COST
_WEAK = 0.8
_SMALL_STEP = 0.03
"""A climb is given up when a move adds less than _SMALL_STEP of the highest gain so far, and leaves
the cut below _WEAK of that gain. Few such climbs end well, and they would take most of the time."""


class PooledSwaps(Neighbourhood):
    """Climbs among a start's own places and `candidates(start)`.

    The moves follow only the form's first `terms` terms, or all if that is None. The gain of a
    climb's result always counts them all.
    """

    promising = 0.9

    def __init__(
        self,
        problem: Problem,
        updates: NodeUpdates,
        candidates: Callable[[list[int]], list[int]],
        terms: int | None,
    ) -> None:
        super().__init__(problem, problem.capacity, updates.baseline)
        self._updates = updates
        self._candidates = candidates
        self._terms = terms
        self._whole_gain = cache(self._gain_by_all_terms)
        self._gain_before = -math.inf

    def climb(self, start: Start) -> Found:
        places = super().climb(start).places
        return Found(self._whole_gain(frozenset(places)), places)

    def filled(self, places: list[int], barred: int | None = None) -> Found:
        return self.begun(Start(places, []))

    def begun(self, start: Start) -> Found:
        self._gain_before = -math.inf
        self._choose_a_pool([*start.fixed, *start.others])
        found = self._table.begun(Start(*map(self._in_the_pool, start)))
        self._count_the_table_work()
        return Found(found.gain, self._pool[found.places].tolist())

    def improved(self, found: Found) -> Found | None:
        """Make the best move. A promising cut that has none left gets a pool chosen for itself."""
        step = found.gain - self._gain_before
        if found.gain < _WEAK * self._highest and step < _SMALL_STEP * self._highest:
            return None
        self._gain_before = found.gain
        better = self._best_move(found)
        if better is None and self.is_promising(found) and self._chosen_for != set(found.places):
            self._choose_a_pool(found.places)
            return self._best_move(found)
        return better

    def _best_move(self, found: Found) -> Found | None:
        better = self._table.improved(Found(found.gain, self._in_the_pool(found.places)))
        self._count_the_table_work()
        return better and Found(better.gain, self._pool[better.places].tolist())

    def _choose_a_pool(self, cut: list[int]) -> None:
        self.work += _POOL_COST
        self._chosen_for = set(cut)
        self._pool = np.unique([*cut, *self._candidates(cut)]).astype(np.intp)
        self._table = _NodeTable(self.problem, self._updates.only(self._pool, self._terms))

    def _in_the_pool(self, places: list[int]) -> list[int]:
        return list(map(int, np.searchsorted(self._pool, places)))

    def _count_the_table_work(self) -> None:
        self.work += self._table.work
        self._table.work = 0

    def _gain_by_all_terms(self, places: frozenset[int]) -> float:
        cut = sorted(places)
        self.work += self._updates.rows_cost(cut)
        return float(self._updates.drops_of(cut)[-1] - self.baseline)


class _NodeTable(TableSwaps):
    """Fills a cut without tables of swaps, since among nodes every row of a table is costly."""

    _swaps: NodeUpdates

    def _value(self, cut: list[int]) -> float:
        self.work += self._swaps.rows_cost(cut) / 2
        return self._swaps.value(cut)

    def _additions(self, cut: list[int]) -> Floats:
        self.work += self._swaps.additions_cost(len(cut))
        gains = self._swaps.additions(cut) - (BETTER - 1) * self.baseline
        return np.where(self._prices > self._left(cut), -np.inf, gains)
