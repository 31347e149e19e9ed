"""A network with its dynamics, start and objective: what all the runs on it share."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from consensus_sim.arrays import Floats, read_only
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Choice
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.dynamics import Dynamics
from consensus_sim.model.functions import StepDynamics, objective_from_value
from consensus_sim.model.modes import Modes
from consensus_sim.model.objective import Objective
from consensus_sim.model.process import Process
from consensus_sim.model.rules import Rules, require_joined
from consensus_sim.model.starts import choose_start, start_notes
from consensus_sim.model.timing import Kernel, Timing, sample_kernel
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Network
from consensus_sim.options import Options


class Model:
    """The plugins that some options name, checked before any network is read."""

    def __init__(self, options: Options, registry: Registry) -> None:
        self.backend = registry.get("backend", options.backend)
        self.dynamics = Choice.of("dynamics", options.dynamics, registry)
        self.objective = Choice.of("objective", options.objective, registry)
        timed = options.horizon is not None or options.discount < 1 or options.dwell
        if timed and not self.is_timed:
            raise InputError(
                f"The objective {self.objective.name!r} does not depend on time, so horizon, "
                "discount and dwell do not apply. "
                f"Drop them, or pass --objective {Options.objective}."
            )

    @property
    def is_timed(self) -> bool:
        """Whether the objective measures a run of the dynamics, and not the network alone."""
        return self.objective.entry.is_factory and "process" in self.objective.entry.inputs


class Instance:
    """Reads no option of the group `attack`, nor `dwell`.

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
        self._given_notes: list[str] = []
        self.network = network
        self.options = options
        self.model = model
        with model.backend.blamed():
            self.backend: Backend = model.backend.function()
        self.terminals = _terminals(network, options)
        self.timing = Timing(
            options.discount,
            options.horizon,
            sample_kernel(kernel, options.horizon),
            options.tolerance,
            options.max_steps,
        )

    @cached_property
    def dynamics(self) -> Dynamics:
        choice = self.model.dynamics
        network = self.network
        if not choice.entry.is_factory:
            return StepDynamics(choice, network)
        if self.options.weighting == "given" and not self.model.is_timed:
            # The weights are the objective's conductances, which need not be stochastic.
            largest = network.strengths(network.weights).max(initial=1)
            network = replace(network, weights=network.weights / largest)
        made: Dynamics = choice.make(Dynamics, network=network, weighting=self.options.weighting)
        return made

    @cached_property
    def process(self) -> Process:
        modes = Modes.of(self.network, self.dynamics)
        start = choose_start(self.network, self.options, self.terminals, modes, self._given_notes)
        return Process(self.network, self.dynamics, modes, self.timing, self.options.seed, start)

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
            "terminals": self.terminals,
            "process": process,
            "seed": self.options.seed,
        }
        made: Objective = choice.make(Objective, **inputs)
        return made

    def rules(self, options: Options) -> Rules:
        """The rules for an adversary. A network that breaks them without a cut is refused."""
        if options.budget is None:
            raise InputError("An attack needs a budget. Pass --budget L, the most edges to cut.")
        if self.model.is_timed:
            self.require_agreeable(options)
        network = self.network
        objective = self.objective
        if objective.if_split and not options.allow_disconnect:
            require_joined(network, objective.joined, objective.if_split)
        protected = network.indices([*options.protect, *network.protected])
        removable = read_only(network.without(protected))
        return Rules(network, options.budget, removable, options.allow_disconnect, objective.joined)

    def require_agreeable(self, options: Options) -> None:
        if not options.allow_disconnect:
            require_joined(self.network, None, "its nodes cannot reach consensus")

    @property
    def start_notes(self) -> list[str]:
        """What a user may not have meant by the start."""
        notes = start_notes(self.options, self.process.modes, self._is_generated)
        notes += self._given_notes
        vectors = self.process.vectors
        if vectors is not None and (columns := vectors.shape[1]) > 1:
            notes.append(
                f"The start has {columns} columns of values, and J is the sum over all of them."
            )
        return notes


def as_seen(states: Floats) -> Floats:
    """States as callers see them: read-only, and without the column axis if there is one column."""
    return read_only(states[..., 0] if states.shape[-1] == 1 else states)


def _terminals(network: Network, options: Options) -> tuple[int, int] | None:
    if not (names := options.terminals or network.terminals):
        return None
    source, target = map(network.node_index, names)
    if source == target:
        raise InputError(f"Both terminals are {names[0]!r}. Give two different nodes.")
    return source, target
