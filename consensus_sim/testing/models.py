"""Checking an objective or a dynamics."""

import math
from itertools import islice
from typing import Any

import numpy as np

from consensus_sim.api.attacks import attack
from consensus_sim.api.networks import load_network
from consensus_sim.api.simulation import simulate
from consensus_sim.hooks.choice import Spec
from consensus_sim.network.graph import Network
from consensus_sim.problem import Problem
from consensus_sim.testing.cases import barbell, failing_on, legal_cuts, problem_of, require

_HORIZON = 20
_AGREEMENT = 1e-6


def check_objective(objective: Spec, plugin: Any = (), **options: Any) -> None:
    """Check an objective, given as a function or by name, with any options that it needs.

    Each legal cut must have a value that does not depend on which cuts were evaluated before, and
    some cut must change the value. The gain that is predicted for cutting one more edge must equal
    the change in value, and a cut that is called optimal must be so.

    >>> check_objective(lambda network, kept: 1 / network.weights[kept].sum())
    """
    options |= {"objective": objective, "plugin": plugin, "budget": 2}
    varies = False
    for network in _networks():
        with failing_on(network.label):
            varies |= len(_check_values(network, options)) > 1
    require(varies, "No cut changes the value. Use only the edges that are `kept`.")


def check_dynamics(dynamics: Spec, plugin: Any = (), **options: Any) -> None:
    """Check a dynamics, given as a function or by name, with any options that it needs.

    The same seed must give the same run, no value may pass along a cut edge, and a simulation must
    give the J that adversaries see. A closed form of J must agree with stepping. The step function
    must keep no state between calls. If it is declared linear, it must be so and have its period.

    >>> check_dynamics(lambda state, network, kept, rng: state - 0.01 * (
    ...     network.strengths(kept * 1.0) * state - network.adjacency(kept * 1.0) @ state))
    """
    options |= {"dynamics": dynamics, "plugin": plugin}
    for network in _networks():
        with failing_on(network.label):
            _check_runs(network, options | {"initial": "random"})
            _check_values(network, options | {"initial": "random", "horizon": 4, "budget": 2})
    can_split = problem_of(barbell(), budget=0, horizon=1, **options).hearing is None
    if can_split:
        with failing_on("a network in two parts"):
            _check_isolation(options)


def _networks() -> list[Network]:
    return [load_network("complete:5"), barbell()]


def _check_values(network: Network, options: dict[str, Any]) -> set[float]:
    problem = problem_of(network, **options)
    values = {cut: problem.value(cut) for cut in legal_cuts(problem)}
    again = problem_of(network, **options)
    for cut in reversed(values):
        require(
            _agree(again.value(cut), values[cut]),
            f"On {network.label}, the cut {network.pairs(cut)} has two values. "
            "Keep nothing between calls, and draw only from `rng`.",
        )
    if problem.has_gradient:
        require(np.isfinite(problem.gradient()).all(), "The gradient is not finite.")
    if problem.has_updates:
        _check_gains(problem.surrogate)
    _require_no_faults(problem)
    found = attack(network, **options)
    best = max(values.values())
    complaint = f"On {network.label}, {found.value} is called optimal, but a cut has {best}."
    require(not found.optimal or _agree(found.value, best), complaint)
    return set(values.values())


def _check_gains(problem: Problem) -> None:
    for cut in islice(legal_cuts(problem), 3):
        gains = problem.gains(cut)
        for edge in np.flatnonzero(problem.extensions(cut)).tolist():
            holds = _agree(problem.value(cut) + gains[edge], problem.value([*cut, edge]))
            require(holds, f"On {problem.network.label}, the gain of edge {edge} is wrong.")


def _check_runs(network: Network, options: dict[str, Any]) -> None:
    pairs = network.pairs([0])
    first = simulate(network, pairs, horizon=_HORIZON, **options)
    second = simulate(network, pairs, horizon=_HORIZON, **options)
    same = np.array_equal(first.deviation, second.deviation)
    require(same, f"On {network.label}, one seed gives two runs. Draw only from `rng`.")
    planned = problem_of(network, budget=1, horizon=_HORIZON, **options)
    value = planned.value([0])
    planned.target.instance.check_switching()
    _require_no_faults(planned)
    require(_agree(value, first.value), "A simulation differs from the value of J.")
    if planned.has_gradient and not first.standard_error:
        endless = problem_of(network, budget=1, discount=0.5, **options)
        closed = endless.value([0])
        stepped = simulate(network, pairs, discount=0.5, horizon=60, **options).value
        require(_agree(closed, stepped), f"Its terms give J = {closed}, and its steps {stepped}.")
        for edge in np.flatnonzero(endless.extensions()).tolist():
            endless.value([edge])
        _require_no_faults(endless)


def _require_no_faults(problem: Problem) -> None:
    """Fail if the core found a fault in the step function while it evaluated `problem`."""
    faults = problem.target.instance.dynamics.known_faults if problem.is_timed else []
    require(not faults, " ".join(faults))


def _check_isolation(options: dict[str, Any]) -> None:
    """Check that, with a bridge cut, one side's states do not depend on the other's start."""
    options |= {"cut": [(2, 3)], "allow_disconnect": True, "horizon": _HORIZON, "states": True}
    sides = []
    for far_side in ([0.4, 0.5, 0.2, 0.7], [0.9, 0.3, 0.8, 0.6]):
        states = simulate(barbell(), initial=[0.1, 0.6, 0.3, *far_side], **options).states
        assert states is not None
        sides.append(states[:, :3])
    complaint = "Values pass along a cut edge. Use only the edges that are `kept`."
    require(np.allclose(sides[0], sides[1]), complaint)


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_AGREEMENT, abs_tol=1e-12)
