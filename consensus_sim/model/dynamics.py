"""The dynamics: how states move under a cut."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from consensus_sim.arrays import Floats, Mask, column_dots
from consensus_sim.hooks.entry import Entry
from consensus_sim.model.rules.influence import InfluenceGraph
from consensus_sim.model.stepper import CALL_COST, Stepper
from consensus_sim.network.graph import Network
from consensus_sim.numerics.evolution.chain import Chain
from consensus_sim.numerics.evolution.diffusion import Course
from consensus_sim.numerics.evolution.laplacian import Laplacian
from consensus_sim.numerics.evolution.stepping import Blocks
from consensus_sim.numerics.forms.circuit import Term

_ENTRY_COST = 4
"""The nanoseconds that a vectorised step takes for each number in the states."""


class Dynamics:
    """A rule that takes the nodes' states from one step to the next.

    A subclass writes `step`, or for speed `blocks`. Its other methods are optional: each one that
    returns something other than None lets the core do more, or do it faster.

    States have a row for each node and a column for each run. `kept` is a mask of the edges that
    are not cut. A state's *deviation* is its squared distance from agreement, and J is the sum of
    the deviations over time.
    """

    contracts = False
    """Whether a deviation that has become negligible stays negligible, so that J may stop there."""
    hearing: InfluenceGraph | None = None
    """Who listens to whom, if links are directed. It decides which cuts are legal."""
    notes: Sequence[str] = ()
    """Notes for the result, on choices that the user may not have meant."""
    variables = 1
    """How many numbers each node holds. J is measured on the first."""
    is_linear = False
    """Whether `step` is linear, uses no random numbers, and repeats after `period` steps."""
    period = 1
    """The number of steps after which a linear `step` with a parameter `t` repeats."""
    is_vectorised = False
    """Whether `step` takes all columns in a few array operations. Under loss its `kept` is then
    edges × columns, so that all runs are stepped together."""
    follows_rounds = False
    """Whether each link acts only in the steps that its attribute `round` names."""
    registered_as: Entry | None = None
    """The plugin's registration, which the core sets so that errors and notes can name it."""
    link_uptime = 1.0
    """The chance that a link works in a step. Only `under_loss` sets it below 1."""

    def __init__(self, network: Network, conductances: Floats) -> None:
        self.network = network
        self.conductances = conductances
        """How strongly each edge couples its ends."""
        self._chains: dict[bytes | None, Chain] = {}

    def step(self, states: Floats, kept: Mask, rng: Generator) -> Floats:
        """Return the next states as a new array of the same shape, using only the `kept` edges.

        The shape is n × columns, and with several `variables` it is variables × n × columns. A
        step that has a further parameter `t` is given the number of the step, from 0.
        """
        raise NotImplementedError("a Dynamics needs a step or blocks")

    def first_states(self, initial: Floats) -> Floats:
        """Return the states at t = 0 in the shape that `step` takes, from x(0) as n × columns."""
        if self.variables == 1:
            return initial
        return np.stack([initial, *[np.zeros(initial.shape)] * (self.variables - 1)])

    def stability_advice(self) -> str | None:
        """Say what to change if the uncut network is unstable, as in "Pass gain=0.2"."""
        return None

    def mean_dynamics(self) -> "Dynamics | None":
        """Return the dynamics that the expected state follows, if the step is random.

        The result must have `terms`. Sampled runs may then begin from the average start and get a
        tail, and adversaries can plan without sampling.
        """
        return None

    def expected_gramian(self, kept: Mask, discount: float, horizon: int | None) -> Floats:
        """Return the n × n matrix G for which z'Gz is the expected J of random runs from z.

        Only a dynamics that `mean_dynamics` returns has a use for this method.
        """
        raise NotImplementedError

    def deviations(self, states: Floats, kept: Mask) -> Floats:
        """Return each column's squared distance from its mean, or from its leaders' value."""
        leaders = self.network.leaders
        with np.errstate(over="ignore", invalid="ignore"):
            agreed = states[leaders[0]] if leaders else states.sum(axis=0) / len(states)
            centred = states - agreed
            squares = column_dots(centred, centred)
        return np.where(np.isnan(squares), np.inf, squares)

    def blocks(self, z: Floats, kept: Mask, rng: Generator, steps: int | None) -> Blocks:
        """Yield z and the next `steps` states in blocks, with the deviation of each state.

        z is n × columns: the state, less the `limit` if there is one. If `steps` is None, the run
        goes on until a deviation is infinite.
        """
        return Stepper(self).step_by_step(z, kept, rng, steps, 0)

    def held(self, states: Floats, before: Floats) -> Floats:
        """Put the leaders' rows of `states` back to their values `before`, and return `states`."""
        if leaders := list(self.network.leaders):
            states[leaders] = before[leaders]
        return states

    @property
    def has_step(self) -> bool:
        """Whether the subclass defines `step`, which is all that leaders, loss and noise need."""
        return self.overrides("step")

    @property
    def follows_leaders(self) -> bool:
        """Whether the network's leaders hold their values."""
        return self.has_step

    @property
    def is_tunable(self) -> bool:
        """Whether weights can be tuned, as the `given` entries of P or the rates of a flow."""
        return False

    @property
    def step_cost(self) -> float:
        """About how many nanoseconds a step takes for each column."""
        product = 1.5 * (self.network.node_count + 2 * self.network.edge_count)
        if self.is_vectorised:
            return product / 2 + _ENTRY_COST * self.variables * self.network.node_count
        return CALL_COST + 10 * product if self.has_step else product

    def limit(self, initial: Floats) -> Floats | None:
        """Return the value on which each column of `initial` agrees without a cut, if known.

        Only a directed P, which has `shares` and no `terms`, may agree on another value under a
        cut. A run steps the states' difference from the limit, which keeps small deviations exact.
        """
        return None

    def terms(self, discount: float) -> Sequence[Term] | None:
        """Return the terms of J under `discount`, as a quadratic form in x(0) less its limit.

        This gives J without stepping, the tail of a simulation, gradients, exact gains and proofs.
        """
        return None

    @property
    def shares(self) -> Floats | None:
        """The entries p_ij and p_ji of each edge, as m × 2, if a step is x ← Px.

        A cut must return the edge's entries to P's diagonal. With `shares`, all runs under loss and
        noise are stepped together, and J comes from the `chain` if there are no `terms`.
        """
        return None

    def chain(self, kept: Mask) -> Chain:
        """Return the Markov chain whose matrix P has the entries of the `kept` edges."""
        assert self.shares is not None
        key = None if kept.all() else kept.tobytes()
        if key not in self._chains:
            # The uncut chain stays, and the latest other one, whose gradient may be asked for.
            if key is not None:
                self._chains = {each: chain for each, chain in self._chains.items() if each is None}
            self._chains[key] = Chain(self.network, self.shares * kept[:, None])
        return self._chains[key]

    def among(self, network: Network, kept: Mask) -> "Dynamics | None":
        """Return the dynamics on the `network` that lost nodes leave, with the `kept` edges.

        If this returns None, the core builds the dynamics anew on that network, so a weighting
        would share the lost edges' weight out among the other edges.
        """
        return None

    def weakened(self, share: float) -> Self:
        """Return a copy with each conductance multiplied by `share`, as on average under loss."""
        return self.copy_on(self.network, share * self.conductances)

    def copy_on(self, network: Network, conductances: Floats) -> Self:
        """Return a copy of this dynamics with another `network` and `conductances`."""
        other = copy(self)
        other.network = network
        other.conductances = conductances
        other._chains = {}
        vars(other).pop("mixing_laplacian", None)
        return other

    @cached_property
    def mixing_laplacian(self) -> Laplacian:
        """The Laplacian L whose weights are the `conductances`, for a step to multiply by."""
        return Laplacian(self.network, self.conductances)

    def under_loss(self, loss: float) -> Self:
        """Return the dynamics of the expected state, if links fail with probability `loss`.

        A plugin's linear step may ignore `conductances`, so scaling those down would not give its
        mean. The mean is a mixture of the step with all its links and the step with none.
        """
        if not (self.is_linear and self.has_step):
            return self.weakened(1 - loss)
        other = copy(self)
        other.link_uptime = 1 - loss
        return other

    def overrides(self, method: str) -> bool:
        """Return whether this dynamics' class defines its own version of the named `method`."""
        return getattr(type(self), method) is not getattr(Dynamics, method)

    @cached_property
    def asks_for_time(self) -> bool:
        """Whether `step` has a parameter `t`."""
        return "t" in inspect.signature(self.step).parameters

    @cached_property
    def known_faults(self) -> list[str]:
        """The notes on faults that the core has found in the step. Any one rules out a proof."""
        return []


class Flow(Dynamics, ABC):
    """A dynamics in continuous time. J is then an integral, and all times are real numbers."""

    @abstractmethod
    def course(self, z: Floats, kept: Mask, times: Floats) -> Course:
        """Return the trajectory from z at the `times`, which are h, 2h, 3h, ... for some h > 0."""

    def damped_terms(self, damping: float) -> Sequence[Term] | None:
        """Return the terms of ∫ exp(−damping · t) ‖z(t)‖² dt, as a quadratic form in z(0)."""
        return None

    @property
    def fastest_rate(self) -> float:
        """About the highest rate of change of any mode. It sets the first sample times."""
        return 2 * float(self.network.strengths(self.conductances).max()) or 1.0


def mean_of(values: Floats) -> Floats:
    """Return each column's mean. A constant column gets its exact value, free of rounding."""
    is_constant = (values == values[0]).all(axis=0)
    return np.asarray(np.where(is_constant, values[0], values.sum(axis=0) / len(values)))


def agreed_value(network: Network, initial: Floats) -> Floats:
    """Return the limit of symmetric averaging: the mean of the leaders, or else of all nodes."""
    return mean_of(initial[list(network.leaders)] if network.leaders else initial)
