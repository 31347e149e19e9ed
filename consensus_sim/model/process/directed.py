"""A process whose P is linear but not symmetric, so that a cut can move its limit."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import PrecisionError
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.process.segments import Total
from consensus_sim.model.process.timing import SETTLED
from consensus_sim.network.graph import Cut
from consensus_sim.runtime import sizes
from consensus_sim.runtime.seeds import Stream

_RANDOM_COLUMNS = 16
_SINGLE_STEPS = 20_000


class ChainProcess(Process):
    has_gradient = True
    has_tail = True
    moves_limit = True

    @cached_property
    def initial(self) -> Floats:
        if self.vectors is not None:
            return self.vectors
        n = self.network.node_count
        if not self.is_sketched:
            return np.eye(n)[:, self.network.followers]
        signs = Stream.START.rng(self.seed).choice([-1.0, 1.0], (n, _RANDOM_COLUMNS))
        return np.asarray(signs * self.network.followers[:, None] / np.sqrt(_RANDOM_COLUMNS))

    @property
    def is_sketched(self) -> bool:
        return self.is_average and self.network.node_count > sizes.UNSKETCHED_DIRECTED_NODES

    @cached_property
    def first_deviation(self) -> float:
        return float(np.vdot(self.start, self.start))

    def limit_under(self, cut: Cut, z: Floats | None = None) -> Floats:
        chain = self.dynamics.chain(self.network.without(cut))
        return self.state(chain.limit(self.start if z is None else z))

    def total(self, cut: Cut, t: float = 0, z: Floats | None = None) -> Total:
        chain = self.dynamics.chain(self.network.without(cut))
        if not chain.agrees:
            return Total(np.inf, 0, work=chain.work)
        if self.timing.horizon is not None:
            stepped = super().total(cut, t, z)
            return replace(stepped, work=stepped.work + chain.work)
        discount = self.timing.discount
        totals = discount**t * chain.totals(self.start if z is None else z, discount)
        return Total(float(totals.sum()), 0, estimates=self.estimates(totals), work=chain.work)

    def estimates(self, by_column: Floats) -> Floats | None:
        return by_column * by_column.shape[-1] if self.is_sketched else None

    def column_totals(self, cut: Cut, z: Floats) -> Floats:
        return self.dynamics.chain(self.network.without(cut)).totals(z, self.timing.discount)

    def redundancies(self, cut: Cut) -> Floats | None:
        chain = self.dynamics.chain(self.network.without(cut))
        return chain.redundancies() if chain.agrees else None

    def _settling(self, cut: Cut, work: float) -> float:
        """The distance of a quick run may rise and fall, so its first steps are taken singly."""
        chain = self.dynamics.chain(self.network.without(cut))
        time = super()._settling(cut, min(work, _SINGLE_STEPS * self.step_cost))
        if math.isinf(time) and chain.agrees:
            with suppress(PrecisionError):  # A periodic chain never settles.
                time = chain.steps_to_reach(self.start, SETTLED * self.first_deviation)
        if math.isinf(time) and self.network.node_count > sizes.FAINT_CHAIN_NODES:
            return super()._settling(cut, work)
        return time

    def gradient(self, cut: Cut) -> Floats:
        chain = self.dynamics.chain(self.network.without(cut))
        if not chain.agrees:
            return np.zeros(self.network.edge_count)
        assert self.dynamics.shares is not None
        return chain.gradient(self.start, self.timing.like_discount, self.dynamics.shares)
