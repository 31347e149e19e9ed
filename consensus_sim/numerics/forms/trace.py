"""The trace of a quadratic form: its mean over all starts."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.circuit import Circuit
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.forms.quadratic import Quadratic
from consensus_sim.numerics.forms.sketch import sketch_error, trace_sketch
from consensus_sim.numerics.solve.solvers import TOLERANCE
from consensus_sim.runtime import sizes
from consensus_sim.runtime.seeds import Stream

_TRUSTED = 1e-6
"""A low-rank update is trusted if the error in K, divided by the least pivot, is below this."""
_LARGEST_UPDATE = 300
"""Past this many cut edges, an update takes more solves than inverting the cut network does."""


@dataclass(frozen=True)
class _Exact:
    value: float
    leverages: Floats
    across: Floats
    """‖A⁻¹(e_i − e_j)‖², as terms × m."""


@dataclass(frozen=True)
class _Score:
    value: float
    standard_error: float | None = None


class Trace(Form):
    """Σ over the circuit's terms of coefficient · trace(A⁻¹), on the subspace of disagreement.

    The value is exact wherever a sparse Cholesky factorisation is affordable. Elsewhere the uncut
    value is estimated from a sketch drawn with `seed`, and what a cut adds to it is still exact.
    """

    def __init__(self, circuit: Circuit, seed: int = 0) -> None:
        self.circuit = circuit.for_many_solves(sizes.EXACT_TRACE_WORK / 4)
        self._seed = seed
        self._scores: dict[Cut, _Score] = {}
        self._known_squares: dict[int, Floats] = {}
        self._original: Trace | None = None

    @property
    def sources(self) -> Floats:
        return self._vectors.sources

    @property
    def columns(self) -> int | None:
        return self.circuit.network.node_count if self._uses_identity else None

    @property
    def squared_norm(self) -> float:
        return self.circuit.network.freedom

    @property
    def leverages(self) -> Floats:
        return self._exact.leverages if self._exact else self.circuit.leverages

    @property
    def leverages_cost(self) -> float:
        if self._uses_identity:
            return super().leverages_cost
        return 0 if self._exact else np.inf

    def afresh(self) -> Self:
        fresh = copy(self)
        fresh._scores = {}
        fresh._known_squares = {}
        fresh._original = self
        vars(fresh).pop("_vectors", None)
        return fresh

    def without(self, cut: Cut) -> "Trace":
        return Trace(self.circuit.without(cut), self._seed)

    def contracted(self, groups: Ints) -> Quadratic:
        return self._vectors.contracted(groups)

    def value(self, cut: Cut) -> float:
        return self._score(cut).value

    def standard_error(self, cut: Cut) -> float | None:
        return self._score(cut).standard_error

    @property
    def relative_error(self) -> float:
        if self._uses_identity:
            return self._vectors.relative_error
        # The allowance for an entry of K is some ten times the error that a trace has.
        is_factored = self._exact and self.circuit.systems[0].is_direct
        return self.circuit.rounding / 10 if is_factored else 0.0

    def gradient(self, cut: Cut) -> Floats:
        if not self._exact or self.value(cut) == np.inf:
            return self._vectors.gradient(cut)
        circuit = self.circuit
        if len(cut) > _LARGEST_UPDATE:
            after = self.without(cut)._exact
            if after is None:
                return self._vectors.gradient(cut)
            return np.asarray(circuit.scales @ (circuit.conductances * after.across))
        edges = np.array(cut, np.intp)
        everything = np.arange(circuit.network.edge_count)
        rows = circuit.couplings(edges, everything)
        overlaps = self.overlaps(edges, everything)
        response = np.linalg.solve(np.eye(len(cut)) - rows[:, :, edges], rows)
        growth = np.einsum("taf,taf->tf", response, 2 * overlaps + overlaps[:, :, edges] @ response)
        return np.asarray(circuit.scales @ (self.squares(everything) + growth))

    def gradient_after(self, edges: Ints, couplings: Floats) -> Floats:
        if self._exact:
            return self.gradient(tuple(sorted(edges.tolist())))
        return self._vectors.gradient_after(edges, couplings)

    def potential(self, cut: Cut) -> Floats:
        return self._vectors.potential(cut)

    def ceiling(self) -> float:
        """Bound the value by a spanning tree, whose edges each add at most n/4 resistances.

        With leaders, an edge adds at most n times its resistance.
        """
        if self._uses_identity:
            return self._vectors.ceiling()
        n = self.circuit.network.node_count
        first = self.circuit.terms[0]
        weakest = np.sort(self.circuit.conductances)[: n - 1]
        most = n if self.circuit.network.leaders else n / 4
        largest = n / first.shift if first.shift else most * np.sum(1 / weakest) / first.slope
        return float(first.coefficient * largest + self.value(()))

    def drops(self, edges: Ints) -> Floats:
        if self._uses_identity:
            return self._vectors.drops(edges)
        return self.circuit.fields(edges).transpose(0, 2, 1)

    def squares(self, edges: Ints) -> Floats:
        if self._exact:
            return np.asarray(self.circuit.conductances[edges] * self._exact.across[:, edges])
        if self._uses_identity:
            return super().squares(edges)
        known = self._known_squares
        new = np.array([edge for edge in edges.tolist() if edge not in known], np.intp)
        for block in self.circuit.blocks(len(new)):
            known.update(zip(new[block].tolist(), super().squares(new[block]).T, strict=True))
        return np.reshape([known[edge] for edge in edges.tolist()], (-1, len(self.circuit.terms))).T

    def overlaps(self, rows: Ints, columns: Ints) -> Floats:
        if self._uses_identity:
            return super().overlaps(rows, columns)
        return self.circuit.products(rows, columns, power=2)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Return noise that is smoothed by a solve, since the slow modes dominate a trace."""
        network = self.circuit.network
        noise = rng.standard_normal((network.node_count, count))
        smooth = self.circuit.systems[0].solve(network.disagreement(noise))
        return np.asarray(smooth / np.linalg.norm(smooth, axis=0))

    @cached_property
    def _uses_identity(self) -> bool:
        """Whether the trace is summed from a solve for each of the n unit vectors.

        Those solves can be refined, which keeps their digits when the weights differ widely.
        """
        n = self.circuit.network.node_count
        if n <= sizes.SOLVED_IDENTITY_NODES:
            return True
        return n <= sizes.UNSKETCHED_NODES and (
            self._is_infinite or self.circuit.rounding > _TRUSTED / 100
        )

    @property
    def _is_infinite(self) -> bool:
        return self.circuit.is_singular and self._splits(())

    @cached_property
    def _exact(self) -> _Exact | None:
        if self._original:
            return self._original._exact
        circuit = self.circuit
        if (
            self._uses_identity
            or self._is_infinite
            or 2 * circuit.diagonals_cost > sizes.EXACT_TRACE_WORK
        ):
            return None
        if circuit.systems[0].is_direct and circuit.rounding > 100 * _TRUSTED:
            return None
        inverses, squares = circuit.diagonals(2)
        value = sum(t.coefficient * d.trace for t, d in zip(circuit.terms, inverses, strict=True))
        resistances = np.array([each.across for each in inverses])
        leverages = circuit.slopes[:, 0] * circuit.conductances * resistances
        return _Exact(value, leverages, np.array([each.across for each in squares]))

    @cached_property
    def _vectors(self) -> Quadratic:
        if self._original:
            return self._original._vectors.afresh()
        n = self.circuit.network.node_count
        if n <= sizes.UNSKETCHED_NODES:
            return Quadratic(self.circuit, self.circuit.network.disagreement(np.eye(n)))
        return Quadratic(self.circuit, trace_sketch(self.circuit, Stream.START.rng(self._seed)))

    def _score(self, cut: Cut) -> _Score:
        if self._uses_identity:
            return _Score(self._vectors.value(cut))
        if cut not in self._scores:
            self._scores[cut] = self._new_score(cut)
        return self._scores[cut]

    def _new_score(self, cut: Cut) -> _Score:
        if self.circuit.is_singular and self._splits(cut):
            return _Score(np.inf)
        if cut and (increase := self._increase(cut)) is not None:
            return _Score(self.value(()) + increase, self.standard_error(()))
        if self._exact:
            return self.without(cut)._score(()) if cut else _Score(self._exact.value)
        solution = self._vectors.solve(cut)
        is_sketch = self.circuit.network.node_count > sizes.UNSKETCHED_NODES
        return _Score(solution.value, sketch_error(solution.shares) if is_sketch else None)

    def _splits(self, cut: Cut) -> bool:
        network = self.circuit.network
        return bool(
            network.components((self.circuit.conductances > 0) & network.without(cut)).any()
        )

    def _increase(self, cut: Cut) -> float | None:
        """Return what the cut S adds, Σ scale · trace((I − K_SS)⁻¹g_S g_S'), from |S| solves.

        Return None if the cut is too large for an update, or if rounding would spoil the result.
        """
        circuit = self.circuit
        if len(cut) > _LARGEST_UPDATE:
            return None
        edges = np.array(cut)
        fields = circuit.fields(edges, tolerance=TOLERANCE)
        room = np.eye(len(cut)) - circuit.slopes * circuit.drops(fields, edges)
        # The error of an iterative solve is far below its residual, as a rule.
        rounding = circuit.rounding if circuit.systems[0].is_direct else TOLERANCE / 100
        if rounding > _TRUSTED * np.linalg.eigvalsh(room[0])[0]:
            return None
        increases = np.linalg.solve(room, fields.mT @ fields).trace(axis1=1, axis2=2)
        return float(circuit.scales @ increases)
