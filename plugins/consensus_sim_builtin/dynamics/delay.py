"""Averaging with old values, as when messages take time."""

import math
from typing import Annotated, Self

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.random import Generator

from consensus_sim import Network
from consensus_sim.modelling import Dynamics, mixing_weights
from consensus_sim_builtin.arrays import Floats, Mask


class Delay(Dynamics):
    """x(t+1) = x(t) − gain · L x(t − steps), with x = x(0) before the start.

    The variables are x(t), x(t − 1), ..., x(t − steps). The gain defaults to 1 / (2 · steps + 1),
    which is stable on any network.
    """

    is_linear = True
    is_vectorised = True

    def __init__(
        self,
        network: Network,
        weighting: str,
        *,
        steps: Annotated[int, Ge(0), Le(1000)] = 1,
        gain: Annotated[float, Gt(0), Le(1e6)] | None = None,
    ) -> None:
        super().__init__(network, mixing_weights(network, weighting))
        self.variables = steps + 1
        self._gain = gain or 1 / (2 * steps + 1)

    def first_states(self, initial: Floats) -> Floats:
        return np.stack([initial] * self.variables) if self.variables > 1 else initial

    def step(self, states: Floats, kept: Mask, rng: Generator) -> Floats:
        past = states.reshape(self.variables, self.network.node_count, -1)
        following = past[0] - self._gain * self.mixing_laplacian.times(past[-1], kept)
        return np.concatenate([following[None], past[:-1]]).reshape(states.shape)

    def among(self, network: Network, kept: Mask) -> Self:
        return self.copy_on(network, self.conductances[kept])

    def stability_advice(self) -> str:
        """Advise a gain. The step is stable just when gain · λ_n < 2 sin(π / (4 · steps + 2))."""
        steps = self.variables - 1
        bound = 2 * math.sin(math.pi / (4 * steps + 2)) / self.mixing_laplacian.largest_eigenvalue()
        return (
            f"It needs a gain below {bound:.4g}. "
            f"Pass --dynamics delay:steps={steps},gain={bound / 2:.2g}"
        )
