"""A process whose P is linear but not symmetric, so that a cut can move its limit."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import PrecisionError
from consensus_sim.model.process.gramian import GramianProcess, summed
from consensus_sim.model.process.segments import Total
from consensus_sim.model.process.timing import SETTLED
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.evolution.chain import Chain
from consensus_sim.numerics.evolution.recurrence import Recurrence, doubling_cost
from consensus_sim.runtime import sizes

_SINGLE_STEPS = 20_000


class ChainProcess(GramianProcess):
    """A process that gets J, its gradient and the limit from the Markov chain of a directed P."""

    has_gradient = True
    has_tail = True
    moves_limit = True

    @property
    def is_sketched(self) -> bool:
        return self.is_average and self.network.node_count > sizes.UNSKETCHED_DIRECTED_NODES

    @cached_property
    def first_deviation(self) -> float:
        return float(np.vdot(self.start, self.start))

    @property
    def worst_start_cost(self) -> float:
        return doubling_cost(self.network.node_count)

    def recurrence(self, cut: Cut) -> Recurrence:
        return self._chain(cut).recurrence()

    def products(self, cut: Cut, z: Floats) -> Floats | None:
        chain = self._chain(cut)
        if not chain.agrees:
            return None
        if self.timing.horizon is None:
            return chain.products(z, self.timing.discount)
        pair = summed(chain.recurrence(), z, self.timing, 0, 1)
        return None if pair is None else pair[0].T @ pair[1]

    def work_of(self, cut: Cut) -> float:
        chain = self._chain(cut)
        return chain.work if self.timing.horizon is None else chain.work + self.worst_start_cost

    def limit_under(self, cut: Cut, z: Floats | None = None) -> Floats:
        return self.state(self._chain(cut).limit(self.start if z is None else z))

    def total(self, cut: Cut, t: float = 0, z: Floats | None = None) -> Total:
        if self.is_worst and z is None:
            return self.worst_total(cut)
        chain = self._chain(cut)
        if not chain.agrees:
            return Total(np.inf, work=chain.work)
        if self.timing.horizon is not None:
            stepped = super().total(cut, t, z)
            return replace(stepped, work=stepped.work + chain.work)
        discount = self.timing.discount
        totals = discount**t * chain.totals(self.start if z is None else z, discount)
        return Total(float(totals.sum()), estimates=self.estimates(totals), work=chain.work)

    def column_totals(self, cut: Cut, z: Floats, t: float = 0) -> Floats:
        return self._chain(cut).totals(z, self.timing.discount)

    def redundancies(self, cut: Cut) -> Floats | None:
        chain = self._chain(cut)
        return chain.redundancies() if chain.agrees else None

    def _settling(self, cut: Cut, work: float) -> float:
        """Find the settling time by steps and then bisection, as the distance may rise at first."""
        chain = self._chain(cut)
        time = super()._settling(cut, min(work, _SINGLE_STEPS * self.step_cost))
        if math.isinf(time) and chain.agrees:
            with suppress(PrecisionError):  # A periodic chain never settles.
                time = chain.steps_to_reach(self.start, SETTLED * self.first_deviation)
        if math.isinf(time) and self.network.node_count > sizes.FAINT_CHAIN_NODES:
            return super()._settling(cut, work)
        return time

    def gradient(self, cut: Cut) -> Floats:
        chain = self._chain(cut)
        if not chain.agrees:
            return np.zeros(self.network.edge_count)
        assert self.dynamics.shares is not None
        start = self.under(cut).start
        return chain.gradient(start, self.timing.like_discount, self.dynamics.shares)

    def _chain(self, cut: Cut) -> Chain:
        return self.dynamics.chain(self.network.without(cut))
