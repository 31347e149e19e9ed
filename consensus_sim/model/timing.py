"""How the deviations of a run are weighed over time, and where their sum ends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError

Kernel: TypeAlias = Callable[[int], float] | Sequence[float] | Floats

_LEAST_DISCOUNT = 0.1
"""A guide must look past t = 0, or no cut would differ from another."""


@dataclass(frozen=True, eq=False)
class Timing:
    """The options of these names. The deviation at time t counts discountᵗ · kernel[t] times."""

    discount: float
    horizon: int | None
    kernel: Floats | None
    tolerance: float
    max_steps: int | None

    def emphasis(self, start: int, stop: int) -> Floats:
        """The factor on the deviation at each of these times."""
        if self.discount == 1:
            factors = np.ones(stop - start)
        else:
            factors = self.discount ** np.arange(start, stop, dtype=float)
        return factors if self.kernel is None else factors * self.kernel[start:stop]

    @cached_property
    def like_discount(self) -> float:
        """The discount that, without a horizon, has the same total emphasis for its highest."""
        if self.horizon is None:
            return self.discount
        emphasis = self.emphasis(0, self.horizon + 1)
        if not emphasis.any():
            return _LEAST_DISCOUNT
        return max(_LEAST_DISCOUNT, float(1 - emphasis.max() / emphasis.sum()))

    def total_of(self, decays: Floats, start: int = 0) -> Floats:
        """J from this time on, for modes of deviation 1 that lose these shares of it in a step."""
        losses = 1 - self.discount + self.discount * decays
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.horizon is None:
                totals = 1 / losses
            elif self.kernel is None:
                count = self.horizon + 1 - start
                totals = np.where(losses > 0, -np.expm1(count * np.log1p(-losses)) / losses, count)
            else:
                totals = _polynomial(self.kernel[start:], 1 - losses)
        return np.asarray(self.discount**start * totals)

    def emphasis_left(self, t: int) -> float:
        """A bound on the sum of the factors from t to the horizon."""
        assert self.horizon is not None
        return self.discount**t * self._peak * (self.horizon + 1 - t)

    @cached_property
    def _peak(self) -> float:
        return 1.0 if self.kernel is None else float(self.kernel.max())


def _polynomial(coefficients: Floats, x: Floats) -> Floats:
    """Σ coefficients[t] · xᵗ, in about √t slices of √t terms."""
    size = math.isqrt(len(coefficients)) + 1
    slices = np.pad(coefficients, (0, -len(coefficients) % size)).reshape(-1, size)
    totals = np.empty(len(x))
    for some in np.array_split(np.arange(len(x)), len(x) * size // 2**22 + 1):
        sums = slices @ x[some] ** np.arange(size)[:, None]
        totals[some] = np.sum(sums * x[some] ** (size * np.arange(len(slices)))[:, None], axis=0)
    return totals


def sample_kernel(kernel: Kernel | None, horizon: int | None) -> Floats | None:
    """k(0), ..., k(horizon), checked."""
    if kernel is None:
        return None
    if horizon is None:
        raise InputError("A kernel needs a finite horizon. Pass horizon=T, or use a discount.")
    values = [kernel(t) for t in range(horizon + 1)] if callable(kernel) else kernel
    try:
        sampled = np.array(values, float)
    except (TypeError, ValueError):
        sampled = np.empty(0)
    if sampled.shape != (horizon + 1,) or not np.all(np.isfinite(sampled) & (sampled >= 0)):
        raise InputError(f"A kernel must give a finite k(t) ≥ 0 for each t from 0 to {horizon}.")
    return sampled
