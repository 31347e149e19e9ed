"""The gains of edges under the worst start, from the modes and the surrogate's low-rank updates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.model.starts.worst import WorstCase
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.updates.edge_updates import Updates
from consensus_sim.problem.gains.by_updates import ByUpdates
from consensus_sim.problem.gains.by_values import ByValues
from consensus_sim.problem.gains.method import GainMethod

if TYPE_CHECKING:
    from consensus_sim.problem.face import Problem


class ByModes(GainMethod):
    def __init__(self, problem: "Problem", worst: WorstCase) -> None:
        super().__init__(problem)
        self._worst = worst
        guide = problem.surrogate.gain_method
        assert isinstance(guide, ByUpdates)
        self._guide = guide

    @property
    def is_complete(self) -> bool:
        return self._guide.is_complete

    def updates(self, shortlist: Sequence[int] | Ints) -> Updates:
        return self._guide.updates(shortlist)

    def of(self, cut: Cut) -> Floats:
        if not self._guide.reaches(cut):
            return ByValues(self.problem).of(cut)
        legal = self._guide.of(cut) > -np.inf
        if self.problem.splits(cut):  # A split network never agrees, so no further cut can slow it.
            return np.where(legal, 0.0, -np.inf)
        gains = np.zeros(len(legal)) if self.is_complete else self._worst.gradient(cut)
        rest = self._guide.remainder(cut)
        gains[rest.updates.edges] = self._worst.gains(cut, rest)
        return np.where(legal, gains, -np.inf)
