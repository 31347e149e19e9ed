"""Choosing a proof for a problem, and keeping what it has shown."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Protocol

from numpy.random import Generator

from consensus_sim import Cut
from consensus_sim_builtin.adversaries import sizes
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.adversaries.proof.branching import BranchAndBound
from consensus_sim_builtin.adversaries.proof.divergence import diverging_cut
from consensus_sim_builtin.adversaries.proof.enumeration import Enumeration
from consensus_sim_builtin.adversaries.proof.threshold import ThresholdProof

_FEW_CUTS = 1e6
"""This many cuts take a second or two at most with low-rank updates, however weak the bound."""


class Proof(Protocol):
    """Goes through all the cuts, a slice of work at a time."""

    best: Cut
    value: float
    nodes: int

    @property
    def is_complete(self) -> bool: ...

    def consider(self, cut: Iterable[int]) -> None:
        """Take note of a good cut, which may rule out others."""

    def advance(self, work: float, to_the_end: bool = False) -> None:
        """Continue for `work` nanoseconds. `to_the_end` promises more, so compiling may pay."""

    def share(self) -> float:
        """Return the share of all cuts that have been tried or ruled out."""

    def bound(self) -> float:
        """Return an upper bound on the value of every cut."""


class Prover:
    """Runs the proof that suits the problem, and passes any better cut that it meets to `best`."""

    def __init__(self, best: Incumbent) -> None:
        self._best = best
        self._problem = problem = best.problem
        # An enumeration meets any cut that diverges, but a bound passes over those that split.
        self._may_diverge = problem.can_diverge and problem.has_updates and problem.capacity > 0
        self._proof: Proof | None = None
        self._specialist_proved = False

    @property
    def is_done(self) -> bool:
        """Whether no better cut is left to find, except perhaps one that diverges."""
        if self._problem.capacity == 0 or self._is_unbeatable or self._specialist_proved:
            return True
        return self._proof is not None and self._proof.is_complete

    @property
    def is_optimal(self) -> bool:
        return self.is_done and (self._is_unbeatable or not self._may_diverge)

    def upper_bound(self) -> float | None:
        if self._may_diverge:
            return None
        bound = self._proof.bound() if self._proof else self._problem.ceiling()
        return max(bound, self._best.value) if bound < math.inf else None

    def ask_the_specialist(self, rng: Generator, effort: float, until_proven: bool) -> None:
        """Take the cut of the objective's own adversary, and its proof if it has one."""
        assert self._problem.specialist
        attack = self._problem.specialist(self._problem, rng, effort, until_proven)
        self._best.offer(attack.cut)
        self._specialist_proved = attack.optimal
        if attack.interrupted:
            raise KeyboardInterrupt

    def look_for_divergence(self, flows: int | None) -> None:
        """Look for a cut of infinite value, with at most `flows` minimum cuts; None is no limit."""
        if self._may_diverge and not self.is_done:
            cut, certain = diverging_cut(self._problem.surrogate, flows)
            self._may_diverge = not certain
            self._best.offer(cut)

    @cached_property
    def obstacle(self) -> str | None:
        """Why no proof can be finished, if that is plain from the start."""
        problem = self._problem
        if not problem.has_updates:
            return Enumeration(problem.surrogate).obstacle()
        if problem.has_modes and problem.network.node_count > problem.MAX_THRESHOLD_NODES:
            return f"from the worst start it handles at most {problem.MAX_THRESHOLD_NODES:,} nodes"
        limits = f"it handles up to about {sizes.PROVEN_EDGES:,} removable edges"
        limits += f" and cuts of {sizes.PROVEN_CUT} edges"
        if problem.capacity > sizes.PROVEN_CUT or not problem.sees_all_edges:
            return limits
        spare = (~problem.updates().remainder().bridges).sum()
        return limits if problem.capacity > 1 and spare > sizes.PROVEN_EDGES else None

    @property
    def is_dense(self) -> bool:
        """Whether the budget is well below the typical degree, so that the bound prunes well."""
        network = self._problem.network
        return (
            1.5 * self._problem.capacity * network.node_count
            < network.edge_count
            <= sizes.DENSE_PROOF_EDGES
        )

    @property
    def has_few_cuts(self) -> bool:
        m = len(self._problem.removable)
        return math.comb(m, min(self._problem.capacity, 8)) < _FEW_CUTS

    def prove_if_cheap(self, work: float) -> bool:
        """Spend `work` on the proof if that may be enough to finish it. Return `is_done`."""
        if not (self.is_done or self._problem.out_of_time()) and self._has_a_chance(work):
            self.advance(work)
        return self.is_done

    def advance(self, work: float, to_the_end: bool = False) -> float:
        """Continue the proof for `work` nanoseconds, and return the share of cuts covered."""
        self._proof = proof = self._proof or self._begin()
        proof.consider(self._best.cut)
        nodes = proof.nodes
        try:
            proof.advance(work, to_the_end)
        finally:
            self._best.steps += proof.nodes - nodes
            self._best.offer(proof.best)
        self._problem.report(f"best {proof.value:.6g}, at most {proof.bound():.6g}", proof.share())
        return proof.share()

    @property
    def _is_unbeatable(self) -> bool:
        """Whether the best cut diverges, or under the worst start splits the network.

        No mode is slower than that of a split network, even if a discount keeps J finite.
        """
        problem = self._problem
        return self._best.diverges or (problem.has_modes and problem.splits(self._best.cut))

    def _begin(self) -> Proof:
        problem = self._problem
        if not problem.has_updates:
            return Enumeration(problem.surrogate)
        if problem.has_modes:
            return ThresholdProof(problem, self._best.cut)
        return BranchAndBound(problem.surrogate)

    def _has_a_chance(self, work: float) -> bool:
        problem = self._problem
        if not problem.has_updates:
            enumeration = Enumeration(problem.surrogate)
            return enumeration.size <= work / enumeration.each
        if self.obstacle or (problem.has_modes and problem.network.node_count**3 > work):
            return False
        # The endgame deals with the last three edges for about the price of two.
        edges = len(problem.updates().edges)
        depth = problem.capacity - (problem.capacity > 2)
        return self.is_dense or math.comb(edges, min(depth, edges // 2)) <= 2 * _FEW_CUTS
