"""The limit and J of a small Markov chain in which some links are extremely weak.

Solving with I − P would lose the weak links in the rounding of its diagonal. These methods only add
and multiply positive numbers, which keeps their digits however small they are.
"""

from collections.abc import Iterator

import numpy as np

from consensus_sim.arrays import Floats

_MOST_SQUARINGS = 400
"""This many squarings cover some 10¹²⁰ steps, a number whose square still fits in a float."""
_NEGLIGIBLE = 1e-18
"""A matrix power whose squared norm is below this counts as zero."""


def stationary(arcs: Floats) -> Floats:
    """Return the stationary π of an irreducible chain, by Grassmann, Taksar and Heyman's method.

    The diagonal of `arcs` is not read.
    """
    rates = arcs.copy()
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(rates))
    for node in range(1, len(rates)):
        weights[node] = weights[:node] @ rates[:node, node]
    return np.asarray(weights / weights.sum())


def doubled_powers(matrix: Floats, limit: Floats) -> Iterator[Floats]:
    """Yield Pᵗ − limit for t = 1, 2, 4, ..., until that is negligible.

    Every row of Pᵗ tends to the vector `limit`. Raise OverflowError if the rows do not get there.
    """
    for _ in range(_MOST_SQUARINGS):
        power = matrix - limit
        yield power
        if np.vdot(power, power) < _NEGLIGIBLE:
            return
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)  # Else rounding would double each time.
    raise OverflowError


def gramian_root(powers: Iterator[Floats], size: int) -> Floats:
    """Return R with Σ ‖z(t)‖² = ‖Rz‖², by Smith's doubling over the `doubled_powers`."""
    factor = np.eye(size)
    for power in powers:
        factor = joined_root(factor, factor @ power)
    return factor


def joined_root(upper: Floats, lower: Floats) -> Floats:
    """Return a triangular R with R'R = upper'upper + lower'lower."""
    return np.asarray(np.linalg.qr(np.vstack([upper, lower]), mode="r"), float)


def steps_to_reach(powers: Iterator[Floats], z: Floats, goal: float) -> int:
    """Bisect for the step at which ‖z(t)‖² falls to `goal`, assuming that it never rises."""
    needed = []
    for power in powers:
        if np.sum((power @ z) ** 2) <= goal:
            break
        needed.append(power)
    steps = 0
    for exponent, power in reversed(list(enumerate(needed))):
        later = power @ z
        if np.vdot(later, later) > goal:
            z = later
            steps += 2**exponent
    return steps + 1
