"""A quadratic form: the value of a cut in closed form, and its gradient."""

import sys
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from consensus_sim.arrays import Floats, Ints, column_dots
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.forms.circuit import Circuit
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.solve.solvers import (
    MANY_COLUMNS,
    System,
    part_means,
    resting_values,
    unsolvable,
)

# Adversaries ask for a cut's value and then its gradient, so the latest solutions are kept.
_REMEMBERED_SOLUTIONS = 16
_REMEMBERED_NUMBERS = 2**24
_REMEMBERED_VALUES = 10_000

_REFINEMENTS = 12
_AGREEMENT = 1e-6
"""How near z'x and 2z'x − x'Ax must be. The second then errs by about the square of this."""
_LEAST_AGREEMENT = 1e-2
"""The relative gap accepted where rounding allows no better. `relative_error` reports the loss."""


@dataclass(frozen=True)
class Solution:
    value: float
    shares: Floats
    """What each column of the sources adds to the value."""
    potentials: Floats
    """A⁻¹z, as terms × n × columns."""


class Quadratic(Form):
    """Σ over the circuit's terms and the columns z of `sources` of coefficient · z'A⁻¹z."""

    def __init__(self, circuit: Circuit, sources: Floats) -> None:
        self.circuit = circuit
        self._sources = sources.reshape(circuit.network.node_count, -1)
        self._recent: dict[Cut, Solution] = {}
        self._values: dict[Cut, float] = {}

    @property
    def sources(self) -> Floats:
        return self._sources

    @cached_property
    def uncut(self) -> Solution:
        return self._solve(self.circuit.systems, None)

    def afresh(self) -> Self:
        self.value(())
        fresh = copy(self)
        fresh._recent = {}
        fresh._values = {}
        return fresh

    def solve(self, cut: Cut) -> Solution:
        """Solve the cut network from scratch. The result depends on no earlier call."""
        if not cut:
            return self.uncut
        if cut not in self._recent:
            columns = self.sources.shape[1]
            guesses = self.uncut.potentials
            if columns >= max(MANY_COLUMNS, 4 * len(cut)):
                guesses = self.circuit.updated(guesses, np.array(cut))
            systems = self.circuit.systems_without(cut, borrow=columns == 1)
            self._remember(cut, self._solve(systems, guesses))
        return self._recent[cut]

    def value(self, cut: Cut) -> float:
        return self._values[cut] if cut in self._values else self.solve(cut).value

    @property
    def relative_error(self) -> float:
        value = self.uncut.value
        return self._rounding(self.uncut.potentials) / value if 0 < value < np.inf else 0.0

    def without(self, cut: Cut) -> "Quadratic":
        return Quadratic(self.circuit.without(cut), self.sources)

    def contracted(self, groups: Ints) -> "Quadratic":
        term = self.circuit.terms[0]
        network = self.circuit.network.contracted(groups, self.circuit.conductances)
        circuit = Circuit(network, network.weights, [term])
        potentials = part_means(self.uncut.potentials[0], groups)
        return Quadratic(circuit, circuit.systems[0].matrix @ potentials)

    def potential(self, cut: Cut) -> Floats:
        return np.asarray(self.solve(cut).potentials.mean(axis=0))

    def gradient(self, cut: Cut) -> Floats:
        return self._gradient_at(self.solve(cut).potentials)

    def gradient_after(self, edges: Ints, couplings: Floats) -> Floats:
        potentials = self.uncut.potentials
        if len(edges):
            flows = np.linalg.pinv(np.eye(len(edges)) - couplings) @ self.drops(edges)
            potentials = potentials + self.circuit.respond(edges, flows)
        return self._gradient_at(potentials)

    def drops(self, edges: Ints) -> Floats:
        return self.circuit.drops(self.uncut.potentials, edges)

    def _gradient_at(self, potentials: Floats) -> Floats:
        """Return Σ over the terms of coefficient · slope · p_e (x_i − x_j)², at potentials x.

        For J this is the paper's 2 p_e (u_i − u_j)((Pu)_i − (Pu)_j).
        """
        circuit = self.circuit
        drops = [circuit.network.squared_drops(x) for x in potentials]
        energies = circuit.conductances * np.array(drops)
        gradient: Floats = circuit.scales @ energies
        # Rounding must not make an edge without current look worth cutting.
        gradient[np.abs(gradient) <= 1e-15 * circuit.scales[0] * energies.max(initial=0)] = 0
        return gradient

    def ceiling(self) -> float:
        """Bound the value by Thomson's principle: a spanning tree survives any cut.

        No edge of that tree carries a current above ‖z‖₁/2.
        """
        z = self.sources
        first, *others = self.circuit.terms
        if first.shift:
            largest = np.vdot(z, z) / first.shift
        else:
            weakest = np.sort(self.circuit.conductances)[: len(z) - 1]
            currents = (np.abs(z).sum(axis=0) + np.abs(z.sum(axis=0))) / 2  # Leaders take the rest.
            largest = np.sum(currents**2) * np.sum(1 / weakest) / first.slope
        # A cut can only lower the other term.
        rest = sum(t.coefficient * np.vdot(z, self.uncut.potentials[1]) for t in others)
        return float(first.coefficient * largest + rest)

    def _remember(self, cut: Cut, solution: Solution) -> None:
        room = min(_REMEMBERED_SOLUTIONS, _REMEMBERED_NUMBERS // solution.potentials.size)
        if len(self._recent) > room:
            del self._recent[next(iter(self._recent))]
        if len(self._values) > _REMEMBERED_VALUES:
            self._values.clear()
        self._recent[cut] = solution
        self._values[cut] = solution.value

    def _solve(self, systems: list[System], guesses: Floats | None) -> Solution:
        network = self.circuit.network
        z = self.sources
        potentials = np.empty((len(systems), *z.shape))
        for k, system in enumerate(systems):
            potentials[k] = system.solve(z, None if guesses is None else guesses[k])
        for _ in range(_REFINEMENTS):
            shares, correction = self._estimate(systems, potentials)
            if self.circuit.is_singular and is_unbalanced(network, z, systems[0].parts):
                return Solution(np.inf, shares, potentials)
            value = float(shares.sum())
            unavoidable = min(4 * self._rounding(potentials), _LEAST_AGREEMENT * value)
            if abs(correction) <= _AGREEMENT * value + unavoidable < np.inf:
                # A correction at the level of rounding would only add noise to the last digits.
                if abs(correction) > 1e-14 * value:
                    value += correction
                return Solution(value, shares, potentials)
            for k, system in enumerate(systems):
                potentials[k] = system.refine(z, potentials[k])
        raise unsolvable(network)

    def _rounding(self, potentials: Floats) -> float:
        """Return the error, beyond refinement, of cancellation in the second term's diagonal."""
        second = zip(self.circuit.terms[1:], potentials[1:], strict=True)
        sizes = (term.coefficient * term.shift * float(np.vdot(x, x)) for term, x in second)
        return sys.float_info.epsilon * sum(sizes)

    @np.errstate(invalid="ignore", over="ignore")  # What overflows fails the test of agreement.
    def _estimate(self, systems: list[System], potentials: Floats) -> tuple[Floats, float]:
        """Return z'x for each column, and the correction that turns their sum into 2z'x − x'Ax.

        The corrected value's error is quadratic in that of x. x'Ax is summed edge by edge, so that
        weak edges are not rounded away.
        """
        network = self.circuit.network
        shares = np.zeros(self.sources.shape[1])
        correction = 0.0
        for term, system, x in zip(self.circuit.terms, systems, potentials, strict=True):
            energy = term.slope * float(system.conductances @ network.squared_drops(x))
            products = column_dots(self.sources, x)
            shares += term.coefficient * products
            excess = products.sum() - term.shift * column_dots(x, x).sum() - energy
            correction += term.coefficient * float(excess)
        return shares, correction


def is_unbalanced(network: Network, z: Floats, parts: Ints, scale: Floats | None = None) -> bool:
    """Return whether the consensus value of z on some part differs from 0 by more than rounding.

    Rounding is judged against `scale`, the vectors that z was computed from, or else against z.
    """
    if not parts.any():
        return False
    size = np.abs(z if scale is None else scale).max(axis=0)
    return bool(np.any(np.abs(resting_values(network, z, parts)) > 1e-12 * size))
