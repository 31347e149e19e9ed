"""Randomised gossip: one pair of neighbours averages at a time."""

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.random import Generator

from consensus_sim import Network
from consensus_sim.modelling import Dynamics, agreed_value
from consensus_sim_builtin.arrays import Floats, Mask
from consensus_sim_builtin.dynamics.discrete import Discrete

_ITERATIONS = 16
_RELAXATION = 4 / 3
"""The fixed-point map has eigenvalues in [0, ½]. Relaxed by this, a pass leaves ⅓ of an error."""
_NEVER_DECAYS = 1e-14


class Gossip(Dynamics):
    """In each step a link wakes, all being equally likely. Unless it is cut, its ends average."""

    contracts = True
    is_vectorised = True

    def __init__(self, network: Network) -> None:
        m = network.edge_count
        super().__init__(network, np.ones(m) / (2 * m or 1))
        self._links = np.arange(m) if m else np.array([-1])
        """The edge that each random number wakes, or −1 if that edge went with a lost node."""
        if np.unique(network.weights).size > 1:
            self.notes = ["Gossip wakes all links equally often, so the weights have no effect."]

    def step(self, states: Floats, kept: Mask, rng: Generator) -> Floats:
        following = states.copy()
        woken = self._links[rng.integers(len(self._links), size=states.shape[1])]
        (runs,) = np.nonzero(woken >= 0)
        edges = woken[runs]
        acts = kept[edges] if kept.ndim == 1 else kept[edges, runs]
        runs = runs[acts]
        i, j = self.network.edges[edges[acts]].T
        following[i, runs] = following[j, runs] = (states[i, runs] + states[j, runs]) / 2
        return following

    @property
    def step_cost(self) -> float:
        """A step's time goes into copying and measuring the states, whatever the edges are."""
        return 100 + 5 * self.network.node_count

    def limit(self, initial: Floats) -> Floats:
        return agreed_value(self.network, initial)

    def among(self, network: Network, kept: Mask) -> Self:
        other = self.copy_on(network, self.conductances[kept])
        other._links = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[self._links]
        return other

    def mean_dynamics(self) -> Dynamics:
        return _MeanGossip(replace(self.network, weights=self.conductances, arcs=None), "given")


class _MeanGossip(Discrete):
    """The expected step of gossip, I − L. A link that wakes with the chance 2p has the weight p."""

    def expected_gramian(self, kept: Mask, discount: float, horizon: int | None) -> Floats:
        """Solve G = C + γ E[W G W] for the random step W, where z'Cz is the deviation.

        With b = e_i − e_j for each link, E[W G W] = G − LG − GL + Σ ½ p (b'Gb) bb'.
        """
        network = self.network
        p = self.conductances * kept
        i, j = network.edges.T
        free = np.outer(network.followers, network.followers)

        def laplacian(weights: Floats) -> Floats:
            matrix = np.diag(network.strengths(weights))
            matrix[i, j] = matrix[j, i] = -weights
            return matrix * free

        def variance(gramian: Floats) -> Floats:
            return laplacian(p / 2 * (gramian[i, i] + gramian[j, j] - 2 * gramian[i, j]))

        mean = laplacian(p)
        gramian = deviation = network.disagreement(np.eye(network.node_count))
        if horizon is not None:
            for _ in range(horizon):
                drift = mean @ gramian
                gramian = deviation + discount * (gramian - drift - drift.T + variance(gramian))
            return gramian

        # In L's eigenvectors, all but the variance is solved by a division.
        eigenvalues, basis = np.linalg.eigh(mean)
        decays = 1 - discount + discount * np.add.outer(eigenvalues, eigenvalues)
        sums = 1 / np.where(decays > _NEVER_DECAYS, decays, np.inf)
        for _ in range(_ITERATIONS):
            sources = basis.T @ (deviation + discount * variance(gramian)) @ basis
            gramian = gramian + _RELAXATION * (basis @ (sums * sources) @ basis.T - gramian)
        return gramian
