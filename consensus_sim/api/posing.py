"""From an instance and the options of one run to the Problem that an adversary gets."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from consensus_sim.arrays import Floats
from consensus_sim.clock import working_time
from consensus_sim.errors import InputError, PrecisionError
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import Objective, standard_error_of
from consensus_sim.model.rule_making import rules_of
from consensus_sim.network.graph import Cut
from consensus_sim.node_gains import NodeGains
from consensus_sim.node_problem import NodeProblem
from consensus_sim.options import Options
from consensus_sim.problem import Problem
from consensus_sim.progress import Progress
from consensus_sim.remarks import remark

_REMEMBERED_VALUES = 10_000
_SETUP_COST = 1e6
_SETUP_COST_AN_EDGE = 3e3
"""The nanoseconds of making the survivors' instance, and of solving it."""
_SPECTRAL_FACTOR = 10
"""How many times as long a trace or a slowest mode takes."""
_OVERRUN = 2
"""The seconds by which one value may pass a time limit. A batch kills a run soon after."""

_PASSED_OVER = (
    "Some cuts leave links so faint that their value is beyond floating point. They were passed "
    "over, although they may be the strongest."
)
_CUT_SHORT = "J was cut short for some of the cuts that were compared, so a stronger one may exist."


def pose(instance: Instance, options: Options, progress: Progress | None = None) -> Problem:
    """The adversary's problem. The time limit starts now, once the baseline is solved."""
    if options.budget is None:
        raise InputError("An attack needs a budget. Pass --budget L, the most edges to cut.")
    if options.target == "edges":
        return _on_edges(instance, options, progress)
    whole = _on_edges(instance, replace(options, target="edges", costs=None, budget=1), progress)

    def left(lost: Cut) -> Objective:
        return instance.survivors(lost).objective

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
    if (limit := instance.options.time_limit) and seconds > limit + _OVERRUN:
        raise InputError(
            f"A single value takes some {seconds:.0f} s here, which is more than the time limit. "
            "Raise --time-limit, or lower the --horizon or the --samples."
        )
    start = working_time()
    objective.value_of(())
    deadline = None
    if options.time_limit:
        # The answer must still be solved for, which takes as long as the baseline did.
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
        is_cut_short=lambda lost: left(lost).is_cut_short(()),
    )


def pose_again(problem: Problem, instance: Instance, z: Floats, last: Cut) -> Problem:
    """The problem of a switching adversary, once the run has got to the state z."""
    process = instance.process.restarted(z)
    objective = _with_own_memory(instance.objective_of(process))
    return replace(problem, _objective=objective, _process=process, hints=(last,)).surrogate


def _with_own_memory(objective: Objective) -> Objective:
    """Each run remembers its own values, so that none is timed on another's work."""
    value = objective.value and lru_cache(_REMEMBERED_VALUES)(partial(_tried, objective))
    form = objective.form and objective.form.afresh()
    guide = objective.guide and _with_own_memory(objective.guide)
    return replace(objective, value=value, form=form, guide=guide)


def _tried(objective: Objective, cut: Cut) -> float:
    """The value of a cut. One that is beyond floating point is passed over, as −inf."""
    try:
        value = objective.value_of(cut)
    except PrecisionError:
        if not cut:
            raise
        remark(_PASSED_OVER, voids_proof=True)
        return -math.inf
    if objective.is_cut_short(cut) and not objective.is_cut_short(()):
        remark(_CUT_SHORT, voids_proof=True)
    return value
