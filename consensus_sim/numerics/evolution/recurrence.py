"""A linear recurrence z(t+1) = A(t) z(t) whose matrices repeat, and the sum of its deviations.

With C the map from a state to its distance from agreement, the sum from z is z'Gz. The Gramian
G = Σ γᵗ (CΦ_t)'(CΦ_t), where Φ_t is the product of the first t matrices, is summed by Smith's
doubling: G for 2N periods is G_N + Φ_N' G_N Φ_N.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import count

import numpy as np

from consensus_sim.arrays import Floats, column_dots
from consensus_sim.numerics.evolution.squaring import joined_root
from consensus_sim.numerics.evolution.stepping import later_powers
from consensus_sim.runtime.progress import report
from consensus_sim.runtime.threads import one_thread

_MOST_DOUBLINGS = 46
"""A mode that needs more than some 10¹² steps cannot be told from one that never decays."""
_NO_DECAY = 1e-14
"""A quantity that changes by less than this share in each period has stopped decaying."""
_NEGLIGIBLE = 1e-15
"""A matrix power whose squared norm is below this counts as zero."""
_HUGE = 1e200
_UNSTABLE_DOUBLINGS = 27
"""A power that is huge within this many doublings is unstable. Later, rounding may be why."""
_LEFT_OUT = 1e-13
"""Where some modes never decay, a sum ends once a doubling adds at most this share."""
_UNSEEN = 1e-12
"""A unit vector whose deviation over a period is below this is a state of agreement."""
_ROUNDING = 1e-13
_FIRST_ERROR = 1e-17
_CALL_COST = 8e3
_MULTIPLICATION_COST = 0.06
"""The nanoseconds of a dense product are `_CALL_COST`, plus this for each multiplication."""
_NUMBER_COST = 3
"""The nanoseconds of handling each number of a state, beside the products."""
_USUAL_DOUBLINGS = 14
_REMEMBERED = 2


def doubling_cost(states: int, period: int = 1) -> float:
    """Estimate the nanoseconds of a Gramian with this number of `states`, for a typical run."""
    return 3 * (_USUAL_DOUBLINGS + period) * _product_cost(states)


class Recurrence:
    """A periodic linear system: step t uses `matrices[t % period]`; deviation is ‖output z‖²."""

    def __init__(self, matrices: Sequence[Floats], output: Floats) -> None:
        self.matrices = matrices
        self.output = output
        self.work = 0.0
        """About how many nanoseconds of work have been spent on this recurrence so far."""
        self._period = lru_cache(_REMEMBERED)(self._one_period)
        self._gramian = lru_cache(_REMEMBERED)(self._doubled)

    def later(self, t: int) -> "Recurrence":
        """Return the recurrence whose first step is step t of this one."""
        phase = t % len(self.matrices)
        if not phase:
            return self
        return Recurrence([*self.matrices[phase:], *self.matrices[:phase]], self.output)

    def endless_sum(self, z: Floats, discount: float, scale: float) -> tuple[Floats, Floats] | None:
        """Return U and V with U'V = z'Gz, for the sum over all times; None if it is infinite.

        `scale` is the first deviation of the run, against which rounding errors are judged.
        """
        gramian, _ = self._gramian(discount)
        if gramian is not None:
            return z, gramian @ z
        root = None if self.is_unstable(discount) else self._root_for(z, discount, scale)
        return None if root is None else (root, root)

    def gramian_over(self, steps: int, discount: float) -> Floats:
        """Return G for the times 0, ..., steps − 1. It is not finite if the states overflow."""
        periods, rest = divmod(steps, len(self.matrices))
        gramian = self.weighted_gramian(discount ** np.arange(rest, dtype=float))
        power, block = self._period(discount)
        with np.errstate(over="ignore", invalid="ignore"):
            while periods and np.vdot(power, power):
                if periods % 2:
                    gramian = block + self._pulled_back(gramian, power)
                block = block + self._pulled_back(block, power)
                power = self._product(power, power)
                periods //= 2
        return block if periods else gramian

    def weighted_gramian(self, weights: Floats) -> Floats:
        """Return G with `weights[t]` on the deviation at time t, summed one step at a time."""
        gramian = np.zeros(self._squared_output.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            for t in reversed(range(len(weights))):
                if t < len(weights) - 1:
                    gramian = self._pulled_back(gramian, self.matrices[t % len(self.matrices)])
                gramian += weights[t] * self._squared_output
        return gramian

    @cached_property
    def rate(self) -> float:
        """ρ: the factor by which the slowest mode of disagreement shrinks in one step."""
        power, block = self._period(1.0)
        with one_thread():  # Threads gain little on an eigenproblem, and on busy cores lose much.
            eigenvalues, vectors = np.linalg.eig(power)
        is_seen = np.einsum("nc,nc->c", vectors.conj(), block @ vectors).real > _UNSEEN
        radius = float(np.abs(eigenvalues[is_seen]).max(initial=0))
        return radius ** (1 / len(self.matrices)) if radius > _ROUNDING else 0.0

    def is_unstable(self, discount: float) -> bool:
        """Return whether some mode grows faster than the `discount` shrinks it."""
        gramian, doublings = self._gramian(discount)
        return gramian is None and doublings <= _UNSTABLE_DOUBLINGS

    def decays(self, discount: float) -> bool:
        """Return whether all modes die away under the `discount`."""
        return self._gramian(discount)[0] is not None

    def relative_error(self, discount: float) -> float:
        """Estimate the relative rounding error of `endless_sum`. Each doubling doubles it."""
        gramian, doublings = self._gramian(discount)
        return 0.0 if gramian is None else _FIRST_ERROR * 2.0**doublings

    def deviations(self, z: Floats) -> Iterator[Floats]:
        """Yield the deviations from z at all times, in blocks, summed over the columns."""
        power, _ = self._period(1.0)
        floor = math.sqrt(_ROUNDING * np.vdot(z, z))
        yield self._over_a_period(z[None])
        for periods in (8**k for k in count(1)):
            for states, _ in later_powers(power, z, periods):
                yield self._over_a_period(np.asarray(states))
            z = states[-1]
            if z.shape[1] > 1:  # Soon a few slow modes are left, for which a few columns will do.
                left, sizes, _ = np.linalg.svd(z, full_matrices=False)
                z = (left * sizes)[:, : max(1, np.sum(sizes > floor))]

    def sensitivities(self, z: Floats, discount: float) -> Iterator[Floats]:
        """For each matrix in turn, yield the derivative of the sum from z in each of its entries.

        Nothing is yielded if some mode does not decay.
        """
        gramian, _ = self._gramian(discount)
        if gramian is None:
            return
        power, _ = self._period(discount)
        moment = z @ z.T
        while np.vdot(power, power) >= _NEGLIGIBLE:
            moment = moment + self._pulled_back(moment, power.T)
            power = self._product(power, power)
        gramians = [gramian]
        for matrix in self.matrices[:0:-1]:
            later = self._pulled_back(gramians[-1], matrix)
            gramians.append(self._squared_output + discount * later)
        for matrix in self.matrices:
            moved = discount * matrix @ moment
            yield 2 * gramians.pop() @ moved
            moment = moved @ matrix.T

    @cached_property
    def _squared_output(self) -> Floats:
        return self.output.T @ self.output

    def _one_period(self, discount: float) -> tuple[Floats, Floats]:
        """Return Φ and G for one period, with the `discount` included in both."""
        period = len(self.matrices)
        power = self.matrices[0]
        for matrix in self.matrices[1:]:
            power = self._product(matrix, power)
        gramian = self.weighted_gramian(discount ** np.arange(period, dtype=float))
        return discount ** (period / 2) * power, gramian

    def _doubled(self, discount: float) -> tuple[Floats | None, int]:
        """Return G, or None unless all modes decay, and the number of doublings that it took."""
        power, gramian = self._period(discount)
        size = 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            for doubling in range(_MOST_DOUBLINGS):
                last_size, size = size, float(np.vdot(power, power))
                if size < _NEGLIGIBLE:
                    return gramian, doubling
                if not size < _HUGE:
                    return None, doubling
                if self._has_stalled(size, last_size, doubling):
                    break
                report(f"summing {2**doubling * len(self.matrices):,} steps")
                gramian = gramian + self._pulled_back(gramian, power)
                power = self._product(power, power)
        return None, _MOST_DOUBLINGS

    def _root_for(self, z: Floats, discount: float, scale: float) -> Floats | None:
        """Return Rz, where R'R is the Gramian, or None if modes that never decay make J infinite.

        Such modes add nothing if z has no part in them, as when the parts of a split network have
        equal means, or if they never show in the deviation. Working with R keeps their rounding
        errors small, since the errors are then squared.
        """
        power, _ = self._period(discount)
        root = self.output
        for matrix in self.matrices[-2::-1]:
            root = joined_root(self.output, math.sqrt(discount) * root @ matrix)
        added = 0.0
        for doubling in range(_MOST_DOUBLINGS):
            if not np.vdot(power, power) < math.sqrt(_HUGE):
                break
            later = self._product(root, power)
            last_added, added = added, float(np.sum((later @ z) ** 2))
            root = joined_root(root, later)
            # Memory can hide a disagreement for as many steps as there are states.
            if 2**doubling >= len(z) and added <= _LEFT_OUT * (scale + np.sum((root @ z) ** 2)):
                return root @ z
            if self._has_stalled(added, 2 * last_added, doubling):
                break
            power = self._product(power, power)
            self.work += 8 * _product_cost(len(z))
        return None

    def _has_stalled(self, now: float, before: float, doubling: int) -> bool:
        """Return whether a doubling left a quantity unchanged, too late for a delay to be why."""
        periods = 2**doubling
        is_late = periods >= len(self.matrices[0])
        return is_late and math.isclose(now, before, rel_tol=_NO_DECAY * periods)

    def _over_a_period(self, states: Floats) -> Floats:
        """Return the deviation at every step, from k `states` a period apart (k × N × columns)."""
        z = states.transpose(1, 0, 2).reshape(states.shape[1], -1)
        deviations = []
        for matrix in self.matrices:
            distances = self.output @ z
            deviations.append(
                column_dots(distances, distances).reshape(len(states), -1).sum(axis=1)
            )
            z = matrix @ z if len(self.matrices) > 1 else z
            products = 2 * (_CALL_COST + _MULTIPLICATION_COST * matrix.size * z.shape[1])
            self.work += products + _NUMBER_COST * (len(z) + 10) * z.shape[1]
        return np.column_stack(deviations).ravel()

    def _pulled_back(self, form: Floats, matrix: Floats) -> Floats:
        return self._product(matrix.T, self._product(form, matrix))

    def _product(self, left: Floats, right: Floats) -> Floats:
        self.work += _product_cost(len(right))
        return left @ right


def _product_cost(states: int) -> float:
    return _CALL_COST + _MULTIPLICATION_COST * states**3
