"""Small sets of nodes that would split the network, less one node."""

from collections.abc import Iterable, Iterator

import numpy as np

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.local_search.seeds.minimum_cuts import MinimumCuts
from consensus_sim_builtin.arrays import Floats, Mask

_PARTS_A_FLOW = 3
_SPARE = 2
"""A boundary may have this many nodes more than can be lost, since most of it still hurts."""
_NOISE = 0.5
"""The σ of the log-normal noise on each node's conductance, which varies the node to spare."""


class VertexCuts(MinimumCuts):
    """Minimum vertex cuts by node splitting: node v is an arc v → n + v, and only those are cut."""

    flow_factor = 2.0
    spectral_chance = 0.35
    remembers_uses = False  # Many boundaries share their hubs, so old counts would hide them all.

    def _costs_of(self, problem: Problem) -> Floats:
        """Return each node's price plus that of the trees hanging from it, which must go too."""
        prices = np.where(problem.removable, problem.prices, np.inf)
        if not problem.may_split:
            prices = _with_hanging_trees(problem, prices)
        is_alone = np.bincount(self._groups) == 1
        return np.where(is_alone, np.bincount(self._groups, prices), np.inf)

    def _taken_by(self, cut: Cut) -> Mask:
        return np.isin(np.arange(self._size), self._groups[list(cut)]) & np.isfinite(self._costs)

    def _cut(self, supply: Floats, prices: Floats) -> tuple[Mask, Iterator[tuple[Cut, float]]]:
        n = self._size
        groups = np.arange(n)
        source = 2 * n
        tails = np.r_[groups, n + self._i, n + self._j, np.where(supply > 0, source, n + groups)]
        heads = np.r_[n + groups, self._j, self._i, np.where(supply > 0, groups, source + 1)]
        capacities = np.r_[prices, np.full(2 * len(self._i), np.inf), np.abs(supply)]
        side = self._source_side(tails, heads, capacities, 2 * n + 2)
        taken = side[:n] & ~side[n : 2 * n] & np.isfinite(prices)
        return taken, self._boundaries(taken)

    def _boundaries(self, taken: Mask) -> Iterator[tuple[Cut, float]]:
        """Yield a seed and its estimated gain for each of the most promising parts."""
        problem = self._problem
        parts = self._parts(~(taken[self._i] | taken[self._j]))
        ends = np.r_[self._i, self._j]
        others = np.r_[self._j, self._i]
        leaving = taken[ends] & ~taken[others]
        nodes = problem.network.edges[self._edges].T.ravel()[leaving]
        conductances = np.tile(problem.conductances[self._edges], 2)[leaving]
        owners = parts[others[leaving]]
        imbalances = self._imbalances(parts)
        before = np.bincount(owners, conductances, len(imbalances))
        promise = imbalances * (before > 0) / np.bincount(owners, minlength=len(before)).clip(1)
        for part in np.argsort(-promise, kind="stable")[:_PARTS_A_FLOW]:
            around, places = np.unique(nodes[owners == part], return_inverse=True)
            if 1 < len(around) <= problem.capacity + _SPARE:
                holds = np.bincount(places, conductances[owners == part])
                order = np.argsort(-holds * self._rng.lognormal(0, _NOISE, len(holds)))
                count = min(len(around) - 1, problem.capacity)
                gain = imbalances[part] * (1 / holds[order[count:]].sum() - 1 / before[part])
                yield tuple(sorted(with_stranded(problem, around[order[:count]].tolist()))), gain


def with_stranded(problem: Problem, nodes: Iterable[int]) -> list[int]:
    """Return the nodes, and any parts that their loss cuts off, if small enough to take too."""
    nodes = list(nodes)
    if problem.may_split:
        return nodes
    parts = problem.network.components(problem.kept(nodes))
    sizes = np.bincount(parts)
    is_stranded = (parts != sizes.argmax()) & (sizes[parts] <= problem.capacity / 2)
    return list(dict.fromkeys([*nodes, *np.flatnonzero(is_stranded).tolist()]))


def _with_hanging_trees(problem: Problem, prices: Floats) -> Floats:
    """Return the prices after pruning leaves repeatedly, each adding its price to its neighbour."""
    network = problem.network
    prices = prices.copy()
    kept = np.ones(network.edge_count, bool)
    for _ in range(problem.capacity):
        is_leaf = (network.strengths(kept * 1.0) == 1)[network.edges] & kept[:, None]
        np.add.at(prices, network.edges[:, ::-1][is_leaf], prices[network.edges[is_leaf]])
        kept &= ~is_leaf.any(axis=1)
    return prices
