"""Seeds from randomised minimum cuts. The strongest attacks take all but one item of a boundary."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse import csgraph

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries import sizes
from consensus_sim_builtin.arrays import Floats, Ints, Mask

_SAMPLES = 16
"""This many random vectors stand in for many start vectors, or for all."""
_UNIT = 1000
"""SciPy's maximum flow needs integer capacities, so an edge of unit price gets this one."""
_FLOW_COST = 1e6
_FLOW_COST_AN_EDGE = 700

_PRICE_NOISE = (0.1, 0.4)
"""The range of σ for log-normal noise on capacities. More finds longer boundaries and detours."""
_DISCOUNTED = 0.45
"""The chance that the given cut's edges get a low capacity, to find variants of its boundaries."""
_DISCOUNT = 0.3
_SUPPLY_RANGE = (1 / 20, 2)
"""The range of the mean |supply|, in edges: from moving a few nodes across the cut, to all."""
_SPECTRAL_RANGE = (0.1, 1)
"""The same range for a supply in proportion to the potential."""
_BIASED_BETWEEN_ENDS = 0.7
"""The chance that `_between_ends` adds the bias, which draws the cut towards a large imbalance."""


class MinimumCuts(ABC):
    """Finds boundaries of edges or of nodes, and keeps them without their weakest members.

    Each node has a *supply*: the capacity of its arc from the source, or if negative to the sink.
    The *bias* is a supply in proportion to z, and a set's *imbalance* is its sum of z. The flows go
    straight to SciPy, as there are hundreds and a backend would copy the graph for each.
    """

    flow_factor = 1.0
    """The time of one maximum flow, relative to that of a flow on the network's own edges."""
    spectral_chance = 0.0
    """The chance that the supply is the uncut network's potential, which slow modes dominate.

    Such a flow finds a short boundary near a spectral partition (Andersen and Lang, 2008).
    """
    remembers_uses = True
    """Whether the counts of how often each item was cut carry over from one batch of flows."""

    def __init__(self, problem: Problem, rng: Generator) -> None:
        self._problem = problem
        self._rng = rng
        network = problem.network
        on_edges = problem if problem.has_updates else problem.analogue
        self._guide = guide = replace(on_edges.sampled(rng, _SAMPLES), budget=network.edge_count)
        busy = guide.conductances * network.squared_drops(guide.potential())
        removable = np.flatnonzero(guide.removable)
        busiest = removable[np.argsort(-busy[removable], kind="stable")[: sizes.FLOW_EDGES]]
        self._groups = network.components(network.without(busiest))
        ends = self._groups[network.edges[busiest]]
        between = ends[:, 0] != ends[:, 1]
        self._edges = busiest[between]
        self._i, self._j = ends[between].T
        self._size = int(self._groups.max()) + 1
        self._hops = self._matrix(self._i, self._j)
        self._sources = self._by_group(guide.sources)
        self._forced = 4.0 * problem.capacity  # More than any boundary of interest costs.
        # Scale the costs so that the whole budget is `problem.capacity` units.
        self._costs = self._costs_of(problem) * problem.capacity / problem.purse
        self._uses = np.zeros(len(self._costs))
        self._found: dict[Cut, float] = {}

    def near(self, cuts: list[Cut], work: float) -> list[Cut]:
        """Spend `work` on more seeds, some of them near `cuts`. Return all so far, best first."""
        flows = work / self.flow_factor / (_FLOW_COST + _FLOW_COST_AN_EDGE * len(self._edges))
        if self._problem.capacity > 1:
            for cut in cuts:
                self._find(cut, int(flows / len(cuts)))
        return sorted(self._found, key=self._found.__getitem__, reverse=True)

    def _find(self, cut: Cut, flows: int) -> None:
        rng = self._rng
        counts = np.bincount(self._groups)[:, None]
        edges = self._guide.top_edges(~self._problem.kept(cut))
        potentials = [self._by_group(self._guide.potential(each)) / counts for each in ((), edges)]
        in_cut = self._taken_by(cut)
        self._uses *= self.remembers_uses
        supplies = [self._imbalance, self._imbalance_in_a_ball, self._between_balls]
        supplies += [self._between_ends] * 2
        for _ in range(flows):
            if self._problem.out_of_time():
                return
            prices = rng.lognormal(0, rng.uniform(*_PRICE_NOISE), len(in_cut)) * self._costs
            # What has been cut often gets a higher capacity, which brings out the second-best cuts.
            prices += rng.random() * np.log1p(self._uses) / 4
            if self.spectral_chance and rng.random() < self.spectral_chance:
                potential = potentials[0] @ self._mixture()
                supply = self._scaled(potential - potential.mean(), _SPECTRAL_RANGE)
            else:
                if rng.random() < _DISCOUNTED:
                    prices[in_cut] = _DISCOUNT
                mixture = self._mixture()
                bias = self._scaled(self._sources @ mixture, _SUPPLY_RANGE)
                potential = potentials[rng.integers(2)] @ mixture
                supply = supplies[rng.integers(len(supplies))](bias, potential)
            taken, seeds = self._cut(supply, prices)
            self._uses += taken
            self._found.update(seeds)

    def _mixture(self) -> Floats:
        """Return random weights that combine the sampled start vectors into one."""
        count: int = self._sources.shape[1]
        return self._rng.standard_normal(count)

    def _scaled(self, supply: Floats, limits: tuple[float, float]) -> Floats:
        """Scale the supplies so that their mean size is log-uniform within the limits."""
        size = np.exp(self._rng.uniform(*np.log(limits)))
        return np.asarray(size * supply / (np.abs(supply).mean() or 1))

    def _imbalance(self, bias: Floats, potential: Floats) -> Floats:
        """Return supplies that find the set of largest imbalance for the cost of its boundary."""
        return bias

    def _imbalance_in_a_ball(self, bias: Floats, potential: Floats) -> Floats:
        return np.where(self._ball(), bias * self._rng.choice([-1, 1]), -self._forced)

    def _between_balls(self, bias: Floats, potential: Floats) -> Floats:
        return self._forced * (self._ball().astype(float) - self._ball())

    def _between_ends(self, bias: Floats, potential: Floats) -> Floats:
        """Return supplies that separate the high potentials from the low, by value or by rank."""
        rng = self._rng
        by_value = rng.uniform(potential.min(), potential.max(), 2)
        low, high = np.sort(by_value if rng.integers(2) else rng.choice(potential, 2))
        ends = self._forced * ((potential > high).astype(float) - (potential < low))
        return np.asarray(ends + bias if rng.random() < _BIASED_BETWEEN_ENDS else ends)

    @abstractmethod
    def _costs_of(self, problem: Problem) -> Floats:
        """Return the price of each edge, or group of nodes, that a minimum cut can take."""

    @abstractmethod
    def _taken_by(self, cut: Cut) -> Mask:
        """Return a mask, in the order of `_costs_of`, of the items that `cut` has."""

    @abstractmethod
    def _cut(self, supply: Floats, prices: Floats) -> tuple[Mask, Iterator[tuple[Cut, float]]]:
        """Return the mask of a minimum cut, and its seeds, each with an estimate of its gain."""

    def _source_side(self, tails: Ints, heads: Ints, capacities: Floats, size: int) -> Mask:
        """Return the source's side of a minimum cut. The last two nodes are source and sink."""
        whole = np.minimum(capacities * _UNIT, 2**30 / self._size).astype(np.int32)
        ends = tails.astype(np.int32), heads.astype(np.int32)
        graph = sparse.csr_array((whole, ends), shape=(size, size))
        residual = (graph > csgraph.maximum_flow(graph, size - 2, size - 1).flow).astype(np.int8)
        side = np.zeros(size, bool)
        side[csgraph.breadth_first_order(residual, size - 2, return_predecessors=False)] = True
        return side

    def _parts(self, inside: Mask) -> Ints:
        """Return each group's connected component in the graph of the edges `inside`."""
        graph = self._matrix(self._i[inside], self._j[inside])
        return csgraph.connected_components(graph, connection="strong")[1].astype(np.intp)

    def _imbalances(self, parts: Ints) -> Floats:
        """Return ‖z(A)‖² for each part A. Attached by a conductance p, A adds about ‖z(A)‖² / p."""
        return np.asarray(np.sum([np.bincount(parts, z) ** 2 for z in self._sources.T], axis=0))

    def _ball(self) -> Mask:
        """Return a mask of the nodes nearest to a random one: from a few, up to half of all."""
        centre = int(self._rng.integers(self._size))
        order = csgraph.breadth_first_order(self._hops, centre, return_predecessors=False)
        inside = np.zeros(self._size, bool)
        inside[order[: int((self._size / 2) ** self._rng.uniform(0.3, 1)) + 1]] = True
        return inside

    def _by_group(self, values: Floats) -> Floats:
        return np.column_stack([np.bincount(self._groups, x) for x in values.T])

    def _matrix(self, i: Ints, j: Ints) -> sparse.csr_array:
        ends = np.concatenate([i, j], dtype=np.int32), np.concatenate([j, i], dtype=np.int32)
        return sparse.csr_array((np.ones(2 * len(i)), ends), shape=(self._size,) * 2)
