"""A network with its dynamics, start and objective: what all the runs on it share."""

import inspect
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Mask, read_only
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Choice
from consensus_sim.hooks.registry import BUILT_IN, Registry
from consensus_sim.model.dynamics import Dynamics, Flow, mean_of
from consensus_sim.model.functions import StepDynamics, objective_from_value
from consensus_sim.model.objective import Objective
from consensus_sim.model.probing import Findings, note_hidden_memory, watched, with_faults
from consensus_sim.model.process.continuous import FlowModes, FlowProcess, FlowTiming
from consensus_sim.model.process.directed import ChainProcess
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.disturbances import Disturbance
from consensus_sim.model.process.expectation import Expectation
from consensus_sim.model.process.gramian import GramianProcess
from consensus_sim.model.process.linear import LinearProcess
from consensus_sim.model.process.modes import Modes
from consensus_sim.model.process.stochastic import Ensemble
from consensus_sim.model.process.timing import Kernel, Timing, sample_kernel
from consensus_sim.model.rules.connection import require_joined
from consensus_sim.model.starts.named import Unknown, choose_start, start_notes
from consensus_sim.model.step_matrices import why_too_large
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.solve.ordering import mark_as_variant
from consensus_sim.options import Options
from consensus_sim.runtime import sizes
from consensus_sim.runtime.seeds import Stream

_OF_A_RUN = ("horizon", "discount", "dwell", "leader", "loss", "noise")
_REMEMBERED_SURVIVORS = 4
_MOST_STATES = 10_000_000
_ONE_RANDOM_START = "The objective needs start values, so one random start stands for the average."


class Model:
    """The dynamics, objective and backend that the options name, checked before any reading."""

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
        """The names of the parameters that the objective's factory takes."""
        return self.objective.entry.inputs if self.objective.entry.is_factory else []

    @property
    def reads_start(self) -> bool:
        """Whether the objective depends on x(0), through a run or by asking for `initial`."""
        return self.is_timed or "initial" in self.objective_inputs

    @property
    def needs_start_values(self) -> bool:
        """Whether the objective asks for `initial`, and has no default for the average start."""
        if "initial" not in self.objective_inputs:
            return False
        parameter = inspect.signature(self.objective.entry.function).parameters["initial"]
        return parameter.default is parameter.empty


class Instance:
    """A network with its dynamics, start and objective, each of which is built on first use.

    It reads neither `dwell` nor any option of the groups `attack` and `defence`, except for
    `time_limit`. So runs that differ in budget, protection or switching can share one instance, and
    with it the matrix factorisations.
    """

    def __init__(
        self,
        network: Network,
        options: Options,
        model: Model,
        kernel: Kernel | None = None,
        is_generated: bool = False,
    ) -> None:
        self.is_generated = is_generated
        self.network = _with_leaders(network, options)
        self._kernel = kernel
        self._given_notes: list[str] = []
        self._modes: dict[Dynamics, Modes | None] = {}
        self._survivors: dict[Cut, Instance] = {}
        self._start: Floats | Unknown | None = None
        self._offers_average = False
        self._has_lost_nodes = False
        self._is_planning = False
        self._findings = Findings()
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
        states = dynamics.variables * network.node_count
        if dynamics.variables > 1 and states > _MOST_STATES:
            raise InputError(
                f"With {dynamics.variables:,} variables a node, {network.label} has {states:,} "
                f"states, and the limit is {_MOST_STATES:,}. Use less memory, or fewer nodes."
            )
        return dynamics

    @property
    def follows_directions(self) -> bool:
        """Whether the value depends on the links' directions; False if the dynamics fails."""
        try:
            return self.model.is_timed and self.dynamics.hearing is not None
        except InputError:
            return False

    @cached_property
    def timing(self) -> Timing:
        options = self.options
        kind = FlowTiming if isinstance(self.dynamics, Flow) else Timing
        timing = kind(options.discount, None, None, options.tolerance, options.max_steps)
        timing = replace(timing, time_limit=options.time_limit)
        horizon = options.horizon and timing.checked_time("horizon", options.horizon)
        if self._kernel is not None and kind is FlowTiming:
            raise InputError("A kernel weighs steps, and continuous time has none. Use a discount.")
        return replace(timing, horizon=horizon, kernel=sample_kernel(self._kernel, horizon))

    @cached_property
    def process(self) -> Process:
        return self._scored.planning if self._is_planning else self._scored

    @cached_property
    def planning(self) -> "Instance":
        """The instance that adversaries plan on. It hides the random runs that score a cut."""
        if not self.model.is_timed or self.process.planning is self.process:
            return self
        other = self.starting_at(self.options.initial)
        other._is_planning = True
        other._scored = self._scored
        other._start = self._start
        return other

    @cached_property
    def _scored(self) -> Process:
        """The process on which a cut is finally scored, whatever adversaries plan on."""
        options = self.options
        dynamics = self.dynamics
        dynamics.known_faults = self._findings.faults
        is_linear = self._findings.is_linear(dynamics, self._trial_dynamics)
        expected = dynamics.mean_dynamics() or dynamics
        if options.loss:
            expected = expected.under_loss(options.loss)
        mean = self._undisturbed(expected, is_linear)
        draws = self._findings.draws(dynamics, self._trial_dynamics, mean)
        disturbance = Disturbance.of(options, dynamics, draws)
        return Ensemble.around(mean, dynamics, disturbance) if disturbance else mean

    @cached_property
    def objective(self) -> Objective:
        return self.objective_of(self.process)

    def objective_of(self, process: Process) -> Objective:
        """Build the objective for `process`, whose start may differ from this instance's."""
        choice = self.model.objective
        title = f"The objective {choice.name!r}"
        if not choice.entry.is_factory:
            return watched(objective_from_value(choice, self.network), title)
        inputs: dict[str, Any] = {
            "network": self.network,
            "leader": self.network.leaders,
            "terminals": self.terminals,
            "process": process,
            "seed": self.options.seed,
        }
        if "initial" in choice.entry.inputs:
            inputs |= self._initial_input(process)
        made: Objective = choice.make(Objective, **inputs)
        if choice.entry.origin != BUILT_IN:
            made = watched(made, title)
        return with_faults(made, self._findings.faults) if self.model.is_timed else made

    def survivors(self, lost: Cut) -> "Instance":
        """Return the instance without the `lost` nodes. P's diagonal takes their edges' weight."""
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
        left._has_lost_nodes = True
        if dynamics := self.dynamics.among(network, self.network.edges_among(is_alive)):
            left.dynamics = dynamics
        return left

    def starting_at(self, initial: Any) -> "Instance":
        """Return the instance with the start `initial`, sharing this one's dynamics and modes."""
        options = replace(self.options, initial=initial)
        other = Instance(self.network, options, self.model, self._kernel, self.is_generated)
        other.dynamics = self.dynamics
        other._modes = self._modes
        other._has_lost_nodes = self._has_lost_nodes
        other._findings = self._findings
        return other

    def rewired(self, network: Network) -> "Instance":
        """Return the instance on `network`, which has other edges between the same nodes."""
        return self if network is self.network else self._on(network, slice(None))

    def retuned(self, weights: Floats) -> "Instance":
        """Return the instance with `weights` as the entries of P, or as a flow's rates."""
        network = self.network.reweighted(weights, "weight")
        network = replace(network, arcs=None, loops=None, directed=False)
        other = self._on(network, slice(None))
        other.options = replace(self.options, weighting="given")
        return other

    def require_agreeable(self, options: Options) -> None:
        """Refuse a network whose nodes cannot agree, even without a cut."""
        self.require_linked(options)
        # If losing nodes makes the others unstable, that is a result and not bad input.
        if self.dynamics.is_linear and not self._has_lost_nodes:
            self.process.require_stable()

    def require_linked(self, options: Options) -> None:
        """Make the quick checks of `require_agreeable`, which look only at the links."""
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

    def check_switching(self) -> None:
        """Note a fault if the dynamics has a memory that a switch of the cut would lose."""
        process = self.process
        is_memoryless = process.modes or process.is_continuous or self.dynamics.shares is not None
        if self.dynamics.overrides("blocks") and not is_memoryless:
            note_hidden_memory(self._trial_dynamics(), process)

    @property
    def objective_reads(self) -> set[str]:
        """The options that the objective reads."""
        read = {"objective", *self.model.objective_inputs}
        return read | self.run_reads(is_simulated=False) if self.model.is_timed else read

    def run_reads(self, *, is_simulated: bool) -> set[str]:
        """Return the names of the options that affect a run of the dynamics."""
        entry = self.model.dynamics.entry
        read = {"dynamics", "initial", *_OF_A_RUN, *(entry.inputs if entry.is_factory else ())}
        read.remove("dwell")  # Only the adversary reads this option.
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
        """Whether the model finds the start that is slowest to agree, and does so quickly."""
        if not self.model.is_timed:
            return False
        return self.process.worst_start_cost <= sizes.ROUTINE_WORST_START_WORK

    @property
    def start_notes(self) -> list[str]:
        """Notes on anything about the dynamics or the start that the user may not have meant."""
        modes = self.process.modes
        notes = [*self.dynamics.notes, *self._findings.faults]
        offered = [Unknown.AVERAGE] if self._offers_average else []
        if self.has_worst_start:
            offered.append(Unknown.WORST)
        notes += start_notes(self.options, modes, offered, self.is_generated)
        notes += self._given_notes
        vectors = self.process.vectors
        columns = 1 if vectors is None else vectors.shape[1]
        if columns > 1:
            notes.append(
                f"The start has {columns} columns of values, and J is the sum over all of them."
            )
        return notes

    def _on(self, network: Network, nodes: Mask | slice) -> "Instance":
        """Return the same model on `network`, which consists of the given `nodes` of this one."""
        other = Instance(network, self.options, self.model, self._kernel, self.is_generated)
        mark_as_variant(other.network, self.network)
        vectors = self._scored.vectors
        other._start = self._start if vectors is None else vectors[nodes]
        other._is_planning = self._is_planning
        other._findings = self._findings
        return other

    def _initial_input(self, process: Process) -> dict[str, Floats]:
        """Return the start as a keyword for an objective's factory; {} if it is the average."""
        choice = self.model.objective
        if process.vectors is not None:
            return {"initial": as_seen(process.vectors)}
        if process.is_worst:
            raise InputError(
                f"The objective {choice.name!r} needs start values, and has no worst start. "
                "Give start values, or pass --initial average."
            )
        return {}

    def _trial_dynamics(self) -> Dynamics:
        """Build a second dynamics, so that trials cannot change hidden state in the real one."""
        return self._dynamics_on(self.dynamics.network)

    def _dynamics_on(self, network: Network) -> Dynamics:
        choice = self.model.dynamics
        if not choice.entry.is_factory:
            return StepDynamics(choice, network)
        made: Dynamics = choice.make(Dynamics, network=network, weighting=self.options.weighting)
        made.registered_as = choice.entry
        return made

    def _undisturbed(self, dynamics: Dynamics, is_linear: bool) -> Process:
        """Build the process of `dynamics` without loss, noise or sampling."""
        network = self.network
        is_flow = isinstance(dynamics, Flow)
        if dynamics not in self._modes:
            self._modes[dynamics] = (FlowModes if is_flow else Modes).of(network, dynamics)
        modes = self._modes[dynamics]
        kind = _kind_of_process(dynamics, modes, is_linear)
        self._offers_average = modes is not None or issubclass(kind, GramianProcess)
        if self._start is None:
            self._start = self._chosen_start(dynamics, modes)
        start = self._start
        if network.leaders and not isinstance(start, Unknown):
            held = start[list(network.leaders)]
            start = np.where(network.followers[:, None], start, mean_of(held))
        return kind(network, dynamics, modes, self.timing, self.options.seed, start)

    def _chosen_start(self, dynamics: Dynamics, modes: Modes | None) -> Floats | Unknown:
        options = self.options
        refusals: dict[Unknown, str | None] = dict.fromkeys(Unknown)
        if not self._offers_average:
            cause = self._findings.why_not_linear or "is not declared linear"
            refusal = f"needs the modes or the matrices of a linear dynamics, and this one {cause}"
            refusals = dict.fromkeys(Unknown, refusal)
        elif modes is None:
            refusals[Unknown.WORST] = why_too_large(dynamics, options.time_limit)
        start = choose_start(
            self.network, options, self.terminals, modes, refusals, self._given_notes
        )
        if start is Unknown.AVERAGE and self.model.needs_start_values:
            self._given_notes.append(_ONE_RANDOM_START)
            return Stream.START.rng(options.seed).standard_normal((self.network.node_count, 1))
        return start


def _kind_of_process(dynamics: Dynamics, modes: Modes | None, is_linear: bool) -> type[Process]:
    """Choose the class of process that makes the most of what `dynamics` offers."""
    if isinstance(dynamics, Flow):
        return FlowProcess
    if modes is not None:
        has_expectation = dynamics.overrides("expected_gramian")
        is_small = dynamics.network.node_count <= sizes.EXPECTED_NODES
        return Expectation if has_expectation and is_small else Process
    if dynamics.shares is not None:
        return ChainProcess
    return LinearProcess if is_linear else Process


def as_seen(states: Floats) -> Floats:
    """Return `states` for a caller: read-only, and without the last axis if it has one column."""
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
