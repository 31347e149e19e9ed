"""The rest of a run that would take too long to step, computed from its slow modes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.timing import Timing
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.evolution import spectrum

_FLAT = 1e-13
"""A mode whose decay is below this share of the fastest belongs to a split, and never dies."""


@dataclass(frozen=True)
class Continuation:
    """A run from the time `start` on, as a sum of modes that each decay at their own rate."""

    timing: Timing
    start: float
    decays: Floats
    weights: Floats
    """Each mode's deviation at the start."""
    parts: Floats
    """The first column of the state, split by mode, as n × modes."""
    signs: Floats
    """−1 for a mode that changes its sign in each step."""

    def deviation(self, t: float) -> float:
        return float(self.weights @ self._factors(t) ** 2)

    def state(self, t: float) -> Floats:
        return self.parts @ (self._factors(t) * self.signs ** round(t - self.start))

    def gained(self, t: float) -> float:
        """Return how much the run adds to J between `start` and the time t."""
        until_t, until_start = (
            replace(self.timing, horizon=end).total_of(self.decays, self.start)
            for end in (t, self.start)
        )
        return float(self.weights @ (until_t - until_start))

    def is_over(self, t: float, goal: float) -> bool:
        """Return whether the deviation at t is at most `goal`.

        Without a horizon, the modes that never decay are left out.
        """
        weights = self.weights
        if self.timing.horizon is None:
            weights = weights * (self.decays > _FLAT * self.decays.max())
        return bool(self.timing.discount**t * (weights @ self._factors(t) ** 2) <= goal)

    @cached_property
    def _rates(self) -> Floats:
        return np.array([self.timing.rate(decay) for decay in self.decays])

    def _factors(self, t: float) -> Floats:
        return self._rates ** (t - self.start)


def continuation(
    process: Process, cut: Cut, t: float, z: Floats, work: float = math.inf
) -> Continuation | None:
    """Continue a run from the state z at time t by its slow modes, without stepping.

    Return None if the dynamics has no modes, or finding them takes more than `work` nanoseconds.
    """
    modes = process.modes
    if modes is None or process.samples or process.timing.kernel is not None:
        return None
    if modes.solve_cost * spectrum.subspace_size(z.shape[1]) > work:
        return None
    circuit = modes.circuit.bulk if z.shape[1] > 1 else modes.circuit
    systems = circuit.systems_without(cut, borrow=False)
    eigenvalues, vectors, weights = spectrum.modes_within(systems, z)
    signs = np.where(eigenvalues > modes.turning_point, -1.0, 1.0)
    parts = vectors * (z[:, 0] @ vectors)
    return Continuation(process.timing, t, modes.decays(eigenvalues), weights, parts, signs)
