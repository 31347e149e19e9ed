"""Preconditioned conjugate gradients, on all columns at once.

It differs from the textbook in three ways: the residual is cleared of the null space now and then,
it gives up when it makes no progress and not after a fixed count, and the verdict rests on a fresh
residual, since the running one drifts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from consensus_sim.arrays import Floats, column_dots
from consensus_sim.numerics.solve.preconditioners import Inverse, Matrix

_PROJECT_EVERY = 4
"""Rounding leaks into the null space slowly, and a projection costs a good part of a step."""
_ONE_DIGIT = 100
"""A factor of 10 in a residual, squared. Such a fall is progress, and such a drift is allowed."""
_ROUNDING = 1e-14
"""What rounding alone leaves in a residual, for each unit of ‖A‖ ‖x‖."""
_TINY = 1e-300
"""Keeps the goal positive for a column of zeros."""


@dataclass(frozen=True)
class Outcome:
    x: Floats
    steps: int
    converged: bool


def conjugate_gradients(
    matrix: Matrix,
    b: Floats,
    x: Floats,
    inverse: Inverse,
    project: Callable[[Floats], Floats],
    tolerance: float,
) -> Outcome:
    """Improve x in place until each column's residual is at most `tolerance` times its b."""
    goal = tolerance**2 * column_dots(b, b) + _TINY
    noise = (_ROUNDING * matrix.diagonal().max()) ** 2

    def is_small(residual: Floats, margin: float) -> bool:
        limit = margin * (goal + noise * column_dots(x, x))
        return bool((column_dots(residual, residual) <= limit).all())

    residual = b - matrix @ x
    if inverse.exact and is_small(residual, 1):
        return Outcome(x, 0, True)

    direction = np.zeros_like(x)
    previous = np.ones(len(goal))
    least_excess = np.inf
    steps = 0
    steps_without_progress = 0
    while steps_without_progress < inverse.patience:
        if steps % _PROJECT_EVERY == 0:
            residual = project(residual)
        excess = column_dots(residual, residual) / goal
        active = excess > 1
        if not active.any():
            break
        steps_without_progress += 1
        if excess.max() < least_excess / _ONE_DIGIT:
            least_excess = excess.max()
            steps_without_progress = 0

        step = inverse.apply(residual)
        current = column_dots(residual, step)
        direction *= np.divide(current, previous, out=np.zeros(len(goal)), where=active)
        direction += step
        image = matrix @ direction
        curvature = column_dots(direction, image)
        length = np.divide(current, curvature, out=np.zeros(len(goal)), where=active)
        x += np.multiply(direction, length, out=step)
        residual -= np.multiply(image, length, out=image)
        previous = current
        steps += 1
    return Outcome(x, steps, is_small(b - matrix @ x, _ONE_DIGIT))
