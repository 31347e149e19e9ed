"""From an instance and the options of one run to the Problem that an adversary gets."""

import math
import time
from dataclasses import replace

import numpy as np

from consensus_sim.arrays import Floats, read_only
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.model.rules.connection import require_joined
from consensus_sim.model.rules.cuts import FUNDS_ROUNDING, Rules
from consensus_sim.network.graph import Cut
from consensus_sim.options import Options
from consensus_sim.problem.face import Problem
from consensus_sim.problem.memory import with_own_memory
from consensus_sim.problem.targets.edges import Edges
from consensus_sim.problem.targets.nodes import Nodes
from consensus_sim.problem.targets.target import Target
from consensus_sim.runtime.clock import working_time
from consensus_sim.runtime.progress import Progress
from consensus_sim.runtime.remarks import remark

TARGETS: dict[str, type[Target]] = {"edges": Edges, "nodes": Nodes}
"""The class for each value of the option `target`."""

_OVERRUN = 2
"""The seconds by which computing one value may overrun a time limit. A batch kills a run soon after
that."""


def pose(instance: Instance, options: Options, progress: Progress | None = None) -> Problem:
    """Return the adversary's problem. Its time limit starts once the baseline is solved."""
    if options.budget is None:
        raise InputError("An attack needs a budget. Pass --budget L, the most edges to cut.")
    if limit := instance.options.time_limit:
        _require_time_for_a_value(instance, options, limit)
    rules = rules_of(instance, options)
    assert isinstance(rules.target, Target)
    start = working_time()
    objective = rules.target.objective
    objective.value_of(())
    deadline = None
    if options.time_limit:
        # Keep time in reserve for the value of the adversary's cut, which takes as long to compute
        # as the baseline did.
        reserve = min(working_time() - start, options.time_limit / 2)
        deadline = time.monotonic() + options.time_limit - reserve
    return Problem(
        **vars(rules),
        objective=instance.model.objective.name,
        terminals=instance.terminals,
        backend=instance.backend,
        _objective=objective,
        _process=instance.process,
        deadline=deadline,
        _progress=progress,
    )


def _require_time_for_a_value(instance: Instance, options: Options, limit: float) -> None:
    """Refuse a time limit that is too short for one value.

    This runs before the rules are built, since their test of stability can take as long as a value.
    """
    if instance.model.is_timed:
        instance.require_linked(options)
    seconds = (instance.objective.cost or 0) / 1e9
    if seconds > limit + _OVERRUN:
        raise InputError(
            f"A single value takes some {seconds:.0f} s here, which is more than the time limit. "
            "Raise --time-limit, or pass a lower --horizon or fewer --samples."
        )


def rules_of(instance: Instance, options: Options) -> Rules:
    """Return the rules of an attack, or refuse a network that breaks them without any cut.

    Without a budget, the attack's size is unlimited.
    """
    if instance.model.is_timed:
        instance.require_agreeable(options)
    objective = instance.objective
    if objective.if_split and not options.allow_disconnect:
        require_joined(instance.network, objective.joined, objective.if_split)
    if objective.needs_splits and not options.allow_disconnect:
        remark("This objective counts what a split does, so --allow-disconnect is taken as given.")
    target = TARGETS[options.target](instance, options)
    removable = target.removable()
    most = len(removable) if options.budget is None else options.budget
    costs = None if options.costs is None else read_only(target.costs(options.costs))
    funds = math.inf
    if costs is not None and options.budget is not None:
        funds = options.budget * FUNDS_ROUNDING
        removable &= costs <= funds
        most = int(np.sum(np.cumsum(np.sort(costs[removable])) <= funds))
    return Rules(
        instance.network,
        int(most),
        read_only(removable),
        options.allow_disconnect or objective.needs_splits,
        objective.joined,
        target=target,
        hearing=instance.dynamics.hearing if instance.model.is_timed else None,
        costs=costs,
        funds=funds,
    )


def pose_again(problem: Problem, t: float, z: Floats, last: Cut) -> Problem:
    """Return a switching adversary's problem at time `t`, in state `z`, after the cut `last`."""
    instance = problem.target.instance
    process = instance.process.restarted(z, t).planning
    objective = with_own_memory(instance.objective_of(process))
    problem = problem.planning
    return replace(problem, _objective=objective, _process=process, hints=(last,)).surrogate
