"""The matrices behind an objective, which every start vector and every adversary can share.

Every objective is a sum of terms  coefficient · z'(shift·I + slope·L)⁻¹z.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Network
from consensus_sim.numerics.preconditioners import choose_methods
from consensus_sim.numerics.solvers import ROUGH, System

_INVERTED_NODES = 1500


@dataclass(frozen=True)
class Term:
    """coefficient · z'(shift·I + slope·L)⁻¹z"""

    coefficient: float
    shift: float
    slope: float


class Circuit:
    """A network's conductances, with a linear system for each term.

    With b_e = √p_e (e_i − e_j) as the rows of B, a term's couplings are K = slope · B A⁻¹ B'.
    """

    def __init__(
        self,
        network: Network,
        conductances: Floats,
        terms: Sequence[Term],
        many_solves: bool = False,
    ) -> None:
        self.network, self.conductances, self.terms = network, conductances, terms
        methods = choose_methods(network, many_solves)
        self.systems = [System(network, conductances, t.shift, t.slope, methods) for t in terms]
        self._many_solves = many_solves

    @property
    def is_singular(self) -> bool:
        """Whether the value can be infinite when the network falls apart."""
        return not self.terms[0].shift

    @cached_property
    def scales(self) -> Floats:
        """coefficient · slope for each term: positive where a cut raises the term."""
        return np.array([term.coefficient * term.slope for term in self.terms])

    @cached_property
    def solve_cost(self) -> float:
        """About how many multiplications one edge's couplings take."""
        if self.network.node_count <= _INVERTED_NODES:
            return self.network.node_count
        return sum(system.cost for system in self.bulk.systems)

    def drops(self, potentials: Floats, edges: Ints) -> Floats:
        """B x on the given edges, for potentials x of shape terms × n × columns."""
        i, j = self.network.edges[edges].T
        drops: Floats = potentials.take(i, axis=1) - potentials.take(j, axis=1)
        drops *= np.sqrt(self.conductances[edges])[:, None]
        return drops

    def couplings(self, rows: Ints, columns: Ints, out: Floats | None = None) -> Floats:
        """The entries of K, as terms × rows × columns."""
        result = np.empty((len(self.terms), len(rows), len(columns))) if out is None else out
        for block in self._blocks(len(rows)):
            fields = self._fields(rows[block]) * self._slopes[:, :, None]
            result[:, block] = self.drops(fields, columns).transpose(0, 2, 1)
        return result

    def updated(self, potentials: Floats, cut: Ints) -> Floats:
        """The potentials after a cut, by one solve for each edge in place of each column."""
        fields = self._fields(cut) * self._slopes[:, :, None]
        room = np.eye(len(cut)) - self.drops(fields, cut)
        # The pseudoinverse keeps the result finite where the cut splits the network.
        flows = np.linalg.pinv(room, 1e-9) @ self.drops(potentials, cut)
        return potentials + fields @ flows if np.abs(room).max() > 1e-9 else potentials

    def respond(self, edges: Ints, flows: Floats) -> Floats:
        """slope · A⁻¹B'y, roughly, for flows y on these edges as terms × edges × columns."""
        i, j = self.network.edges[edges].T
        currents = flows * np.sqrt(self.conductances[edges])[:, None] * self._slopes[:, :, None]
        sources = np.zeros((len(self.terms), self.network.node_count, flows.shape[2]))
        for b, current in zip(sources, currents, strict=True):
            np.add.at(b, i, current)
            np.subtract.at(b, j, current)
        each = zip(self.systems, sources, strict=True)
        return np.stack([system.solve(b, None, ROUGH) for system, b in each])

    @cached_property
    def leverages(self) -> Floats:
        """The diagonal of K for all edges, as terms × m. It takes n solves."""
        i, j = self.network.edges.T
        own = np.empty((len(self.terms), self.network.node_count))
        mutual = np.empty((len(self.terms), self.network.edge_count))
        for block in self._blocks(self.network.node_count):
            nodes = np.arange(self.network.node_count)[block]
            columns = self._columns(nodes)
            own[:, block] = columns[:, nodes, nodes - block.start]
            edges = slice(*np.searchsorted(i, [block.start, block.stop]))
            mutual[:, edges] = columns[:, j[edges], i[edges] - block.start]
        leverages: Floats = self._slopes * self.conductances * (own[:, i] + own[:, j] - 2 * mutual)
        return leverages

    @cached_property
    def redundancies(self) -> Floats:
        """A rough 1 − K_ee of the first term for all edges, from eight solves.

        I − K is a projection, so 1 − K_ee is the mean square of (I − K)ξ over random signs ξ.
        """
        (i, j), n = self.network.edges.T, self.network.node_count
        roots, rng = np.sqrt(self.conductances), np.random.default_rng(0)
        signs = rng.integers(2, size=(8, len(i)), dtype=np.int8) * 2 - 1
        sources = [np.bincount(i, roots * s, n) - np.bincount(j, roots * s, n) for s in signs]
        fields = self.terms[0].slope * self.systems[0].solve(np.column_stack(sources), None, 1e-3)
        squares = ((s - roots * (x[i] - x[j])) ** 2 for s, x in zip(signs, fields.T, strict=True))
        return np.asarray(np.clip(sum(squares) / len(signs), 1e-3, 1))

    @cached_property
    def rounding(self) -> float:
        """An allowance for the error in an entry of K: the solver's, times the condition."""
        systems = self.bulk.systems
        if not all(system.is_direct for system in systems):
            return 100 * ROUGH
        # One step of inverse iteration from random signs finds the size of A⁻¹'s largest entries.
        probe = np.random.default_rng(0).choice([-1.0, 1.0], (self.network.node_count, 4))
        sizes = (np.abs(s.solve(probe)).max() * s.matrix.diagonal().max() for s in systems)
        return 1e-15 * float(1 + max(sizes))

    @property
    def _slopes(self) -> Floats:
        return np.array([[term.slope] for term in self.terms])

    def _blocks(self, count: int) -> Iterator[slice]:
        size = max(4, min(64, 2**21 // self.network.node_count))
        return (slice(start, start + size) for start in range(0, count, size))

    def _fields(self, edges: Ints) -> Floats:
        """A⁻¹ b_e, as terms × n × edges."""
        (i, j), roots = self.network.edges[edges].T, np.sqrt(self.conductances[edges])
        if self.network.node_count <= _INVERTED_NODES:
            return (self._columns(i) - self._columns(j)) * roots
        sources, places = np.zeros((self.network.node_count, len(edges))), np.arange(len(edges))
        sources[i, places], sources[j, places] = roots, -roots
        return np.stack([system.solve(sources, None, ROUGH) for system in self.bulk.systems])

    def _columns(self, nodes: Ints) -> Floats:
        """Columns of A⁻¹, as terms × n × nodes."""
        if self.network.node_count <= _INVERTED_NODES:
            return self._inverses[:, nodes].transpose(0, 2, 1)
        units = np.zeros((self.network.node_count, len(nodes)))
        units[nodes, np.arange(len(nodes))] = 1
        return np.stack([system.solve(units) for system in self.bulk.systems])

    @cached_property
    def _inverses(self) -> Floats:
        identity = np.eye(self.network.node_count)
        return np.stack([system.solve(identity).T for system in self.bulk.systems])

    @cached_property
    def bulk(self) -> "Circuit":
        """The same circuit, solved in the way that suits hundreds of right-hand sides."""
        network = self.network
        if self._many_solves or choose_methods(network, True) == choose_methods(network, False):
            return self
        return Circuit(network, self.conductances, self.terms, many_solves=True)
