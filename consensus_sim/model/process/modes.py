"""How fast each mode of a symmetric linear dynamics dies away, which gives J without stepping.

A *mode* is an eigenvector of L. Its *decay* is the share of its deviation that it loses in a step,
which is 1 − ρ² for the slowest mode. An *expansion* splits a state's deviation among the modes.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.process.timing import Timing
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.evolution import spectrum
from consensus_sim.numerics.evolution.spectrum import Expansion
from consensus_sim.numerics.forms.circuit import Circuit
from consensus_sim.numerics.solve.solvers import System
from consensus_sim.runtime import sizes

_SLIGHT_DISCOUNT = 1 - 1e-9
"""This discount changes no eigenvector, but keeps J finite on periodic and split networks."""
_KRYLOV_SOLVES = 60
_TRACE_SOLVES = 300
"""About how many solves an expansion takes, for one vector and for the trace."""
_CALL_COST = 2e5
"""The nanoseconds that a solve takes, however small."""
_ITERATIVE_COST = 10
_AGREEMENT = 1e-11
_LATE_AGREEMENT = 1e-6
"""A settling time is accepted once two successive expansions differ by at most this share."""
_SECOND_ATTEMPT = 6
"""Finding all modes may take this many times the work that was allowed for a few."""
_RESOLUTION = 1e-15
"""The relative precision to which bisection finds an eigenvalue, near that of floats."""


class Modes:
    """The modes of a dynamics that has `terms`, under any cut."""

    turning_point = 1.0
    """The eigenvalue of L above which modes change sign in each step, and decay more slowly."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    @classmethod
    def of(cls, network: Network, dynamics: Dynamics) -> "Modes | None":
        """Return the modes of `dynamics` on `network`, or None if the dynamics has no `terms`."""
        terms = dynamics.terms(_SLIGHT_DISCOUNT)
        return None if terms is None else cls(Circuit(network, dynamics.conductances, terms))

    def decays(self, eigenvalues: Floats) -> Floats:
        """Return the decay of each mode, given its eigenvalue of L.

        It follows from the terms, which sum a mode's deviations to 1 / (1 − γ + γ · decay).
        """
        terms = self.circuit.terms
        total = sum(t.coefficient / (t.shift + t.slope * eigenvalues) for t in terms)
        return np.asarray(np.clip((1 / total - (1 - _SLIGHT_DISCOUNT)) / _SLIGHT_DISCOUNT, 0, 1))

    def eigenvalue_of(self, decay: float) -> float:
        """Return the eigenvalue of L below the `turning_point` whose mode has this `decay`."""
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
        """Estimate the nanoseconds that `totals` takes for z or, with `is_late`, `settling`."""
        return min(self._dense_cost(z), self._sparse_cost(z, is_late))

    @property
    def solve_cost(self) -> float:
        """About how many nanoseconds a solve takes, if a Cholesky factor has ten times L's size."""
        network = self.circuit.network
        cost = _CALL_COST + 40 * (network.node_count + network.edge_count)
        return cost * _ITERATIVE_COST if self.circuit.is_iterative else cost

    def totals(self, cut: Cut, z: Floats | None, timing: Timing, t: float) -> Floats | None:
        """Return J from the state z at time t, or from the average start if z is None.

        On a large network there is one total for each column, and otherwise just their sum. Return
        None if the Krylov expansions do not converge.
        """

        def total(expansion: Expansion) -> float:
            return float(expansion.weights @ timing.total_of(self.decays(expansion.eigenvalues), t))

        if z is None or self._dense_cost(z) <= self._sparse_cost(z, is_late=False):
            return np.array([total(self._all_modes(cut, z))])
        totals = (np.array(list(map(total, each))) for each in self._krylov_expansions(cut, z))
        for before, after in pairwise(totals):
            if math.isclose(before.sum(), after.sum(), rel_tol=_AGREEMENT):
                return after
        return None

    def settling(
        self, cut: Cut, z: Floats | None, timing: Timing, first_deviation: float, work: float
    ) -> float:
        """Return the settling time from z, or from the average start if z is None.

        If a few slow modes do not fix that time, all modes are found. If that would take far more
        than `work` nanoseconds, the result is infinite.
        """

        def time_of(expansion: Expansion) -> float:
            decays = self.decays(expansion.eigenvalues)
            return timing.settling(decays, expansion.weights, first_deviation)

        def deviation(expansion: Expansion, t: float) -> float:
            decays = self.decays(expansion.eigenvalues)
            return float(expansion.weights @ timing.remaining(decays, t))

        if self._sparse_cost(z, is_late=True) < self._dense_cost(z):
            if z is None:
                for least, most in self._trace_bounds(cut):
                    if (time := time_of(least)) == time_of(most):
                        return time
            else:
                for before, after in pairwise(map(_joined, self._krylov_expansions(cut, z))):
                    # Whole steps would agree too early, so the deviations must agree as well.
                    time = time_of(after)
                    both = deviation(before, time), deviation(after, time)
                    if time == time_of(before) and math.isclose(*both, rel_tol=_LATE_AGREEMENT):
                        return time
            if self._dense_cost(z) > _SECOND_ATTEMPT * work:
                return math.inf
        return time_of(self._all_modes(cut, z))

    def _all_modes(self, cut: Cut, z: Floats | None) -> Expansion:
        return spectrum.dense_expansion(self.circuit.without(cut).systems[0], z)

    def _krylov_expansions(self, cut: Cut, z: Floats) -> Iterator[Sequence[Expansion]]:
        """Return an iterator of ever more exact expansions of each column of z."""
        systems = self._systems(cut)
        return zip(*(spectrum.krylov_expansions(systems, x) for x in z.T), strict=True)

    def _trace_bounds(self, cut: Cut) -> Iterator[tuple[Expansion, Expansion]]:
        """Yield ever closer lower and upper bounds on the deviation, each as a sum over modes.

        The lower bound has only the slowest modes found so far. The upper bound adds all the other
        modes at the decay of the slowest mode in the latest round, since none of them is slower.
        """
        found = np.empty(0)
        for eigenvalues in spectrum.slow_eigenvalues(self._systems(cut)):
            found = np.append(found, eigenvalues)
            least = Expansion(found, np.ones(len(found)))
            slowest = eigenvalues[self.decays(eigenvalues).argmin(), None]
            others = np.array([self.circuit.network.freedom - len(found)], float)
            yield least, _joined([least, Expansion(slowest, others)])

    def _systems(self, cut: Cut) -> list[System]:
        return self.circuit.systems_without(cut, borrow=False) if cut else self.circuit.systems

    def _dense_cost(self, z: Floats | None) -> float:
        n = self.circuit.network.node_count
        if n > sizes.ALL_MODES_LAST_RESORT_NODES:
            return math.inf
        return (0.1 if z is None else 0.3) * n**3

    def _sparse_cost(self, z: Floats | None, is_late: bool) -> float:
        network = self.circuit.network
        if network.node_count <= sizes.ALL_MODES_NODES or (z is None and not is_late):
            return math.inf
        return self.solve_cost * (_TRACE_SOLVES if z is None else _KRYLOV_SOLVES * z.shape[1])


def signed(mode: Floats) -> Floats:
    """Return `mode` or its negative, whichever has a positive first nonzero entry."""
    return np.asarray(mode * np.sign(mode[np.argmax(np.abs(mode) > 1e-6 / len(mode))]))


def _joined(expansions: Sequence[Expansion]) -> Expansion:
    eigenvalues = np.concatenate([each.eigenvalues for each in expansions])
    return Expansion(eigenvalues, np.concatenate([each.weights for each in expansions]))
