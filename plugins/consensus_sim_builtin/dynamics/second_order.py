"""Agents with a position and a velocity, such as the vehicles of a platoon."""

from typing import Annotated, Self

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.random import Generator

from consensus_sim import Network
from consensus_sim.modelling import Dynamics, mixing_weights
from consensus_sim_builtin.arrays import Floats, Mask


class SecondOrder(Dynamics):
    """x ← x + v and v ← v − L (gain · x + damping · v). Leaders start at `speed`, others at rest.

    In a platoon, x is a vehicle's position less its place in the formation.
    """

    variables = 2
    is_linear = True
    is_vectorised = True

    def __init__(
        self,
        network: Network,
        weighting: str,
        *,
        gain: Annotated[float, Gt(0), Le(1e6)] = 0.1,
        damping: Annotated[float, Ge(0), Le(1e6)] = 0.5,
        speed: Annotated[float, Ge(-1e50), Le(1e50)] = 0.0,
    ) -> None:
        super().__init__(network, mixing_weights(network, weighting))
        self._gain = gain
        self._damping = damping
        self._speed = speed
        if speed and not network.leaders:
            self.notes = ["The speed is that of the leaders, so it has no effect without --leader."]

    def first_states(self, initial: Floats) -> Floats:
        velocities = np.where(self.network.followers[:, None], np.zeros(initial.shape), self._speed)
        return np.stack([initial, velocities])

    def step(self, states: Floats, kept: Mask, rng: Generator) -> Floats:
        x, v = states
        pull = self.mixing_laplacian.times(self._gain * x + self._damping * v, kept)
        return np.stack([x + v, v - pull])

    def among(self, network: Network, kept: Mask) -> Self:
        return self.copy_on(network, self.conductances[kept])

    def stability_advice(self) -> str:
        """Advise stable options: 0 < gain < damping, and λ_n (2 · damping − gain) < 4."""
        bound = 4 / self.mixing_laplacian.largest_eigenvalue()
        damping = self._damping if 0 < 2 * self._damping < bound else bound / 4
        return (
            f"It needs a gain below the damping, and 2 · damping − gain below {bound:.4g}. "
            f"Pass --dynamics second-order:gain={damping / 5:.2g},damping={damping:.4g}"
        )
