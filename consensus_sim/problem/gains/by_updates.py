"""The gains of edges under a quadratic form, by low-rank updates."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import InputError
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.updates.edge_gains import EdgeGains
from consensus_sim.numerics.updates.edge_updates import Remainder, Updates
from consensus_sim.problem.gains.method import GainMethod
from consensus_sim.runtime import sizes

if TYPE_CHECKING:
    from consensus_sim.problem.face import Problem

_WORK_PER_SECOND = 5e8
"""The multiplications that exact gains may take for each second that is left."""
_LEAST_SECONDS = 0.5
"""Exact gains may take at least this many seconds of work, however near the deadline is."""


class ByUpdates(GainMethod):
    def __init__(self, problem: "Problem", form: Form) -> None:
        super().__init__(problem)
        self._form = form

    @property
    def is_complete(self) -> bool:
        return self._gains.complete

    def updates(self, shortlist: Sequence[int] | Ints) -> Updates:
        return self._gains.include(shortlist)

    def of(self, cut: Cut) -> Floats:
        problem = self.problem
        diverging = np.inf if problem.allow_disconnect else -np.inf
        splits_freely = problem.may_split and not self._form.circuit.is_singular
        if self.reaches(cut) and (splits_freely or not problem.splits(cut)):
            gains = self._gains.after(cut, diverging)
        else:
            removable = problem.removable & problem.kept(cut)
            gains = self._gains_of(self._form.without(cut), removable).after((), diverging)
        return gains if problem.costs is None else np.where(problem.affordable(cut), gains, -np.inf)

    def reaches(self, cut: Cut) -> bool:
        """Return whether updates handle this cut: all its edges are removable, and few enough."""
        return bool(self.problem.removable[list(cut)].all()) and len(cut) <= self.problem.capacity

    def remainder(self, cut: Cut) -> Remainder:
        return self._gains.remainder(cut)

    @cached_property
    def _gains(self) -> EdgeGains:
        return self._gains_of(self._form, self.problem.removable)

    def _gains_of(self, form: Form, removable: Mask) -> EdgeGains:
        problem = self.problem
        if problem.capacity > problem.MAX_UPDATES:
            raise InputError(
                f"Exact gains are limited to cuts of {problem.MAX_UPDATES:,} edges. "
                "Lower the budget, or pass --adversary iterative."
            )
        work = min(
            sizes.EXACT_GAINS_WORK, _WORK_PER_SECOND * max(_LEAST_SECONDS, problem.seconds_left)
        )
        return EdgeGains(form, removable, problem.capacity + 1, work, bridges=problem.may_split)
