"""Small boundaries, found by minimum cuts. The strongest attacks take all of one but a member."""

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
"""SciPy's flows take whole numbers, and this is the price of an edge."""
_FLOW_COST = 1e6
_FLOW_COST_AN_EDGE = 700

_PRICE_NOISE = (0.1, 0.4)
"""The range of the spread of prices. A wide one finds long boundaries, which leave long detours."""
_DISCOUNTED = 0.45
"""The chance that the edges of the given cut are cheap, which finds variants of its boundaries."""
_DISCOUNT = 0.3
_PAY = (1 / 20, 2)
"""The range, in edges, of what an average node is paid: from a few nodes won over, to all."""
_PAID_BETWEEN_ENDS = 0.7
"""The chance that the nodes between two ends are paid too, which bends the cut to the imbalance."""


class MinimumCuts(ABC):
    """Finds boundaries of edges or of nodes, and keeps them without their weakest members.

    Each node has a *supply*: what it is paid, in edges, to be on the source's side. The flows go
    straight to SciPy, as there are hundreds and a backend would copy the graph for each.
    """

    flow_factor = 1.0
    """How many times as long as one on the network itself a flow takes."""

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
        # In units of which the budget buys as many as can be taken.
        self._costs = self._costs_of(problem) * problem.capacity / problem.purse
        self._uses = np.zeros(len(self._costs))
        self._found: dict[Cut, float] = {}

    def near(self, cuts: list[Cut], work: float) -> list[Cut]:
        """Find more for this much work, some to go with these cuts. Returns all, the best first."""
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
        supplies = [self._imbalance, self._imbalance_in_a_ball, self._between_balls]
        supplies += [self._between_ends] * 2
        for _ in range(flows):
            if self._problem.out_of_time():
                return
            prices = rng.lognormal(0, rng.uniform(*_PRICE_NOISE), len(in_cut)) * self._costs
            # What has been cut often gets a higher capacity, which brings out the second-best cuts.
            prices += rng.random() * np.log1p(self._uses) / 4
            if rng.random() < _DISCOUNTED:
                prices[in_cut] = _DISCOUNT
            mixture = rng.standard_normal(self._sources.shape[1])
            z = self._sources @ mixture
            pay = np.exp(rng.uniform(*np.log(_PAY))) * z / (np.abs(z).mean() or 1)
            potential = potentials[rng.integers(2)] @ mixture
            supply = supplies[rng.integers(len(supplies))](pay, potential)
            taken, seeds = self._cut(supply, prices)
            self._uses += taken
            self._found.update(seeds)

    def _imbalance(self, pay: Floats, potential: Floats) -> Floats:
        """For the set with the largest imbalance for the edges that it costs."""
        return pay

    def _imbalance_in_a_ball(self, pay: Floats, potential: Floats) -> Floats:
        return np.where(self._ball(), pay * self._rng.choice([-1, 1]), -self._forced)

    def _between_balls(self, pay: Floats, potential: Floats) -> Floats:
        return self._forced * (self._ball().astype(float) - self._ball())

    def _between_ends(self, pay: Floats, potential: Floats) -> Floats:
        """For a cut between the high and the low potentials, by value or by rank."""
        rng = self._rng
        by_value = rng.uniform(potential.min(), potential.max(), 2)
        low, high = np.sort(by_value if rng.integers(2) else rng.choice(potential, 2))
        ends = self._forced * ((potential > high).astype(float) - (potential < low))
        return np.asarray(ends + pay if rng.random() < _PAID_BETWEEN_ENDS else ends)

    @abstractmethod
    def _costs_of(self, problem: Problem) -> Floats:
        """The price of each thing that a flow can cut."""

    @abstractmethod
    def _taken_by(self, cut: Cut) -> Mask:
        """Those of them that a cut has."""

    @abstractmethod
    def _cut(self, supply: Floats, prices: Floats) -> tuple[Mask, Iterator[tuple[Cut, float]]]:
        """What a minimum cut takes, and the seeds that it gives, each with a guess at its gain."""

    def _source_side(self, tails: Ints, heads: Ints, capacities: Floats, size: int) -> Mask:
        """The side of a minimum cut that has the source. The source and the sink come last."""
        whole = np.minimum(capacities * _UNIT, 2**30 / self._size).astype(np.int32)
        ends = tails.astype(np.int32), heads.astype(np.int32)
        graph = sparse.csr_array((whole, ends), shape=(size, size))
        residual = (graph > csgraph.maximum_flow(graph, size - 2, size - 1).flow).astype(np.int8)
        side = np.zeros(size, bool)
        side[csgraph.breadth_first_order(residual, size - 2, return_predecessors=False)] = True
        return side

    def _parts(self, inside: Mask) -> Ints:
        """For each group, the number of its part, where only the edges `inside` join them."""
        graph = self._matrix(self._i[inside], self._j[inside])
        return csgraph.connected_components(graph, connection="strong")[1].astype(np.intp)

    def _imbalances(self, parts: Ints) -> Floats:
        """‖z(A)‖² for each part A. Left hanging by the conductance p, it adds about that over p."""
        return np.asarray(np.sum([np.bincount(parts, z) ** 2 for z in self._sources.T], axis=0))

    def _ball(self) -> Mask:
        """The nodes nearest to a random one: from a few, up to half of all."""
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
