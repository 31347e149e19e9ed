"""The matrices behind a quadratic form, which every start vector and every adversary can share."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.solve import preconditioners
from consensus_sim.numerics.solve.diagonals import Diagonal, by_columns, by_selected_inversion
from consensus_sim.numerics.solve.ordering import Elimination, is_variant, plan_elimination
from consensus_sim.numerics.solve.preconditioners import Method, choose_methods
from consensus_sim.numerics.solve.solvers import RANKING, ROUGH, TOLERANCE, System
from consensus_sim.runtime import sizes
from consensus_sim.runtime.compiling import CompilerError
from consensus_sim.runtime.progress import report

_INVERSE_ENTRY_COST = 150
"""The nanoseconds per entry of computing a dense inverse and reading its diagonals."""
_SEARCH_FACTOR = 1e9
"""The most multiplications that a search spends on a factorisation. Without one it shortlists."""
_BLOCK_NUMBERS = 2**21
"""Solves for many columns go in blocks of about this size, which bounds the memory."""
_PROBES = 8
"""The number of random vectors that estimate 1 − K_ee to within a factor of two or so."""


@dataclass(frozen=True)
class Term:
    """One term of a quadratic form: coefficient · z'(shift·I + slope·L)⁻¹z."""

    coefficient: float
    shift: float
    slope: float


class Circuit:
    """A network's conductances, with a linear system A = shift·I + slope·L for each term.

    With b_e = √p_e (e_i − e_j) as the rows of B, a term's couplings are K = slope · B A⁻¹ B'. If
    many solves will follow, `factor_worth` is the most multiplications to spend on a factorisation.
    """

    def __init__(
        self,
        network: Network,
        conductances: Floats,
        terms: Sequence[Term],
        factor_worth: float = 0.0,
    ) -> None:
        self.network = network
        self.conductances = conductances
        self.terms = terms
        self._factor_worth = factor_worth

    @cached_property
    def systems(self) -> list[System]:
        return [
            System(self.network, self.conductances, term.shift, term.slope, self._methods)
            for term in self.terms
        ]

    def for_many_solves(self, factor_worth: float) -> "Circuit":
        """Return the same circuit, with solvers that suit hundreds of right-hand sides."""
        if self._factor_worth >= factor_worth:
            return self
        other = Circuit(self.network, self.conductances, self.terms, factor_worth)
        if other._methods[0] is self._methods[0]:
            other.systems = self.systems
        return other

    @cached_property
    def bulk(self) -> "Circuit":
        """This circuit, with solvers chosen for the many right-hand sides of a search."""
        return self.for_many_solves(_SEARCH_FACTOR)

    def without(self, cut: Cut) -> "Circuit":
        """Return the circuit that a cut leaves, to be solved from scratch."""
        conductances = self.conductances * self.network.without(cut)
        after = Circuit(self.network, conductances, self.terms, self._factor_worth)
        after._methods = self._methods
        return after

    def systems_without(self, cut: Cut, *, borrow: bool) -> list[System]:
        """Return the systems after a cut. For a few solves, `borrow` the uncut factors."""
        conductances = self.conductances * self.network.without(cut)
        return [system.with_conductances(conductances, borrow) for system in self.systems]

    @property
    def is_singular(self) -> bool:
        """Whether the value can be infinite when the network falls apart."""
        return not self.terms[0].shift

    @property
    def is_iterative(self) -> bool:
        """Whether the solves are iterative, with no Cholesky factor."""
        return self._methods[0] is preconditioners.jacobi

    @cached_property
    def scales(self) -> Floats:
        """coefficient · slope for each term: positive where a cut raises the term."""
        return np.array([term.coefficient * term.slope for term in self.terms])

    @cached_property
    def slopes(self) -> Floats:
        """The terms' slopes, shaped terms × 1 × 1 to multiply a matrix for each term."""
        return np.array([term.slope for term in self.terms], float)[:, None, None]

    @cached_property
    def solve_cost(self) -> float:
        """About how many multiplications one edge's couplings take."""
        if self._is_inverted:
            return self.network.node_count
        return sum(system.cost for system in self.bulk.systems)

    def drops(self, potentials: Floats, edges: Ints) -> Floats:
        """Return Bx on the given edges, for potentials x of shape terms × n × columns."""
        i, j = self.network.edges[edges].T
        drops: Floats = potentials.take(i, axis=1) - potentials.take(j, axis=1)
        drops *= np.sqrt(self.conductances[edges])[:, None]
        return drops

    def fields(self, edges: Ints, power: int = 1, tolerance: float = ROUGH) -> Floats:
        """Return A⁻¹b_e, or for a `power` of 2 A⁻²b_e, as terms × n × edges."""
        i, j = self.network.edges[edges].T
        roots = np.sqrt(self.conductances[edges])
        if self._is_inverted:
            return (self._columns(i, power) - self._columns(j, power)) * roots
        sources = np.zeros((self.network.node_count, len(edges)))
        sources[i, np.arange(len(edges))] = roots
        sources[j, np.arange(len(edges))] = -roots
        return self._solve(sources, power, tolerance)

    def couplings(self, rows: Ints, columns: Ints, out: Floats | None = None) -> Floats:
        """Return the entries of K between two lists of edges, as terms × rows × columns."""
        result = self.products(rows, columns, 1, out)
        result *= self.slopes
        return result

    def products(self, rows: Ints, columns: Ints, power: int, out: Floats | None = None) -> Floats:
        """Return entries of B A⁻¹B', or for a `power` of 2 B A⁻²B', as terms × rows × columns."""
        result = np.empty((len(self.terms), len(rows), len(columns))) if out is None else out
        for block in self.blocks(len(rows)):
            fields = self.fields(rows[block], power)
            result[:, block] = self.drops(fields, columns).transpose(0, 2, 1)
        return result

    def blocks(self, count: int) -> Iterator[slice]:
        size = int(np.clip(_BLOCK_NUMBERS // self.network.node_count, 4, 64))
        for start in range(0, count, size):
            if start and not self._is_inverted:
                report(f"solving for {count:,} columns", start / count)
            yield slice(start, start + size)

    def updated(self, potentials: Floats, cut: Ints) -> Floats:
        """Return the potentials after a cut by Woodbury's identity: one solve per cut edge."""
        fields = self.fields(cut) * self.slopes
        room = np.eye(len(cut)) - self.drops(fields, cut)
        # The pseudoinverse keeps the result finite where the cut splits the network.
        flows = np.linalg.pinv(room, 1e-9) @ self.drops(potentials, cut)
        return potentials + fields @ flows if np.abs(room).max() > 1e-9 else potentials

    def respond(self, edges: Ints, flows: Floats) -> Floats:
        """Return slope · A⁻¹B'y to low accuracy, for `flows` y of shape terms × edges × columns."""
        i, j = self.network.edges[edges].T
        currents = flows * np.sqrt(self.conductances[edges])[:, None] * self.slopes
        sources = np.zeros((len(self.terms), self.network.node_count, flows.shape[2]))
        for b, current in zip(sources, currents, strict=True):
            np.add.at(b, i, current)
            np.subtract.at(b, j, current)
        each = zip(self.systems, sources, strict=True)
        return np.stack([system.solve(b, None, RANKING) for system, b in each])

    @property
    def diagonals_cost(self) -> float:
        """About how many multiplications `leverages` takes."""
        return min(self.network.node_count * self.solve_cost, self.bulk._selected_cost)

    @property
    def inversion_cost(self) -> float:
        """The nanoseconds of the dense inverses that `diagonals` takes on a small variant, or 0.

        A variant is the network with a few nodes lost or links added.
        """
        n = self.network.node_count
        if n > sizes.DENSE_INVERSE_VARIANT_NODES:
            return 0.0
        return _INVERSE_ENTRY_COST * len(self.terms) * n**2

    @cached_property
    def leverages(self) -> Floats:
        """The diagonal of K for all edges, as terms × m."""
        (first,) = self.diagonals(1)
        resistances = np.array([each.across for each in first])
        return np.asarray(self.slopes[:, 0] * self.conductances * resistances)

    def diagonals(self, powers: int) -> list[Sequence[Diagonal]]:
        """Return each term's `Diagonal` for A⁻¹ and, if `powers` is 2, for A⁻² too."""
        bulk = self.bulk
        if bulk._elimination and bulk._selected_cost == self.diagonals_cost:
            with suppress(CompilerError):
                found = [by_selected_inversion(s, bulk._elimination, powers) for s in bulk.systems]
                return list(zip(*found, strict=True))
        n = self.network.node_count
        return [
            by_columns(bulk.systems, self._columns, self.blocks(n), power)
            for power in range(1, powers + 1)
        ]

    @cached_property
    def redundancies(self) -> Floats:
        """A rough 1 − K_ee of the first term for all edges, from a few solves.

        I − K is a projection, so 1 − K_ee is the mean square of (I − K)ξ over random signs ξ.
        """
        n = self.network.node_count
        i, j = self.network.edges.T
        roots = np.sqrt(self.conductances)
        signs = np.random.default_rng(0).integers(2, size=(_PROBES, len(i)), dtype=np.int8) * 2 - 1
        sources = [np.bincount(i, roots * s, n) - np.bincount(j, roots * s, n) for s in signs]
        fields = self.terms[0].slope * self.systems[0].solve(
            np.column_stack(sources), None, RANKING
        )
        squares = ((s - roots * (x[i] - x[j])) ** 2 for s, x in zip(signs, fields.T, strict=True))
        return np.asarray(np.clip(sum(squares) / _PROBES, 1e-3, 1))

    @cached_property
    def rounding(self) -> float:
        """The likely error in a coupling of two edges: solver error times condition number."""
        systems = self.bulk.systems
        if not all(system.is_direct for system in systems):
            return 100 * ROUGH
        # One step of inverse iteration from random signs finds the size of A⁻¹'s largest entries.
        probe = np.random.default_rng(0).choice([-1.0, 1.0], (self.network.node_count, 4))
        conditions = (np.abs(s.solve(probe)).max() * s.matrix.diagonal().max() for s in systems)
        return 1e-15 * float(1 + max(conditions))

    @cached_property
    def amplification(self) -> float:
        """The most by which any cut that splits nothing can multiply an error in K.

        It is a node's total conductance times the resistance of a detour, which is at worst a path
        along the weakest edges. A shift ties every node to ground, which gives a detour too.
        """
        first = self.terms[0]
        present = self.conductances[self.conductances > 0]
        detour = float(np.sum(1 / np.sort(present)[: self.network.node_count - 1])) / first.slope
        if first.shift:
            detour = 2 / first.shift
        strongest = self.network.strengths(self.conductances).max()
        return float(1 + first.slope * strongest * detour)

    @property
    def _is_inverted(self) -> bool:
        return self.network.node_count <= sizes.DENSE_INVERSE_NODES

    @cached_property
    def _methods(self) -> tuple[Method, ...]:
        methods = choose_methods(self.network, self._factor_worth > 0)
        if methods[0] is not preconditioners.sparse_cholesky and self._elimination:
            return choose_methods(self.network, True, factor_fits=True)
        return methods

    @cached_property
    def _elimination(self) -> Elimination | None:
        fewest = (
            sizes.DENSE_INVERSE_VARIANT_NODES
            if is_variant(self.network)
            else sizes.DENSE_INVERSE_NODES
        )
        in_range = fewest < self.network.node_count <= sizes.SPARSE_FACTOR_NODES
        if not (self._factor_worth and in_range):
            return None
        return plan_elimination(self.network, self._factor_worth)

    @property
    def _selected_cost(self) -> float:
        """The multiplications of a factorisation and a selected inversion for each term."""
        return 2 * len(self.terms) * self._elimination.cost if self._elimination else np.inf

    def _columns(self, nodes: Ints, power: int) -> Floats:
        """Return columns of A⁻¹ or of A⁻², as terms × n × nodes."""
        if self._is_inverted:
            matrices = self._inverses if power == 1 else self._squared_inverses
            return matrices[:, nodes].transpose(0, 2, 1)
        units = np.zeros((self.network.node_count, len(nodes)))
        units[nodes, np.arange(len(nodes))] = 1
        return self._solve(units, power)

    def _solve(self, b: Floats, power: int, tolerance: float = TOLERANCE) -> Floats:
        solutions = [b] * len(self.terms)
        for _ in range(power):
            each = zip(self.bulk.systems, solutions, strict=True)
            solutions = [system.solve(x, None, tolerance) for system, x in each]
        return np.stack(solutions)

    @cached_property
    def _inverses(self) -> Floats:
        identity = np.eye(self.network.node_count)
        return np.stack([system.solve(identity).T for system in self.bulk.systems])

    @cached_property
    def _squared_inverses(self) -> Floats:
        each = zip(self.bulk.systems, self._inverses, strict=True)
        return np.stack([system.solve(inverse.T).T for system, inverse in each])
