"""The paper's averaging."""

from typing import Self

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from consensus_sim import InputError, Network
from consensus_sim.modelling import Blocks, Dynamics, Term, agreed_value, mixing_weights, powers
from consensus_sim_builtin.arrays import Floats, Mask

_ROUNDING = 1e-12


class Discrete(Dynamics):
    """x(t+1) = P x(t), with P symmetric and stochastic. A cut edge's weight returns to its ends."""

    contracts = True
    follows_leaders = True

    def __init__(self, network: Network, weighting: str) -> None:
        super().__init__(network, mixing_weights(network, weighting))

    @property
    def is_tunable(self) -> bool:
        """True for this class alone, since a subclass may move the states in another way."""
        return type(self) is Discrete

    def blocks(self, z: Floats, kept: Mask, rng: Generator, steps: int | None) -> Blocks:
        p = self.conductances * kept
        network = self.network
        return powers(network, 1 - network.strengths(p), network.among_followers(p), z, steps)

    def limit(self, initial: Floats) -> Floats:
        return agreed_value(self.network, initial)

    @property
    def shares(self) -> Floats:
        return np.column_stack([self.conductances, self.conductances])

    def among(self, network: Network, kept: Mask) -> Self:
        return self.copy_on(network, self.conductances[kept])

    def terms(self, discount: float) -> list[Term]:
        """Return the terms of Σ γᵗ P²ᵗ = ½ (I − √γ P)⁻¹ + ½ (I + √γ P)⁻¹, where P = I − L."""
        if discount == 1 and self._is_periodic():
            raise InputError(
                f"The weights make {self.network.label} periodic: in a bipartite component no node "
                "keeps any of its own value, so the states oscillate for ever.\n"
                "Pass --weighting lazy-metropolis or metropolis-hastings, or simulate up to a "
                "--horizon."
            )
        root = discount**0.5
        return [Term(0.5, (1 - discount) / (1 + root), root), Term(0.5, 1 + root, -root)]

    def _is_periodic(self) -> bool:
        """Return whether P has the eigenvalue −1: a bipartite component has no self-loop."""
        parts = self.network.components()
        keeps_some = 1 - self.network.strengths(self.conductances) > _ROUNDING
        loops = np.bincount(parts, keeps_some | ~self.network.followers)
        if loops.all():
            return False
        # In the double cover, a node reaches its own twin only round an odd cycle.
        adjacency = self.network.adjacency(self.conductances)
        cover = sparse.block_array([[None, adjacency], [adjacency, None]])
        sides = connected_components(cover, directed=False)[1].reshape(2, -1)
        return bool(np.any((sides[0] != sides[1]) & (loops[parts] == 0)))
