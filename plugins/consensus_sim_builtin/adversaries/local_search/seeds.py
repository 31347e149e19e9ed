"""Small cuts, less an edge: the strongest attacks, of which no single edge looks valuable."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse import csgraph

from consensus_sim import Cut, Problem
from consensus_sim_builtin.arrays import Floats, Ints, Mask

_MOST_EDGES = 8000
_UNIT = 1000


class Seeds:
    """Finds boundaries by minimum cuts, and keeps them without their weakest edges.

    A large network is first contracted along all but its busiest edges. The flows go straight
    to SciPy: there are hundreds, and a backend would copy the graph for each.
    """

    def __init__(self, problem: Problem, rng: Generator) -> None:
        self._problem, self._rng, network = problem, rng, problem.network
        busy = problem.conductances * network.squared_drops(problem.potential())
        removable = np.flatnonzero(problem.removable)
        busiest = removable[np.argsort(-busy[removable], kind="stable")[:_MOST_EDGES]]
        self._groups = network.components(network.without(busiest))
        ends = self._groups[network.edges[busiest]]
        between = ends[:, 0] != ends[:, 1]
        self._edges, (self._i, self._j) = busiest[between], ends[between].T
        self._size = int(self._groups.max()) + 1
        self._hops = self._matrix(self._i, self._j, np.ones(len(self._edges)))

        # A few random mixtures stand in for many start vectors.
        columns = problem.sources.shape[1]
        self._mixtures = np.ones((1, 1)) if columns == 1 else rng.standard_normal((columns, 16))
        self._sources = self._by_group(problem.sources)
        self._uses = np.zeros(len(self._edges))
        self._found = dict(self._boundaries(np.arange(self._size), count=100))

    def near(self, cut: Cut, work: float) -> list[Cut]:
        """Find more for so much work, some to go with a cut. Returns all, the promising first."""
        problem, rng = self._problem, self._rng
        sizes, in_cut = np.bincount(self._groups)[:, None], np.isin(self._edges, cut)
        potentials = [self._by_group(problem.potential(each)) / sizes for each in ((), cut)]
        for _ in range(int(work / (1e6 + 700 * len(self._edges)))):
            if problem.out_of_time() or problem.capacity < 2:
                break
            # Edges that have been cut often grow dear, which brings out the second-best cuts.
            prices = rng.uniform(0.8, 1.2, len(in_cut)) + rng.random() * np.log1p(self._uses) / 4
            if rng.random() < 0.3:
                prices[in_cut] = 0.3
            parts = self._parts(self._supply(potentials[rng.integers(2)]), prices)
            self._uses += parts[self._i] != parts[self._j]
            self._found.update(self._boundaries(parts, count=12))
        return sorted(self._found, key=self._found.__getitem__, reverse=True)

    def _supply(self, potentials: Floats) -> Floats:
        """What each node is paid to be on the source's side, in edges."""
        rng, column = self._rng, self._rng.integers(self._sources.shape[1])
        z, potential = self._sources[:, column], potentials[:, column]
        forced = 4.0 * self._problem.capacity
        paid = z / (np.abs(z).sum() or 1) * self._size / 20 * 40 ** rng.random()
        match rng.integers(5):
            case 0:  # The largest imbalance for the edges that it costs.
                return np.asarray(paid)
            case 1:  # The same, within a ball.
                return np.where(self._ball(), paid * rng.choice([-1, 1]), -forced)
            case 2 | 3 as kind:  # Between the two ends of the potential.
                levels = rng.uniform(potential.min(), potential.max(), 2)
                low, high = np.sort(levels if kind == 2 else rng.choice(potential, 2))
                ends = forced * ((potential > high).astype(float) - (potential < low))
                return np.asarray(ends + paid * (rng.random() < 0.7))
            case _:
                return forced * (self._ball().astype(float) - self._ball())

    def _parts(self, supply: Floats, prices: Floats) -> Ints:
        """The pieces that a minimum cut leaves."""
        i, j, n = self._i, self._j, self._size
        source, sink = n, n + 1
        paid = np.minimum(np.abs(supply), 2**30 / n / _UNIT)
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
        crossing = np.flatnonzero(parts[self._i] != parts[self._j])
        owners = parts[np.concatenate([self._i[crossing], self._j[crossing]])]
        edges = np.tile(self._edges[crossing], 2)
        order = np.lexsort((-self._problem.conductances[edges], owners))
        owners, edges, total = owners[order], edges[order], int(parts.max()) + 1
        sizes, conductances = (
            np.bincount(owners, minlength=total),
            self._problem.conductances[edges],
        )
        rank = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners]
        taken = rank < np.minimum(sizes - 1, self._problem.capacity)[owners]
        before = np.bincount(owners, conductances, total) + 1e-100
        after = np.bincount(owners, conductances * ~taken, total) + 1e-100
        imbalance = np.sum([np.bincount(parts, z, total) ** 2 for z in self._sources.T], axis=0)
        gains = imbalance * (1 / after - 1 / before)
        for part in np.argsort(-gains, kind="stable")[:count]:
            if gains[part] > 0:
                yield tuple(sorted(edges[taken & (owners == part)].tolist())), float(gains[part])

    def _ball(self) -> Mask:
        centre, inside = int(self._rng.integers(self._size)), np.zeros(self._size, bool)
        order = csgraph.breadth_first_order(self._hops, centre, return_predecessors=False)
        inside[order[: int((self._size / 2) ** self._rng.uniform(0.3, 1)) + 1]] = True
        return inside

    def _by_group(self, values: Floats) -> Floats:
        return np.column_stack([np.bincount(self._groups, x) for x in (values @ self._mixtures).T])

    def _matrix(self, i: Ints, j: Ints, values: Floats) -> sparse.csr_array:
        """Symmetric, with room for a source and a sink after the groups."""
        ends = np.concatenate([i, j], dtype=np.int32), np.concatenate([j, i], dtype=np.int32)
        return sparse.csr_array((np.tile(values, 2), ends), shape=(self._size + 2,) * 2)
