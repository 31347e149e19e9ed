"""How fast each mode of a linear dynamics dies away, and what follows without stepping.

A mode's *decay* is the share of its deviation that it loses in a step: 1 − ρ² for the slowest.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics import spectrum
from consensus_sim.numerics.circuit import Circuit
from consensus_sim.numerics.solvers import System
from consensus_sim.numerics.spectrum import Expansion

_SLIGHT_DISCOUNT = 1 - 1e-9
"""It moves no eigenvector, and admits periodic and disconnected networks."""
_DENSE_NODES = 3000
_KRYLOV_SOLVES = 60
_TRACE_SOLVES = 300
"""About how many solves an expansion takes, for one vector and for the trace."""
_CALL_COST = 2e5
"""The nanoseconds that a solve takes, however small."""
_ITERATIVE_COST = 10
_AGREEMENT = 1e-11
_RESOLUTION = 1e-15
"""The share of an eigenvalue to which bisection finds it: a few spacings of floats."""


class Modes:
    turning_point = 1.0
    """The eigenvalue of L past which modes oscillate, and so decay less again."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    @classmethod
    def of(cls, network: Network, dynamics: Dynamics) -> "Modes | None":
        """None if the dynamics has no terms."""
        terms = dynamics.terms(_SLIGHT_DISCOUNT)
        return None if terms is None else cls(Circuit(network, dynamics.conductances, terms))

    def decays(self, eigenvalues: Floats) -> Floats:
        """For eigenvalues of L. The terms sum a mode's deviations to 1 / (1 − γ + γ · decay)."""
        terms = self.circuit.terms
        total = sum(t.coefficient / (t.shift + t.slope * eigenvalues) for t in terms)
        return np.asarray(np.clip((1 / total - (1 - _SLIGHT_DISCOUNT)) / _SLIGHT_DISCOUNT, 0, 1))

    def eigenvalue_of(self, decay: float) -> float:
        """The eigenvalue at the low end of the spectrum that decays so."""
        low = 0.0
        high = self.turning_point
        while high - low > _RESOLUTION * high > 0:
            middle = (low + high) / 2
            if self.decays(np.array([middle]))[0] < decay:
                low = middle
            else:
                high = middle
        return low

    @cached_property
    def slowest(self) -> tuple[Floats, bool]:
        """The uncut network's slowest mode, and whether another is as slow."""
        if not self.circuit.network.freedom:
            return np.zeros(self.circuit.network.node_count), False
        space = spectrum.slowest_space(self.circuit.systems, 2)
        return signed(space[:, 0]), space.shape[1] > 1

    def cost(self, z: Floats | None, is_late: bool = False) -> float:
        """About how many nanoseconds `evaluate` takes."""
        return min(self._dense_cost(z), self._sparse_cost(z, is_late))

    @property
    def solve_cost(self) -> float:
        """Takes a factor to be ten times the matrix, which errs either way but needs no solve."""
        network = self.circuit.network
        cost = _CALL_COST + 40 * (network.node_count + network.edge_count)
        return cost * _ITERATIVE_COST if self.circuit.is_iterative else cost

    def evaluate(
        self,
        cut: Cut,
        z: Floats | None,
        figure: Callable[[Floats, Floats], float],
        is_late: bool = False,
    ) -> float | None:
        """A function of the modes' decays and of z's squared share in each, if it converges.

        For None in place of z, every mode has the share 1. If the figure `is_late`, it depends only
        on the times when the fast modes have died away.
        """
        if self._dense_cost(z) <= self._sparse_cost(z, is_late):
            exact = spectrum.dense_expansion(self.circuit.without(cut).systems[0], z)
            return figure(self.decays(exact.eigenvalues), exact.weights)
        systems = self.circuit.systems_without(cut, borrow=False) if cut else self.circuit.systems
        expansions = _expansions(systems, z)
        figures = (figure(self.decays(each.eigenvalues), each.weights) for each in expansions)
        agreed = (b for a, b in pairwise(figures) if math.isclose(a, b, rel_tol=_AGREEMENT))
        return next(agreed, None)

    def _dense_cost(self, z: Floats | None) -> float:
        n = self.circuit.network.node_count
        return (0.1 if z is None else 0.3) * n**3 if n <= _DENSE_NODES else math.inf

    def _sparse_cost(self, z: Floats | None, is_late: bool) -> float:
        network = self.circuit.network
        if network.node_count <= spectrum.DENSE_NODES or (z is None and not is_late):
            return math.inf
        return self.solve_cost * (_TRACE_SOLVES if z is None else _KRYLOV_SOLVES * z.shape[1])


def signed(mode: Floats) -> Floats:
    """The mode or its negative, whichever starts with a positive entry."""
    return np.asarray(mode * np.sign(mode[np.argmax(np.abs(mode) > 1e-6 / len(mode))]))


def _expansions(systems: Sequence[System], z: Floats | None) -> Iterator[Expansion]:
    if z is None:
        yield from spectrum.slow_expansions(systems)
        return
    for each in zip(*(spectrum.krylov_expansions(systems, x) for x in z.T), strict=True):
        eigenvalues = np.concatenate([expansion.eigenvalues for expansion in each])
        yield Expansion(eigenvalues, np.concatenate([expansion.weights for expansion in each]))
