"""Small cuts, less an edge: the strongest attacks, of which no single edge looks valuable."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse import csgraph

from consensus_sim import Cut, Problem
from consensus_sim_builtin.arrays import Floats, Ints, Mask

_MOST_EDGES = 8000
"""A larger network is contracted to its busiest edges, so that a flow takes milliseconds."""
_SAMPLES = 16
"""So many random vectors stand in for many start vectors, or for all."""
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
_SINGLE_NODES = 100
_PARTS_A_FLOW = 12


class Seeds:
    """Finds boundaries by minimum cuts, and keeps them without their weakest edges.

    Each node has a *supply*: what it is paid, in edges, to be on the source's side. The flows go
    straight to SciPy, as there are hundreds and a backend would copy the graph for each.
    """

    def __init__(self, problem: Problem, rng: Generator) -> None:
        self._problem = problem = problem.sampled(rng, _SAMPLES)
        self._rng = rng
        network = problem.network
        busy = problem.conductances * network.squared_drops(problem.potential())
        removable = np.flatnonzero(problem.removable)
        busiest = removable[np.argsort(-busy[removable], kind="stable")[:_MOST_EDGES]]
        self._groups = network.components(network.without(busiest))
        ends = self._groups[network.edges[busiest]]
        between = ends[:, 0] != ends[:, 1]
        self._edges = busiest[between]
        self._i, self._j = ends[between].T
        self._size = int(self._groups.max()) + 1
        self._hops = self._matrix(self._i, self._j, np.ones(len(self._edges)))
        self._sources = self._by_group(problem.sources)
        self._forced = 4.0 * problem.capacity  # More than any boundary of interest costs.
        self._costs = np.ones(len(self._edges))
        if problem.costs is not None:  # In units of which the funds buy as many as can be cut.
            self._costs = problem.costs[self._edges] * problem.capacity / problem.funds
        self._uses = np.zeros(len(self._edges))
        self._found = dict(self._boundaries(np.arange(self._size), _SINGLE_NODES))

    def near(self, cuts: list[Cut], work: float) -> list[Cut]:
        """Find more for so much work, some to go with these cuts. Returns all, the best first."""
        flows = work / (_FLOW_COST + _FLOW_COST_AN_EDGE * len(self._edges))
        if self._problem.capacity > 1:
            for cut in cuts:
                self._find(cut, int(flows / len(cuts)))
        return sorted(self._found, key=self._found.__getitem__, reverse=True)

    def _find(self, cut: Cut, flows: int) -> None:
        rng = self._rng
        sizes = np.bincount(self._groups)[:, None]
        potentials = [self._by_group(self._problem.potential(each)) / sizes for each in ((), cut)]
        in_cut = np.isin(self._edges, cut)
        supplies = [self._imbalance, self._imbalance_in_a_ball, self._between_balls]
        supplies += [self._between_ends] * 2
        for _ in range(flows):
            if self._problem.out_of_time():
                return
            prices = rng.lognormal(0, rng.uniform(*_PRICE_NOISE), len(in_cut)) * self._costs
            # Edges that have been cut often grow dear, which brings out the second-best cuts.
            prices += rng.random() * np.log1p(self._uses) / 4
            if rng.random() < _DISCOUNTED:
                prices[in_cut] = _DISCOUNT
            mixture = rng.standard_normal(self._sources.shape[1])
            z = self._sources @ mixture
            pay = np.exp(rng.uniform(*np.log(_PAY))) * z / (np.abs(z).mean() or 1)
            potential = potentials[rng.integers(2)] @ mixture
            parts = self._parts(supplies[rng.integers(len(supplies))](pay, potential), prices)
            self._uses += parts[self._i] != parts[self._j]
            self._found.update(self._boundaries(parts, _PARTS_A_FLOW))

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

    def _parts(self, supply: Floats, prices: Floats) -> Ints:
        """The pieces that a minimum cut leaves."""
        i = self._i
        j = self._j
        n = self._size
        source = n
        sink = n + 1
        paid = np.minimum(np.abs(supply), 2**30 / n / _UNIT)  # The sum must fit in 32 bits.
        graph = self._matrix(
            np.concatenate([i, np.arange(n)]),
            np.concatenate([j, np.where(supply > 0, source, sink)]),
            (np.concatenate([prices, paid]) * _UNIT).astype(np.int32),
        )
        residual = graph > csgraph.maximum_flow(graph, source, sink).flow
        side = np.zeros(n + 2, bool)
        side[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
        inside = side[i] == side[j]
        pieces = self._matrix(i[inside], j[inside], prices[inside])
        return csgraph.connected_components(pieces, connection="strong")[1][:n].astype(np.intp)

    def _boundaries(self, parts: Ints, count: int) -> Iterator[tuple[Cut, float]]:
        """For the most promising parts: the edges to cut round each, and a guess at the gain.

        A part with the imbalance z(A), left hanging by the conductance p, adds about z(A)²/p.
        """
        total = int(parts.max()) + 1
        crossing = np.flatnonzero(parts[self._i] != parts[self._j])
        owners = parts[np.concatenate([self._i[crossing], self._j[crossing]])]
        edges = np.tile(self._edges[crossing], 2)
        order = np.lexsort((-self._problem.conductances[edges], owners))
        owners = owners[order]
        edges = edges[order]
        conductances = self._problem.conductances[edges]
        sizes = np.bincount(owners, minlength=total)
        rank = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
        taken = rank < np.minimum(sizes - 1, self._problem.capacity)[owners]
        before = np.bincount(owners, conductances, total) + 1e-100
        after = np.bincount(owners, conductances * ~taken, total) + 1e-100
        imbalance = np.sum([np.bincount(parts, z, total) ** 2 for z in self._sources.T], axis=0)
        gains = imbalance * (1 / after - 1 / before)
        for part in np.argsort(-gains, kind="stable")[:count]:
            if gains[part] > 0:
                seed = edges[taken & (owners == part)]
                if self._problem.costs is not None:
                    seed = seed[np.cumsum(self._problem.costs[seed]) <= self._problem.funds]
                yield tuple(sorted(seed.tolist())), float(gains[part])

    def _ball(self) -> Mask:
        """The nodes nearest to a random one: from a few, up to half of all."""
        centre = int(self._rng.integers(self._size))
        order = csgraph.breadth_first_order(self._hops, centre, return_predecessors=False)
        inside = np.zeros(self._size, bool)
        inside[order[: int((self._size / 2) ** self._rng.uniform(0.3, 1)) + 1]] = True
        return inside

    def _by_group(self, values: Floats) -> Floats:
        return np.column_stack([np.bincount(self._groups, x) for x in values.T])

    def _matrix(self, i: Ints, j: Ints, values: Floats) -> sparse.csr_array:
        """Symmetric, with room for a source and a sink after the groups."""
        ends = np.concatenate([i, j], dtype=np.int32), np.concatenate([j, i], dtype=np.int32)
        return sparse.csr_array((np.tile(values, 2), ends), shape=(self._size + 2,) * 2)
