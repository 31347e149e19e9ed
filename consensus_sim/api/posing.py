"""From an instance and the options of one run to the Problem that an adversary gets."""

import time
from dataclasses import replace
from functools import lru_cache

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import Objective
from consensus_sim.network.graph import Cut
from consensus_sim.options import Options
from consensus_sim.problem import Problem
from consensus_sim.progress import Progress

_REMEMBERED_VALUES = 10_000
_OVERRUN = 2
"""The seconds by which one value may pass a time limit. A batch kills a run soon after."""


def pose(instance: Instance, options: Options, progress: Progress | None = None) -> Problem:
    """The adversary's problem. The time limit starts now, once the baseline is solved."""
    rules = instance.rules(options)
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
