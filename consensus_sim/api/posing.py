"""From an instance and the options of one run to the Problem that an adversary gets."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import Objective, standard_error_of
from consensus_sim.model.rule_making import rules_of
from consensus_sim.network.graph import Cut
from consensus_sim.node_gains import NodeGains
from consensus_sim.node_problem import NodeProblem
from consensus_sim.options import Options
from consensus_sim.problem import Problem
from consensus_sim.progress import Progress

_REMEMBERED_VALUES = 10_000
_REMEMBERED_SURVIVORS = 4
_SETUP_COST = 1e6
_SETUP_COST_AN_EDGE = 3e3
"""The nanoseconds of making the survivors' instance, and of solving it."""
_SPECTRAL_FACTOR = 10
"""How many times as long a trace or a slowest mode takes."""
_OVERRUN = 2
"""The seconds by which one value may pass a time limit. A batch kills a run soon after."""


def pose(instance: Instance, options: Options, progress: Progress | None = None) -> Problem:
    """The adversary's problem. The time limit starts now, once the baseline is solved."""
    if options.budget is None:
        raise InputError("An attack needs a budget. Pass --budget L, the most edges to cut.")
    if options.target == "edges":
        return _on_edges(instance, options, progress)
    whole = _on_edges(instance, replace(options, target="edges", costs=None, budget=1), progress)
    left = lru_cache(_REMEMBERED_SURVIVORS)(lambda lost: instance.survivors(lost).objective)
    rules = rules_of(instance, options)
    return NodeProblem(
        **vars(rules),
        objective=whole.objective,
        terminals=whole.terminals,
        backend=whole.backend,
        _objective=_with_own_memory(_on_survivors(instance, left)),
        _process=instance.process,
        deadline=whole.deadline,
        _progress=progress,
        _nodes=NodeGains(whole, left),
    )


def _on_edges(instance: Instance, options: Options, progress: Progress | None) -> Problem:
    rules = rules_of(instance, options)
    objective = _with_own_memory(instance.objective)
    seconds = (objective.cost or 0) / 1e9
    if options.time_limit and seconds > options.time_limit + _OVERRUN:
        raise InputError(
            f"A single value takes some {seconds:.0f} s here, which is more than the time limit. "
            "Raise --time-limit, or lower the --horizon or the --samples."
        )
    objective.value_of(())
    return Problem(
        **vars(rules),
        objective=instance.model.objective.name,
        terminals=instance.terminals,
        backend=instance.backend,
        _objective=objective,
        _process=instance.process,
        deadline=None if options.time_limit is None else time.monotonic() + options.time_limit,
        _progress=progress,
    )


def _on_survivors(instance: Instance, left: Callable[[Cut], Objective]) -> Objective:
    """The objective of a set of lost nodes. It has values only, and perhaps a guide to them."""
    whole = instance.objective
    network = instance.network
    setup_cost = _SETUP_COST + _SETUP_COST_AN_EDGE * network.edge_count

    def planned(lost: Cut) -> float:
        objective = left(lost)
        if objective.guide:
            return objective.guide.value_of(())
        assert objective.form
        return objective.form.value(())

    guide = None
    if whole.is_guided and not whole.worst:
        guide_cost = whole.guide and whole.guide.cost
        guide = Objective(whole.label, planned, cost=setup_cost + (guide_cost or 0))
    factor = _SPECTRAL_FACTOR if whole.worst or instance.process.is_average else 1
    return Objective(
        whole.label,
        lambda lost: left(lost).value_of(()),
        guide=guide,
        cost=setup_cost * factor + (whole.cost or 0),
        standard_error=lambda lost: standard_error_of(left(lost), ()),
    )


def pose_again(problem: Problem, instance: Instance, z: Floats, last: Cut) -> Problem:
    """The problem of a switching adversary, once the run has got to the state z."""
    process = instance.process.restarted(z)
    objective = _with_own_memory(instance.objective_of(process))
    return replace(problem, _objective=objective, _process=process, hints=(last,)).surrogate


def _with_own_memory(objective: Objective) -> Objective:
    """Each run remembers its own values, so that none is timed on another's work."""
    value = objective.value and lru_cache(_REMEMBERED_VALUES)(objective.value)
    form = objective.form and objective.form.afresh()
    guide = objective.guide and _with_own_memory(objective.guide)
    return replace(objective, value=value, form=form, guide=guide)
