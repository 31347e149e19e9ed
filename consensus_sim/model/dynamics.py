"""The dynamics: how states move under a cut."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask
from consensus_sim.network.graph import Network
from consensus_sim.numerics.circuit import Term
from consensus_sim.numerics.stepping import Blocks


class Dynamics(ABC):
    """A rule for the next states. `blocks` is required, and the rest are offers.

    The core asks for an offer, and does without it if the answer is None.
    """

    contracts = False
    """Whether the deviation never rises, so that a sum may stop once its terms are negligible."""

    def __init__(self, network: Network, conductances: Floats) -> None:
        self.network = network
        self.conductances = conductances
        """How strongly each edge couples its ends."""

    @abstractmethod
    def blocks(self, z: Floats, kept: Mask, rng: Generator, steps: int | None) -> Blocks:
        """z and the states of so many steps after it, with the deviation of each.

        z is n × columns: the state, less the `limit` if there is one. Only the `kept` edges act.
        With None for `steps` there is no end, unless a deviation is infinite.
        """

    @property
    def step_cost(self) -> float:
        """About how many nanoseconds a step takes for each column."""
        return 1.5 * (self.network.node_count + 2 * self.network.edge_count)

    def limit(self, initial: Floats) -> Floats | None:
        """The value that each column agrees on, whatever is cut.

        States are then stepped as their difference from it, which keeps small deviations exact.
        """
        return None

    def terms(self, discount: float) -> Sequence[Term] | None:
        """The discounted sum of all deviations, as a quadratic form in the start of zero mean.

        This gives J without stepping, the tail of a simulation, gradients, exact gains and proofs.
        """
        return None


def spread(states: Floats) -> float:
    """The squared distance of each column from its own mean, summed."""
    with np.errstate(over="ignore", invalid="ignore"):
        centred = states - states.sum(axis=0) / len(states)
        total = float(np.vdot(centred, centred))
    return np.inf if np.isnan(total) and not np.isnan(states).any() else total
