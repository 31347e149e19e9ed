"""Averaging in continuous time, the setting of Khanafer and Başar."""

from functools import lru_cache

import numpy as np

from consensus_sim import InputError, Network
from consensus_sim.modelling import Course, Diffusion, Flow, Term, agreed_value, require_symmetric
from consensus_sim_builtin.arrays import Floats, Mask

_SAMPLE_COST = 1e4
_PRODUCTS_A_SAMPLE = 30
_WIDEST_WEIGHTS = 100
"""Weights lie within this many powers of ten from 1, or times and their squares could overflow."""


class Continuous(Flow):
    """dx/dt = −Lx, with the network's own weights as rates."""

    contracts = True
    follows_leaders = True

    def __init__(self, network: Network, weighting: str) -> None:
        if weighting == "given":
            require_symmetric(network)
        elif weighting != "metropolis":
            raise InputError(
                "In continuous time the weights are the rates themselves, so there is no P for "
                f"--weighting {weighting} to make. Drop it."
            )
        if np.any(np.abs(np.log10(network.weights)) > _WIDEST_WEIGHTS):
            raise InputError(
                f"{network.label} has weights beyond 1e±{_WIDEST_WEIGHTS}. Scale them nearer to 1."
            )
        super().__init__(network, network.weights)
        self._diffusion = lru_cache(2)(self._diffusion_on)

    @property
    def is_tunable(self) -> bool:
        """True for this class alone, since a subclass may move the states in another way."""
        return type(self) is Continuous

    def course(self, z: Floats, kept: Mask, times: Floats) -> Course:
        return self._diffusion(kept.tobytes()).course(z, times)

    def limit(self, initial: Floats) -> Floats:
        return agreed_value(self.network, initial)

    def damped_terms(self, damping: float) -> list[Term]:
        """Return the one term of ∫ exp(−δt) exp(−2tL) dt = ½ (δ/2 + L)⁻¹, where δ is `damping`."""
        return [Term(coefficient=0.5, shift=damping / 2, slope=1)]

    @property
    def step_cost(self) -> float:
        return _SAMPLE_COST + _PRODUCTS_A_SAMPLE * super().step_cost

    def _diffusion_on(self, kept: bytes) -> Diffusion:
        return Diffusion(self.network, self.conductances * np.frombuffer(kept, bool))
