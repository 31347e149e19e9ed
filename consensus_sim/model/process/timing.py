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
"""A settling time past this is rounding error in a mode that never dies."""
_LEAST_DISCOUNT = 0.1
"""The least `like_discount`. With 0, only t = 0 would count, and all cuts would tie."""
_POWERS_AT_ONCE = 2**22
"""Bounds the memory that a kernel's polynomial takes."""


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
        """A time that the user gave, checked to be a whole number of steps."""
        if time != int(time) or time > MAX_STEPS:
            raise InputError(
                f"{name} cannot be {time!r}: it should be a whole number of steps, at most "
                f"{MAX_STEPS:,}, unless the dynamics runs in continuous time."
            )
        return int(time)

    def emphasis(self, times: Floats) -> Floats:
        """The factor on the deviation at each of these times."""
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
        """Each mode's J from the time `start` on, if its deviation is 1 then and `decays` so."""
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
        """A bound on the sum of the factors after t, up to the horizon."""
        assert self.horizon is not None
        return float(self.discount**t * self._peak * (self.horizon - t))

    def rate(self, decay: float) -> float:
        """ρ, the factor by which a mode's distance from agreement shrinks in one unit of time."""
        return math.sqrt(1 - decay)

    def remaining(self, decays: Floats, t: float) -> Floats:
        """The share of each mode's deviation that is left at a time after 0."""
        with np.errstate(divide="ignore"):
            return np.exp(t * np.log1p(-decays))

    def settling(self, decays: Floats, weights: Floats, first_deviation: float) -> float:
        """The settling time of a start whose modes have these deviations; infinite if none."""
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
        """A time as results give it."""
        return int(time)

    @cached_property
    def _peak(self) -> float:
        return 1.0 if self.kernel is None else float(self.kernel.max())


def _polynomial(coefficients: Floats, x: Floats) -> Floats:
    """Σ coefficients[t] · xᵗ, in about √t slices of √t terms."""
    size = math.isqrt(len(coefficients)) + 1
    slices = np.pad(coefficients, (0, -len(coefficients) % size)).reshape(-1, size)
    totals = np.empty(len(x))
    for some in np.array_split(np.arange(len(x)), len(x) * size // _POWERS_AT_ONCE + 1):
        sums = slices @ x[some] ** np.arange(size)[:, None]
        totals[some] = np.sum(sums * x[some] ** (size * np.arange(len(slices)))[:, None], axis=0)
    return totals


def sample_kernel(kernel: Kernel | None, horizon: float | None) -> Floats | None:
    """k(0), ..., k(horizon), checked."""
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
