"""The dynamics: how states move under a cut."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from itertools import count
from typing import Self

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask, column_dots, read_only
from consensus_sim.model.rules.influence import InfluenceGraph
from consensus_sim.network.graph import Network
from consensus_sim.numerics.evolution.chain import Chain
from consensus_sim.numerics.evolution.diffusion import Course
from consensus_sim.numerics.evolution.stepping import Blocks
from consensus_sim.numerics.forms.circuit import Term

_CALL_COST = 2e4
"""The nanoseconds that a function of a few NumPy calls takes, however small the network."""
_BLOCK = 16
"""Enough steps to share the bookkeeping, and few enough to waste little past the tolerance."""


class Dynamics:
    """A rule for the next states. Write `step`, or for speed `blocks`; the rest are offers.

    The core asks for an offer, and does without it if the answer is None.
    """

    contracts = False
    """Whether a deviation that has become negligible stays so, so that a sum may stop there."""
    is_tunable = False
    """Whether it is x ← Px or dx/dt = −Lx, on the network's weights if the weighting is `given`."""
    hearing: InfluenceGraph | None = None
    """Who listens to whom, if links are directed. It decides which cuts are legal."""
    notes: Sequence[str] = ()
    """What a user may not have meant."""

    def __init__(self, network: Network, conductances: Floats) -> None:
        self.network = network
        self.conductances = conductances
        """How strongly each edge couples its ends."""
        self._chains: dict[bytes | None, Chain] = {}

    def step(self, states: Floats, kept: Mask, rng: Generator) -> Floats:
        """The next states, as a new n × columns array. Only the `kept` edges act."""
        raise NotImplementedError("a Dynamics needs a step or blocks")

    def deviations(self, states: Floats, kept: Mask) -> Floats:
        """Each column's squared distance from agreement: from its mean, or from its leaders."""
        leaders = self.network.leaders
        with np.errstate(over="ignore", invalid="ignore"):
            agreed = states[leaders[0]] if leaders else states.sum(axis=0) / len(states)
            centred = states - agreed
            squares = column_dots(centred, centred)
        return np.where(np.isnan(squares), np.inf, squares)

    def blocks(self, z: Floats, kept: Mask, rng: Generator, steps: int | None) -> Blocks:
        """z and the states of so many steps after it, with the deviation of each.

        z is n × columns: the state, less the `limit` if there is one. With None for `steps` there
        is no end, unless a deviation is infinite.
        """
        kept = read_only(kept)
        yield [z], self.deviations(z, kept).sum(keepdims=True)
        for done in count(0, _BLOCK) if steps is None else range(0, steps, _BLOCK):
            states = []
            deviations = []
            for _ in range(_BLOCK if steps is None else min(_BLOCK, steps - done)):
                z = self.held(self.step(z, kept, rng), z)
                states.append(z)
                deviations.append(self.deviations(z, kept).sum())
                if math.isinf(deviations[-1]):
                    break
            yield states, np.array(deviations)
            if math.isinf(deviations[-1]):
                return

    def held(self, states: Floats, before: Floats) -> Floats:
        """The states, with the leaders put back where they were."""
        if leaders := list(self.network.leaders):
            states[leaders] = before[leaders]
        return states

    @property
    def has_step(self) -> bool:
        """Whether `step` is written, which is all that leaders, loss and noise need."""
        return type(self).step is not Dynamics.step

    @property
    def follows_leaders(self) -> bool:
        """Whether the network's leaders hold their values."""
        return self.has_step

    @property
    def step_cost(self) -> float:
        """About how many nanoseconds a step takes for each column."""
        product = 1.5 * (self.network.node_count + 2 * self.network.edge_count)
        return _CALL_COST + 10 * product if self.has_step else product

    def limit(self, initial: Floats) -> Floats | None:
        """The value that each column agrees on without a cut; unless there is a `chain`, with any.

        States are then stepped as their difference from it, which keeps small deviations exact.
        """
        return None

    def terms(self, discount: float) -> Sequence[Term] | None:
        """The discounted sum of all deviations, as a quadratic form in the start less its limit.

        This gives J without stepping, the tail of a simulation, gradients, exact gains and proofs.
        """
        return None

    @property
    def shares(self) -> Floats | None:
        """If a step is x ← Px, and a cut returns weight to the diagonal: p_ij and p_ji, as m × 2.

        Runs under loss and noise are then stepped together. Without `terms`, `chain` gives J.
        """
        return None

    def chain(self, kept: Mask) -> Chain:
        """The P that the `shares` make."""
        assert self.shares is not None
        key = None if kept.all() else kept.tobytes()
        if key not in self._chains:
            # The uncut chain stays, and the latest other one, whose gradient may be asked for.
            if key is not None:
                self._chains = {each: chain for each, chain in self._chains.items() if each is None}
            self._chains[key] = Chain(self.network, self.shares * kept[:, None])
        return self._chains[key]

    def among(self, network: Network, kept: Mask) -> "Dynamics | None":
        """The dynamics on the network that some lost nodes leave, which has the `kept` edges.

        With None it is made anew there, which would share out the lost edges' weight.
        """
        return None

    def weakened(self, share: float) -> Self:
        """The dynamics in which each edge has this share of its strength: the mean under loss."""
        other = copy(self)
        other.conductances = share * self.conductances
        other._chains = {}
        return other


class Flow(Dynamics, ABC):
    """A dynamics in continuous time. J is then an integral, and all times are real numbers."""

    @abstractmethod
    def course(self, z: Floats, kept: Mask, times: Floats) -> Course:
        """Where z goes in these times, which are evenly spaced from 0 on, without 0 itself."""

    def damped_terms(self, damping: float) -> Sequence[Term] | None:
        """∫ exp(−damping · t) ‖z(t)‖² dt, as `terms` gives a sum."""
        return None

    @property
    def fastest_rate(self) -> float:
        """About the highest rate at which anything changes, which sets the first times."""
        return 2 * float(self.network.strengths(self.conductances).max()) or 1.0


def mean_of(values: Floats) -> Floats:
    """Each column's mean. That of a constant column is not rounded, so its deviation is zero."""
    return np.asarray(np.where(np.ptp(values, axis=0) == 0, values[0], values.mean(axis=0)))


def agreed_value(network: Network, initial: Floats) -> Floats:
    """What symmetric averaging agrees on: the mean of the leaders, or else of all nodes."""
    return mean_of(initial[list(network.leaders)] if network.leaders else initial)
