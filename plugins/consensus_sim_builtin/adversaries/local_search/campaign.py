"""The stages of the strongest attack, around the best cut so far."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property

from numpy.random import Generator

from consensus_sim import Attack, Cut, Problem
from consensus_sim_builtin.adversaries.greedy import greedy
from consensus_sim_builtin.adversaries.iterative import iterative
from consensus_sim_builtin.adversaries.local_search.swapping import Swapper
from consensus_sim_builtin.adversaries.potential import potential
from consensus_sim_builtin.adversaries.proof.branching import MAX_CUT, MAX_EDGES, Proof
from consensus_sim_builtin.adversaries.proof.divergence import diverging_cut

SECOND = 1e9
"""Work is counted in units of about a nanosecond of one core."""


class Campaign:
    def __init__(self, problem: Problem, rng: Generator) -> None:
        self.problem, self.rng = problem, rng
        self.best: Cut = ()
        self.value = problem.value()
        self.proven = problem.capacity == 0
        self._interrupted = False
        self._notes: list[str] = []
        self._proof: Proof | None = None
        self._may_diverge = problem.can_diverge and problem.capacity > 0
        self._restarts = 0

    def offer(self, cut: Iterable[int]) -> None:
        """Keep the cut if its value, computed from scratch, is the best so far."""
        cut = tuple(sorted(cut))
        if (value := self.problem.value(cut)) > self.value and self.problem.is_feasible(cut):
            self.best, self.value = cut, value
            self.proven |= value == math.inf

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self._interrupted = True

    def find_divergence(self, flows: int | None) -> bool:
        """Look for a cut of infinite value, and say whether the optimum is now known."""
        if self._may_diverge and not self.proven:
            cut, certain = diverging_cut(self.problem, flows)
            self._may_diverge = not certain
            self.offer(cut)
        return self.proven

    def search(self, effort: float) -> None:
        problem = self.problem
        self.find_divergence(int(effort * 2e6 / (problem.network.edge_count + 500)))
        rules = [iterative, potential, greedy]
        if problem.capacity > problem.MAX_UPDATES:
            rules.remove(greedy)
            self._notes.append("At this budget the cut is the better of iterative and potential.")
        if problem.hints:  # A close relative has been solved, so a light search will do.
            rules, effort = [iterative], effort / 10
        starts = list(problem.hints)
        for rule in rules:
            if not self.proven and (rule is iterative or not problem.out_of_time()):
                starts.append(tuple(rule(problem, self.rng).cut))
                self.offer(starts[-1])
        if self.proven or problem.out_of_time() or problem.capacity > problem.MAX_UPDATES:
            return
        swapper = Swapper(problem, self.rng, self.offer)
        swapper.descend_from(starts)
        self._try_proof(SECOND / 2 if self._is_dense else SECOND / 10)
        if not self.proven:
            # Small networks and budgets have fewer local optima to visit.
            size = min(1, problem.capacity * math.sqrt(problem.network.edge_count) / 300)
            if problem.sees_all_edges and not self._is_dense:
                size *= min(max(problem.capacity / 10, 1), 3)
            swapper.explore(effort * size * 2 * SECOND)
            self._try_proof(effort * SECOND / 2)
        self._restarts = swapper.restarts

    @cached_property
    def is_provable(self) -> bool:
        problem = self.problem
        if problem.capacity > MAX_CUT or not problem.sees_all_edges:
            return False
        return problem.capacity == 1 or (~problem.updates().remainder().bridges).sum() <= MAX_EDGES

    def prove(self, work: float) -> float:
        """Go on with branch and bound for so much work. Returns the share of cuts covered."""
        self._proof = proof = self._proof or Proof(self.problem.surrogate)
        proof.consider(self.best)
        try:
            proof.advance(work)
        finally:
            self.offer(proof.best)
        self.proven = proof.is_complete
        self.problem.report(f"best {proof.value:.6g}, at most {proof.bound():.6g}", proof.share())
        return proof.share()

    def result(self, *, bounded: bool = False) -> Attack:
        # Where splitting is allowed, a bound on the cuts that split nothing needs the other half.
        optimal = self.proven and (self.value == math.inf or not self._may_diverge)
        bound, notes = None, self._notes
        if not optimal and (self._interrupted or self.problem.out_of_time()):
            notes = [*notes, f"{'Ctrl-C' if self._interrupted else 'Time'} ended the search early."]
        if bounded and not self._may_diverge:
            bound = self._proof.bound() if self._proof else self.problem.ceiling()
            bound = max(bound, self.value)
        steps = self._restarts + (self._proof.nodes if self._proof else 0)
        return Attack(self.best, steps, optimal, bound, notes, self._interrupted)

    @property
    def _is_dense(self) -> bool:
        """Whether the budget is well below the typical degree, so that the bound will bite."""
        network = self.problem.network
        return 1.5 * self.problem.capacity * network.node_count < network.edge_count <= 3000

    def _try_proof(self, work: float) -> None:
        if self.problem.out_of_time() or not self.is_provable:
            return
        # The endgame deals with the last three edges for about the price of two.
        edges, k = len(self.problem.updates().edges), self.problem.capacity
        if self._is_dense or math.comb(edges, min(k - (k > 2), edges // 2)) <= 2e6:
            self.prove(work)
