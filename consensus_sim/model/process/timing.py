"""How the deviations of a run are weighed over time, and where their sum ends."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError
from consensus_sim.options import MAX_STEPS

Kernel: TypeAlias = Callable[[int], float] | Sequence[float] | Floats

SETTLED = 1e-4
"""The share of the first deviation that counts as agreement: 1% of the distance."""

_LONGEST = 10**12
"""A longer settling time counts as infinite: it comes from rounding in a mode that never dies."""
_LEAST_DISCOUNT = 0.1
"""The least `like_discount`. With 0, only t = 0 would count, and all cuts would tie."""
_POWERS_AT_ONCE = 2**22
"""The most powers that `_polynomial` holds at once, which bounds its memory."""


@dataclass(frozen=True, eq=False)
class Timing:
    """The options on time. In J, the deviation at time t has the factor discountᵗ · kernel[t]."""

    discount: float
    horizon: float | None
    kernel: Floats | None
    tolerance: float
    max_steps: int | None
    time_limit: float | None = None
    """The seconds that a search may take. A process then keeps each value of J short."""

    def checked_time(self, name: str, time: float) -> float:
        """Return `time`, the value of the option `name`, if it is a whole number of steps."""
        if time != int(time) or time > MAX_STEPS:
            raise InputError(
                f"{name} cannot be {time!r}: it should be a whole number of steps, at most "
                f"{MAX_STEPS:,}, unless the dynamics runs in continuous time."
            )
        return int(time)

    def emphasis(self, times: Floats) -> Floats:
        """Return the factor that J puts on the deviation at each of the `times`."""
        factors = np.ones(len(times)) if self.discount == 1 else self.discount**times
        return factors if self.kernel is None else factors * self.kernel[times.astype(np.intp)]

    @cached_property
    def like_discount(self) -> float:
        """The discount whose endless sum stands in for the horizon when adversaries plan.

        Its factors γᵗ add up to as much as the factors up to the horizon do, relative to the
        largest.
        """
        if self.horizon is None:
            return self.discount
        emphasis = self.emphasis(np.arange(self.horizon + 1.0))
        if not emphasis.any():
            return _LEAST_DISCOUNT
        return max(_LEAST_DISCOUNT, float(1 - emphasis.max() / emphasis.sum()))

    def total_of(self, decays: Floats, start: float = 0) -> Floats:
        """Return the J of modes with these `decays`, from a deviation of 1 at the time `start`."""
        losses = 1 - self.discount + self.discount * decays
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.horizon is None:
                totals = 1 / losses
            elif self.kernel is None:
                count = self.horizon + 1 - start
                totals = np.where(losses > 0, -np.expm1(count * np.log1p(-losses)) / losses, count)
            else:
                totals = _polynomial(self.kernel[int(start) :], 1 - losses)
        return np.asarray(self.discount**start * totals)

    def emphasis_after(self, t: float) -> float:
        """Return an upper bound on the sum of the `emphasis` from after t to the horizon."""
        assert self.horizon is not None
        return float(self.discount**t * self._peak * (self.horizon - t))

    def rate(self, decay: float) -> float:
        """Return ρ, the factor by which a mode with this `decay` shrinks in one unit of time."""
        return math.sqrt(1 - decay)

    def remaining(self, decays: Floats, t: float) -> Floats:
        """Return the share of each mode's deviation that is left at the time t > 0."""
        with np.errstate(divide="ignore"):
            return np.exp(t * np.log1p(-decays))

    def settling(self, decays: Floats, weights: Floats, first_deviation: float) -> float:
        """Return the settling time of modes with the deviations `weights`; infinite if none."""
        with np.errstate(divide="ignore"):
            exponents = np.log1p(-decays)
        goal = SETTLED * first_deviation
        # By then the slowest mode has settled, and so all have.
        latest = min(math.log(SETTLED) / min(exponents.max(initial=-1), -1 / _LONGEST), _LONGEST)
        times = range(1, int(latest) + 2)

        def has_settled(t: int) -> bool:
            return bool(weights @ np.exp(t * exponents) <= goal)

        place = bisect_left(times, True, key=has_settled)
        return times[place] if place < len(times) else math.inf

    def reported(self, time: float) -> float:
        """Round `time` in the way that results give it."""
        return int(time)

    @cached_property
    def _peak(self) -> float:
        return 1.0 if self.kernel is None else float(self.kernel.max())


def _polynomial(coefficients: Floats, x: Floats) -> Floats:
    """Return Σ coefficients[t] · xᵗ for each x, summing T terms in about √T slices."""
    size = math.isqrt(len(coefficients)) + 1
    slices = np.pad(coefficients, (0, -len(coefficients) % size)).reshape(-1, size)
    totals = np.empty(len(x))
    for some in np.array_split(np.arange(len(x)), len(x) * size // _POWERS_AT_ONCE + 1):
        sums = slices @ x[some] ** np.arange(size)[:, None]
        totals[some] = np.sum(sums * x[some] ** (size * np.arange(len(slices)))[:, None], axis=0)
    return totals


def sample_kernel(kernel: Kernel | None, horizon: float | None) -> Floats | None:
    """Return the checked values k(0), ..., k(horizon) of `kernel`, or None if there is none."""
    if kernel is None:
        return None
    if horizon is None:
        raise InputError("A kernel needs a finite horizon. Pass horizon=T, or use a discount.")
    values = [kernel(t) for t in range(int(horizon) + 1)] if callable(kernel) else kernel
    try:
        sampled = np.array(values, float)
    except (TypeError, ValueError):
        sampled = np.empty(0)
    if sampled.shape != (horizon + 1,) or not np.all(np.isfinite(sampled) & (sampled >= 0)):
        raise InputError(f"A kernel must give a finite k(t) ≥ 0 for each t from 0 to {horizon}.")
    return sampled
