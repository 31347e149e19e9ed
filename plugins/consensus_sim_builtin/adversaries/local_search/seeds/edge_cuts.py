"""Small sets of edges that would split the network, less one edge."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.local_search.seeds.minimum_cuts import MinimumCuts
from consensus_sim_builtin.arrays import Floats, Ints, Mask

_SINGLE_NODES = 100
_PARTS_A_FLOW = 12


class EdgeCuts(MinimumCuts):
    """Minimum edge cuts, with each edge's price as its capacity."""

    def __init__(self, problem: Problem, rng: Generator) -> None:
        super().__init__(problem, rng)
        self._conductances = problem.conductances
        self._prices = problem.prices
        self._found.update(self._boundaries(np.arange(self._size), _SINGLE_NODES))

    def _costs_of(self, problem: Problem) -> Floats:
        return np.asarray(problem.prices[self._edges])

    def _taken_by(self, cut: Cut) -> Mask:
        return np.isin(self._edges, cut)

    def _cut(self, supply: Floats, prices: Floats) -> tuple[Mask, Iterator[tuple[Cut, float]]]:
        n = self._size
        groups = np.arange(n)
        tails = np.concatenate([self._i, self._j, np.where(supply > 0, n, groups)])
        heads = np.concatenate([self._j, self._i, np.where(supply > 0, groups, n + 1)])
        side = self._source_side(tails, heads, np.r_[prices, prices, np.abs(supply)], n + 2)
        inside = side[self._i] == side[self._j]
        return ~inside, self._boundaries(self._parts(inside), _PARTS_A_FLOW)

    def _boundaries(self, parts: Ints, count: int) -> Iterator[tuple[Cut, float]]:
        """Yield a seed and its estimated gain for each of the `count` most promising parts."""
        total = int(parts.max()) + 1
        crossing = np.flatnonzero(parts[self._i] != parts[self._j])
        owners = parts[np.concatenate([self._i[crossing], self._j[crossing]])]
        edges = np.tile(self._edges[crossing], 2)
        order = np.lexsort((-self._conductances[edges], owners))
        owners = owners[order]
        edges = edges[order]
        conductances = self._conductances[edges]
        sizes = np.bincount(owners, minlength=total)
        rank = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
        taken = rank < np.minimum(sizes - 1, self._problem.capacity)[owners]
        before = np.bincount(owners, conductances, total) + 1e-100
        after = np.bincount(owners, conductances * ~taken, total) + 1e-100
        gains = self._imbalances(parts) * (1 / after - 1 / before)
        for part in np.argsort(-gains, kind="stable")[:count]:
            if gains[part] > 0:
                seed = edges[taken & (owners == part)]
                seed = seed[np.cumsum(self._prices[seed]) <= self._problem.purse]
                yield tuple(sorted(seed.tolist())), float(gains[part])
