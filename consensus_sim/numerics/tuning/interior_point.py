"""Tuning a small network to the optimum, by a primal-dual interior-point method.

It follows Helmberg, Rendl, Vanderbei and Wolkowicz (1996). The unknown *point* holds the weights
p, and last a level s that the speed must exceed under every attack. It maximises s.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import linalg

from consensus_sim.arrays import Floats
from consensus_sim.numerics.tuning.constraints import (
    AverageConstraint,
    Constraint,
    ModeConstraint,
    WeightLimits,
    incidence_of,
)
from consensus_sim.numerics.tuning.programme import HIGH_END, LOW_END, Programme, Remnant, Tangent

_MOST_STEPS = 80
_LENGTHS: Floats = np.logspace(0, -6, 50)
_MARGIN = 1.1
"""A step is taken only if one this many times as long would stay feasible too."""
_LEAST_CENTRING = 0.1
_GAP_A_ROUND = 0.1
"""Against an attacker, a round closes all but this share of the gap, as more attacks will come."""
_SMALLEST_GAP = 1e-4


class InteriorPointMethod:
    tolerance = 3e-4
    """The relative gap between the speed and its bound at which the method is done."""

    def __init__(self, programme: Programme, must_stop: Callable[[], bool]) -> None:
        self._programme = programme
        self._must_stop = must_stop
        self._incidence = cache(lambda remnant: incidence_of(remnant, programme.network.edge_count))

    def improve(self, remnants: Sequence[Remnant], gap: float) -> tuple[Floats, Tangent]:
        """Return better weights against `remnants`, and a tangent. `gap` is the best so far."""
        goal = max(_SMALLEST_GAP, _GAP_A_ROUND * min(gap, 1)) if remnants[1:] else _SMALLEST_GAP
        attacks = self._constraints(remnants)
        weights = 0.8 * self._programme.even_weights
        speed = min(each.speed(weights) for each in attacks)
        point = np.append(weights, speed - 2 * abs(speed))
        constraints = [WeightLimits(self._programme.limits), *attacks]
        for each in constraints:
            each.move_to(point)
        # The duals start on the central path, scaled so that those of the attacks add up to 1.
        scale = -1 / sum(each.barrier_gradient[-1] for each in attacks)
        for each in constraints:
            each.dual = scale * each.inverse
        with suppress(linalg.LinAlgError):  # Rounding may end the progress early.
            self._follow_the_central_path(constraints, point, goal)
        return attacks[0].point[:-1], Tangent.mean(*zip(*(a.tangent for a in attacks), strict=True))

    def _follow_the_central_path(
        self, constraints: Sequence[Constraint], point: Floats, goal: float
    ) -> None:
        complexity = sum(len(each.dual) for each in constraints)
        centring = 0.5
        infeasibility = 1.0
        for _ in range(_MOST_STEPS):
            gap = sum(each.gap for each in constraints)
            if (gap <= goal * abs(point[-1]) and infeasibility <= goal) or self._must_stop():
                return
            target = centring * max(gap, goal * abs(point[-1]) / 2) / complexity
            matrix = np.zeros((len(point), len(point)))
            for each in constraints:
                each.add_curvature(matrix)
            gradient = target * np.sum([each.barrier_gradient for each in constraints], axis=0)
            gradient[-1] += 1
            step = linalg.cho_solve(linalg.cho_factor(matrix, check_finite=False), gradient)
            dual_steps = [each.dual_step(step, target) for each in constraints]

            lengths, dual_lengths = _LENGTHS, _LENGTHS
            for each, dual_step in zip(constraints, dual_steps, strict=True):
                lengths = _feasible(lengths, each.holds_at, point, step)
                dual_lengths = _feasible(dual_lengths, each.is_positive, each.dual, dual_step)
            point = point + lengths[0] * step
            for each, dual_step in zip(constraints, dual_steps, strict=True):
                each.move_to(point)
                each.dual += dual_lengths[0] * dual_step
            infeasibility *= 1 - dual_lengths[0]
            centring = max(_LEAST_CENTRING, 1 - min(lengths[0], dual_lengths[0]))

    def _constraints(self, remnants: Sequence[Remnant]) -> list[ModeConstraint | AverageConstraint]:
        """Return the attacks' constraints. No cut raises λ_n, so only the intact λ_n is bounded."""
        incidences = list(map(self._incidence, remnants))
        if terms := self._programme.terms:
            return [AverageConstraint(each, terms) for each in incidences]
        ends = [(each, LOW_END) for each in incidences]
        if self._programme.has_high_end:
            ends.append((incidences[0], HIGH_END))
        return [ModeConstraint(*end) for end in ends]


def _feasible(lengths: Floats, holds: Callable[[Floats], bool], at: Floats, step: Floats) -> Floats:
    """Return the descending step `lengths`, less those too long to stay feasible with a margin."""
    for place, length in enumerate(lengths):
        if holds(at + _MARGIN * length * step):
            return lengths[place:]
    raise linalg.LinAlgError
