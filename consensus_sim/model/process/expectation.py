"""The exact expected J of a random step whose mean dynamics has an `expected_gramian`."""

from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, column_dots
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.segments import Total
from consensus_sim.model.starts.named import Unknown
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.evolution.recurrence import doubling_cost
from consensus_sim.numerics.forms.form import Form
from consensus_sim.runtime import sizes

_CALLS_COST = 2e6
"""The fixed nanoseconds of computing a Gramian, apart from its matrix products."""
_PRODUCTS = 2
"""An expected Gramian takes about this many times `doubling_cost`."""


class Expectation(Process):
    """The expected J of random runs, for adversaries and for tails. It is never stepped."""

    has_gradient = True
    has_exact_tail = True

    @property
    def form(self) -> None:
        """None, since the mean dynamics' form lacks the variance. Only `gradient` uses that."""
        return None

    @property
    def initial(self) -> Floats:
        return self._mean_form.sources if self.vectors is None else self.vectors

    @property
    def value_cost(self) -> float:
        steps = self._horizon or 0
        each = _CALLS_COST + _PRODUCTS * doubling_cost(self.network.node_count)
        return each * max(1, steps / 50)

    def total(self, cut: Cut, t: float = 0, z: Floats | None = None) -> Total:
        if self.can_diverge and self.never_agrees(cut):
            return Total(np.inf)
        gramian = self._gramian(cut)
        value = np.trace(gramian) if self.is_average else np.vdot(self.start, gramian @ self.start)
        return Total(float(value), work=self.value_cost)

    def column_totals(self, cut: Cut, z: Floats, t: float = 0) -> Floats:
        return column_dots(z, self._gramian(cut) @ z)

    def gradient(self, cut: Cut) -> Floats:
        return self._mean_form.gradient(cut)

    @cached_property
    def _mean_form(self) -> Form:
        start = Unknown.AVERAGE if self.vectors is None else self.vectors
        form = Process(self.network, self.dynamics, self.modes, self.timing, self.seed, start).form
        assert form
        return form

    @property
    def _horizon(self) -> int | None:
        """The horizon to sum up to. None if there is none, or if `like_discount` replaces it."""
        horizon = self.timing.horizon
        if horizon is None or self.timing.kernel is not None or horizon > sizes.EXPECTED_STEPS:
            return None
        return int(horizon)

    def _gramian(self, cut: Cut) -> Floats:
        discount = self.timing.like_discount if self._horizon is None else self.timing.discount
        return self.dynamics.expected_gramian(self.network.without(cut), discount, self._horizon)
