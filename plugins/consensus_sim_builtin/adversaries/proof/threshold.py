"""The proof under the worst start: no cut takes λ₂ below that of the best one.

In `problem.threshold(cut)`, the cuts that beat `cut` have an infinite gain and all others gain 0,
so `BranchAndBound` works unchanged. A better cut moves the threshold, and the proof then restarts.
"""

from collections.abc import Iterable

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.proof.branching import BranchAndBound
from consensus_sim_builtin.adversaries.proof.enumeration import Enumeration

_SLICE = 2e7
"""The work between two checks for a better cut."""
_TRUSTED = 1e-6
"""With more rounding error than this in K, λ₂ is too small for a threshold to tell cuts apart."""


class ThresholdProof:
    def __init__(self, problem: Problem, best: Cut) -> None:
        self._problem = problem
        self.nodes = 0
        self._begin(best)

    @property
    def is_complete(self) -> bool:
        return self._tree.is_complete

    def share(self) -> float:
        return self._tree.share()

    def bound(self) -> float:
        return self.value if self.is_complete else self._problem.ceiling()

    def consider(self, cut: Iterable[int]) -> None:
        cut = tuple(sorted(cut))
        if self._problem.value(cut) > self.value:
            self._begin(cut)

    def advance(self, work: float, to_the_end: bool = False) -> None:
        while work > 0 and not (self.is_complete or self._problem.out_of_time()):
            tree = self._tree
            nodes = tree.nodes
            spent = tree.work
            tree.advance(_SLICE, to_the_end)
            self.nodes += tree.nodes - nodes
            work -= tree.work - spent
            self.consider(tree.best)

    def _begin(self, best: Cut) -> None:
        self.best = best
        self.value = self._problem.value(best)
        updates = self._problem.threshold(best)
        self._tree: BranchAndBound | Enumeration
        if updates.rounding < _TRUSTED:
            self._tree = BranchAndBound(self._problem, updates)
        else:
            self._tree = Enumeration(self._problem)
        self._tree.consider(best)
