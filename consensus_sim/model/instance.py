"""A network with its dynamics, start and objective: what all the runs on it share."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Choice
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.dynamics import Dynamics, Flow, mean_of
from consensus_sim.model.functions import StepDynamics, objective_from_value
from consensus_sim.model.objective import Objective
from consensus_sim.model.process.continuous import FlowModes, FlowProcess, FlowTiming
from consensus_sim.model.process.directed import ChainProcess
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.disturbances import Disturbance
from consensus_sim.model.process.modes import Modes
from consensus_sim.model.process.stochastic import Ensemble
from consensus_sim.model.process.timing import Kernel, Timing, sample_kernel
from consensus_sim.model.rules.connection import require_joined
from consensus_sim.model.starts.named import Unknown, choose_start, start_notes
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.solve.ordering import mark_as_variant
from consensus_sim.options import Options

_OF_A_RUN = ("horizon", "discount", "dwell", "leader", "loss", "noise")
_REMEMBERED_SURVIVORS = 4


class Model:
    """The plugins that some options name, checked before any network is read."""

    def __init__(self, options: Options, registry: Registry) -> None:
        self.registry = registry
        self.backend = registry.get("backend", options.backend)
        self.dynamics = Choice.of("dynamics", options.dynamics, registry)
        self.objective = Choice.of("objective", options.objective, registry)
        given = [name for name in _OF_A_RUN if getattr(options, name) != getattr(Options, name)]
        given = [name for name in given if name not in self.objective_inputs]
        if given and not self.is_timed:
            raise InputError(
                f"The objective {self.objective.name!r} does not depend on time, so "
                f"{' and '.join(given)} cannot apply. "
                f"Drop that, or pass --objective {Options.objective}."
            )
        if options.noise and options.horizon is None and options.discount == 1:
            raise InputError(
                "Under noise the nodes never agree for good, so J is infinite. "
                "Pass a --horizon or a --discount."
            )

    @property
    def is_timed(self) -> bool:
        """Whether the objective measures a run of the dynamics, and not the network alone."""
        return "process" in self.objective_inputs

    @property
    def objective_inputs(self) -> list[str]:
        """What the objective's factory asks to be given."""
        return self.objective.entry.inputs if self.objective.entry.is_factory else []


class Instance:
    """Reads no option of the groups `attack` and `defence` but `time_limit`, nor `dwell`.

    So runs that differ in budget, protection or switching can share one, with its factors.
    """

    def __init__(
        self,
        network: Network,
        options: Options,
        model: Model,
        kernel: Kernel | None = None,
        is_generated: bool = False,
    ) -> None:
        self._is_generated = is_generated
        self.network = _with_leaders(network, options)
        self._kernel = kernel
        self._given_notes: list[str] = []
        self._modes: dict[Dynamics, Modes | None] = {}
        self._survivors: dict[Cut, Instance] = {}
        self._start: Floats | Unknown | None = None
        self.options = options
        self.model = model
        with model.backend.blamed():
            self.backend: Backend = model.backend.function()
        self.terminals = _terminals(network, options)

    @cached_property
    def dynamics(self) -> Dynamics:
        network = self.network
        try:
            dynamics = self._dynamics_on(network)
        except InputError:
            if self.options.weighting != "given" or self.model.is_timed:
                raise
            # The weights are the objective's conductances, which need not be stochastic.
            weights = network.weights / network.strengths(network.weights).max(initial=1)
            dynamics = self._dynamics_on(replace(network, weights=weights, arcs=None, loops=None))
        if network.leaders and not dynamics.follows_leaders:
            raise InputError(f"The {self.model.dynamics.entry} has no leaders. Drop --leader.")
        return dynamics

    @property
    def follows_directions(self) -> bool:
        """Whether the value depends on which way the links go. A refused network's does not."""
        try:
            return self.model.is_timed and self.dynamics.hearing is not None
        except InputError:
            return False

    @cached_property
    def timing(self) -> Timing:
        options = self.options
        kind = FlowTiming if isinstance(self.dynamics, Flow) else Timing
        timing = kind(options.discount, None, None, options.tolerance, options.max_steps)
        horizon = options.horizon and timing.checked_time("horizon", options.horizon)
        if self._kernel is not None and kind is FlowTiming:
            raise InputError("A kernel weighs steps, and continuous time has none. Use a discount.")
        return replace(timing, horizon=horizon, kernel=sample_kernel(self._kernel, horizon))

    @cached_property
    def process(self) -> Process:
        options = self.options
        disturbance = Disturbance.of(options, self.dynamics)
        if disturbance is None:
            return self._undisturbed(self.dynamics)
        mean = self._undisturbed(self.dynamics.weakened(1 - options.loss))
        return Ensemble.around(mean, self.dynamics, disturbance)

    @cached_property
    def objective(self) -> Objective:
        return self.objective_of(self.process)

    def objective_of(self, process: Process) -> Objective:
        """The objective, for a run that may start elsewhere."""
        choice = self.model.objective
        if not choice.entry.is_factory:
            return objective_from_value(choice, self.network)
        inputs: dict[str, Any] = {
            "network": self.network,
            "leader": self.network.leaders,
            "terminals": self.terminals,
            "process": process,
            "seed": self.options.seed,
        }
        made: Objective = choice.make(Objective, **inputs)
        return made

    def survivors(self, lost: Cut) -> "Instance":
        """The instance on the nodes that are left. A lost edge's weight returns to the diagonal."""
        if not lost:
            return self
        if lost not in self._survivors:
            if len(self._survivors) >= _REMEMBERED_SURVIVORS:
                del self._survivors[next(iter(self._survivors))]
            self._survivors[lost] = self._without(lost)
        return self._survivors[lost]

    def _without(self, lost: Cut) -> "Instance":
        is_alive = np.ones(self.network.node_count, bool)
        is_alive[list(lost)] = False
        if not self.network.followers[is_alive].any():
            raise InputError("Only leaders would be left, so nothing moves. Keep a follower.")
        network = self.network.among(is_alive)
        left = self._on(network, is_alive)
        if dynamics := self.dynamics.among(network, self.network.edges_among(is_alive)):
            left.dynamics = dynamics
        return left

    def starting_at(self, initial: Any) -> "Instance":
        """The instance from another start, which shares this one's dynamics and its modes."""
        options = replace(self.options, initial=initial)
        other = Instance(self.network, options, self.model, self._kernel, self._is_generated)
        other.dynamics = self.dynamics
        other._modes = self._modes
        return other

    def rewired(self, network: Network) -> "Instance":
        """The instance on other edges between the same nodes, from the same start."""
        return self if network is self.network else self._on(network, slice(None))

    def retuned(self, weights: Floats) -> "Instance":
        """The instance whose P, or whose rates, are just these weights."""
        network = self.network.reweighted(weights, "weight")
        network = replace(network, arcs=None, loops=None, directed=False)
        other = self._on(network, slice(None))
        other.options = replace(self.options, weighting="given")
        return other

    def require_agreeable(self, options: Options) -> None:
        """Refuse a network whose nodes cannot agree, even without a cut."""
        if not options.allow_disconnect:
            require_joined(self.network, None, "its nodes cannot reach consensus")
        if hearing := self.dynamics.hearing:
            if options.allow_disconnect:
                raise InputError(
                    "With directed links J is measured from the one limit that all nodes reach, "
                    "and a split network has none. Drop --allow-disconnect."
                )
            hearing.require_agreement()
            if options.horizon is None and options.discount == 1 and not options.loss:
                hearing.require_aperiodic()

    @property
    def objective_reads(self) -> set[str]:
        """The options that the objective reads."""
        read = {"objective", *self.model.objective_inputs}
        return read | self.run_reads(is_simulated=False) if self.model.is_timed else read

    def run_reads(self, *, is_simulated: bool) -> set[str]:
        """The options that a run of the dynamics reads."""
        entry = self.model.dynamics.entry
        read = {"dynamics", "initial", *_OF_A_RUN, *(entry.inputs if entry.is_factory else ())}
        read.remove("dwell")  # That is the adversary's.
        if isinstance(self.options.initial, str) and self.options.initial == "dipole":
            read.add("terminals")
        process = self.process
        if process.samples:
            read |= {"samples", "time_limit"}
        if process.timing.horizon is None and (is_simulated or not process.has_tail):
            read |= {"max_steps", "tolerance"}
        elif is_simulated:
            read |= {"max_steps", "time_limit"}
        return read

    @property
    def has_worst_start(self) -> bool:
        """Whether the model can find the start that is slowest to agree."""
        return self.model.is_timed and self.process.modes is not None

    @property
    def start_notes(self) -> list[str]:
        """What a user may not have meant by the dynamics or the start."""
        notes = [*self.dynamics.notes]
        modes = self.process.modes
        offered = [Unknown.AVERAGE] if self.dynamics.shares is not None or modes else []
        if self.has_worst_start:
            offered.append(Unknown.WORST)
        notes += start_notes(self.options, modes, offered, self._is_generated)
        notes += self._given_notes
        vectors = self.process.vectors
        columns = 1 if vectors is None else vectors.shape[1]
        if columns > 1:
            notes.append(
                f"The start has {columns} columns of values, and J is the sum over all of them."
            )
        return notes

    def _on(self, network: Network, nodes: Mask | slice) -> "Instance":
        other = Instance(network, self.options, self.model, self._kernel, self._is_generated)
        mark_as_variant(other.network, self.network)
        vectors = self.process.vectors
        other._start = self._start if vectors is None else vectors[nodes]
        return other

    def _dynamics_on(self, network: Network) -> Dynamics:
        choice = self.model.dynamics
        if not choice.entry.is_factory:
            return StepDynamics(choice, network)
        made: Dynamics = choice.make(Dynamics, network=network, weighting=self.options.weighting)
        return made

    def _undisturbed(self, dynamics: Dynamics) -> Process:
        network = self.network
        is_flow = isinstance(dynamics, Flow)
        if dynamics not in self._modes:
            self._modes[dynamics] = (FlowModes if is_flow else Modes).of(network, dynamics)
        modes = self._modes[dynamics]
        is_chain = modes is None and dynamics.shares is not None
        if self._start is None:
            notes = self._given_notes
            self._start = choose_start(
                network, self.options, self.terminals, modes, is_chain, notes
            )
        start = self._start
        if network.leaders and not isinstance(start, Unknown):
            held = start[list(network.leaders)]
            start = np.where(network.followers[:, None], start, mean_of(held))
        kind: type[Process] = Process
        if is_flow:
            kind = FlowProcess
        elif is_chain:
            kind = ChainProcess
        return kind(network, dynamics, modes, self.timing, self.options.seed, start)


def as_seen(states: Floats) -> Floats:
    """States as callers see them: read-only, and without the column axis if there is one column."""
    return read_only(states[..., 0] if states.shape[-1] == 1 else states)


def _with_leaders(network: Network, options: Options) -> Network:
    leaders = tuple(sorted({network.node_index(name) for name in options.leader}))
    if len(leaders) == network.node_count and leaders != network.leaders:
        raise InputError("Every node is a leader, so nothing moves. Leave at least one follower.")
    return network if leaders == network.leaders else replace(network, leaders=leaders)


def _terminals(network: Network, options: Options) -> tuple[int, int] | None:
    names = options.terminals or network.terminals
    if not names:
        return None
    source, target = map(network.node_index, names)
    if source == target:
        raise InputError(f"Both terminals are {names[0]!r}. Give two different nodes.")
    return source, target
