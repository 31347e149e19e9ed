"""A network with its start and objective: what all the runs on it share."""

import time
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from consensus_sim.api.networks import read_network
from consensus_sim.arrays import Floats, read_only
from consensus_sim.errors import InputError
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.starts import start_vectors
from consensus_sim.model.streams import Stream
from consensus_sim.model.weighting import is_periodic, mixing_weights
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Network
from consensus_sim.numerics import modes
from consensus_sim.numerics.circuit import Circuit, consensus_terms, resistance_terms
from consensus_sim.numerics.objective import Objective
from consensus_sim.numerics.stepping import Dynamics
from consensus_sim.options import Options
from consensus_sim.problem import Problem, Progress

Kernel = Callable[[int], float] | Sequence[float] | Floats


class Instance:
    """Reads only the options of the groups `network` and `model`.

    So runs that differ in budget, protection or stepping can share one, with its factors.
    """

    def __init__(
        self, source: Any, options: Options, registry: Registry, kernel: Kernel | None = None
    ) -> None:
        entry = registry.get("backend", options.backend)
        with entry.blamed():
            self.backend: Backend = entry.function()
        self.network = read_network(source, options, registry)
        self.model = options
        self.terminals = _terminals(self.network, options)
        self._kernel = None if kernel is None else _sample(kernel, options.horizon)

    @property
    def is_average(self) -> bool:
        """Whether the objective is a trace: the mean over all starts, or the Kirchhoff index."""
        if self.model.objective == "resistance":
            return self.terminals is None
        return self._starts_at("average")

    @property
    def is_sketched(self) -> bool:
        return self.is_average and self.network.node_count > modes.EXACT_AVERAGE_NODES

    @property
    def remarks(self) -> list[str]:
        """What a user may not have meant."""
        columns = self.dynamics.initial.shape[1]
        if columns == 1 or self._starts_at("average"):
            return []
        return [f"The start has {columns} columns of values, and J is the sum over all of them."]

    @cached_property
    def dynamics(self) -> Dynamics:
        model, network = self.model, self.network
        if self._starts_at("average"):
            initial = self._unit_starts(self.circuit, Stream.START)
        elif self._starts_at("slowest"):
            initial = modes.slowest_mode(network, self._mixing_weights)[:, None]
        else:
            rng = Stream.START.rng(model.seed)
            initial = start_vectors(network, model.initial, self.terminals, rng, model.encoding)
        return Dynamics(
            network, self._mixing_weights, initial, model.discount, model.horizon, self._kernel
        )

    @cached_property
    def circuit(self) -> Circuit:
        """The circuit of J. A horizon becomes the discount with the same total emphasis."""
        model, discount = self.model, self.model.discount
        if model.horizon is not None:
            emphasis = discount ** np.arange(model.horizon + 1.0)
            emphasis *= 1 if self._kernel is None else self._kernel
            discount = max(0.1, 1 - emphasis.max() / emphasis.sum()) if emphasis.any() else 0.1
        elif discount == 1 and is_periodic(self.network, self._mixing_weights):
            raise InputError(
                f"The weights make {self.network.label} periodic: it is bipartite and no node "
                "keeps any of its own value, so the states oscillate for ever.\n"
                "Pass --weighting lazy-metropolis, or simulate up to a --horizon."
            )
        terms = consensus_terms(discount)
        return Circuit(self.network, self._mixing_weights, terms, self._starts_at("average"))

    @cached_property
    def objective(self) -> Objective:
        """What the adversary plans for."""
        network, n = self.network, self.network.node_count
        if self.model.objective == "consensus":
            return Objective(self.circuit, self.dynamics.start)
        if np.any(np.abs(np.log10(network.weights)) > 100):
            raise InputError(f"{network.label} has weights beyond 1e±100. Scale them nearer to 1.")
        if self.terminals is None:
            circuit = Circuit(network, network.weights, resistance_terms(n), many_solves=True)
            return Objective(circuit, self._unit_starts(circuit, Stream.START))
        current = np.zeros((n, 1))
        current[list(self.terminals), 0] = 1, -1
        return Objective(Circuit(network, network.weights, resistance_terms(1)), current)

    @cached_property
    def second_sketch(self) -> Objective:
        """An independent sketch to score on, since a cut flatters the one it was chosen for."""
        circuit = self.objective.circuit
        return Objective(circuit, self._unit_starts(circuit, Stream.SCORING))

    def problem(self, options: Options, progress: Progress | None = None) -> Problem:
        """The adversary's problem. The time limit starts now, once the baseline is solved."""
        if options.budget is None:
            raise InputError("An attack needs a budget. Pass --budget L, the most edges to cut.")
        self.require_connected(options, self.model.objective)
        network, dynamics = self.network, self.dynamics
        protected = network.indices([*options.protect, *network.protected])
        objective = self.objective.afresh()
        return Problem(
            network,
            self.model.objective,
            options.budget,
            read_only(network.without(protected)),
            self.terminals,
            options.allow_disconnect,
            self.backend,
            as_seen(dynamics.initial),
            objective,
            None if dynamics.horizon is None else lru_cache(10_000)(dynamics.finite_value),
            None if options.time_limit is None else time.monotonic() + options.time_limit,
            _progress=progress,
        )

    def require_connected(self, options: Options, objective: str) -> None:
        network, parts = self.network, self.network.components()
        if options.allow_disconnect or not parts.any():
            return
        if objective == "resistance" and self.terminals:
            source, target = self.terminals
            if parts[source] == parts[target]:
                return
            raise InputError(
                f"No path joins {network.names[source]!r} and {network.names[target]!r} in "
                f"{network.label}, so the resistance between them is infinite.\n"
                "Choose terminals in one component."
            )
        sizes = [f"{size:,}" for size in np.sort(np.bincount(parts))[::-1][:4]]
        listed = ", ".join(sizes[:-1]) + (f" and {sizes[-1]}" if len(sizes) < 4 else " and fewer")
        effect = "its nodes cannot reach consensus"
        if objective == "resistance":
            effect = "its Kirchhoff index is infinite"
        raise InputError(
            f"{network.label} has {parts.max() + 1:,} components ({listed} nodes), so {effect}.\n"
            "Pass --largest-component to keep only the first."
        )

    @cached_property
    def _mixing_weights(self) -> Floats:
        resistance = self.model.objective == "resistance"
        if resistance and self.model.weighting == "given":  # Conductances need not be stochastic.
            largest = float(self.network.strengths(self.network.weights).max(initial=1))
            return self.network.weights / largest
        return mixing_weights(self.network, self.model.weighting)

    def _starts_at(self, name: str) -> bool:
        return isinstance(self.model.initial, str) and self.model.initial == name

    def _unit_starts(self, circuit: Circuit, stream: Stream) -> Floats:
        n = self.network.node_count
        if n <= modes.EXACT_AVERAGE_NODES:
            return np.eye(n) - 1 / n
        return modes.average_sketch(circuit, stream.rng(self.model.seed))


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


def _sample(kernel: Kernel, horizon: int | None) -> Floats:
    if horizon is None:
        raise InputError("A kernel needs a finite horizon. Pass horizon=T, or use a discount.")
    values = [kernel(t) for t in range(horizon + 1)] if callable(kernel) else kernel
    try:
        sampled = np.array(values, float)
    except (TypeError, ValueError):
        sampled = np.empty(0)
    if sampled.shape != (horizon + 1,) or not np.all(np.isfinite(sampled) & (sampled >= 0)):
        raise InputError(f"A kernel must give a finite k(t) ≥ 0 for each t from 0 to {horizon}.")
    return sampled
