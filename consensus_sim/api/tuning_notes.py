"""What a user should know about tuned weights, beyond their figures."""

import math
from dataclasses import replace

from consensus_sim.api.inspection import rank_edges
from consensus_sim.defence.stages import DefencePlan
from consensus_sim.errors import ConsensusSimError
from consensus_sim.problem import Problem

CERTIFIED = 1.001
"""Tuned weights count as optimal within this factor of the lower bound."""

_SPLIT = (
    "An attack can split the network, which no weights can prevent, so the weights are unchanged. "
    "Harden or add links, or drop --allow-disconnect."
)
_KEPT = "No weights were found that beat today's, so they are unchanged."
_LAST = (
    "The weights were tuned after the links were chosen, so the lower bound holds for those links."
)


def tuning_notes(plan: DefencePlan, value: float, stopped: bool) -> list[str]:
    """Return the notes on tuned weights, under which the strongest attack has this `value`."""
    tuning = plan.tuning
    assert tuning
    if tuning.is_split:
        return [_SPLIT]
    notes = [_KEPT] if tuning.best.weights is None and not stopped else []
    if 0 < CERTIFIED * tuning.lower_bound < value:
        gap = value / tuning.lower_bound - 1
        notes.append(f"J is {gap:.1%} above the lower bound, which no weights can beat.")
    if plan.harden or plan.add:
        notes.append(_LAST)
    if not (plan.min_max.options.budget or stopped):
        notes += _after_one_cut(plan.min_max.problem_on(tuning.best.design))
    return notes


def _after_one_cut(tuned: Problem) -> list[str]:
    """Warn that the fastest weights may leave a link unused that an attack would make vital."""
    instance = tuned.target.instance
    seconds = tuned.seconds_left if math.isfinite(tuned.seconds_left) else None
    options = replace(tuned.target.options, budget=None, costs=None, time_limit=seconds)
    try:
        ranking = rank_edges(instance, options, 1)
    except ConsensusSimError:  # A cut may leave only links that are too faint to compute with.
        return ["One cut may all but stop these weights. Pass a --budget to tune against cuts."]
    if not ranking.critical:
        return []
    (loss,) = ranking.critical
    what = f"lost node, {loss.node}," if loss.edge is None else "cut, {}–{},".format(*loss.edge)
    effect = f"make J {loss.ratio:,.3g} times as high"
    if ranking.baseline_settling and loss.settling and not ranking.continuous:
        effect = f"take agreement from {ranking.baseline_settling:,} steps to {loss.settling:,}"
    return [
        f"These weights assume that nothing is lost. One {what} would {effect}. "
        "Pass --budget 1 or more to tune against that."
    ]
