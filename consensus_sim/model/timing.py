"""How the deviations of a run are weighed over time, and where their sum ends."""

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

    def emphasis_left(self, t: int) -> float:
        """A bound on the sum of the factors from t to the horizon."""
        assert self.horizon is not None
        return self.discount**t * self._peak * (self.horizon + 1 - t)

    @cached_property
    def _peak(self) -> float:
        return 1.0 if self.kernel is None else float(self.kernel.max())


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
