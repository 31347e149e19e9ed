"""Giving each run its own cache of an objective's values."""

import math
from dataclasses import replace
from functools import lru_cache, partial

from consensus_sim.errors import PrecisionError
from consensus_sim.model.objective import Objective
from consensus_sim.network.graph import Cut
from consensus_sim.runtime.remarks import remark

_REMEMBERED_VALUES = 10_000
_PASSED_OVER = (
    "Some cuts leave links so weak that their value is beyond floating point. Those cuts were "
    "passed over, although they may be the strongest."
)
_CUT_SHORT = "J was cut short for some of the cuts that were compared, so a stronger one may exist."


def with_own_memory(objective: Objective) -> Objective:
    """Return the objective with empty caches, so that no run's timing profits from another run."""
    value = objective.value and lru_cache(_REMEMBERED_VALUES)(partial(_checked_value, objective))
    form = objective.form and objective.form.afresh()
    guide = objective.guide and with_own_memory(objective.guide)
    return replace(objective, value=value, form=form, guide=guide)


def _checked_value(objective: Objective, cut: Cut) -> float:
    """Return the value of a cut, or −inf with a note if floating point cannot resolve it."""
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
