"""Gains by one call of `value` for each edge or node, or for a shortlist if that is too slow."""

from dataclasses import replace

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.model.rules.cuts import Rules
from consensus_sim.network.graph import Cut
from consensus_sim.problem.gains.method import GainMethod
from consensus_sim.runtime import sizes

_FEWEST_VALUES = 8


class ByValues(GainMethod):
    is_quick = False

    @property
    def can_try_all(self) -> bool:
        return len(self.problem.removable) * self.problem.value_cost <= sizes.ALL_VALUES_WORK

    @property
    def is_complete(self) -> bool:
        return not self.problem.has_gradient or self.can_try_all

    def of(self, cut: Cut) -> Floats:
        """Return the gains. Items that are still untried when time runs out get a gain of 0."""
        problem = self.problem
        legal = legal_next(problem, cut) if self.is_complete else self._shortlist(cut)
        gains = np.where(legal, 0.0, -np.inf)
        before = problem.value(cut)
        for item in np.flatnonzero(legal).tolist():
            message = f"trying every choice for {problem.noun} {len(cut) + 1} of the attack"
            problem.report(message, item / len(legal))
            if (after := problem.value([*cut, item])) != before:
                gains[item] = after - before
            if problem.out_of_time():
                break
        return gains

    def _shortlist(self, cut: Cut) -> Mask:
        """Return a mask of the most promising legal items, as many as there is time to try."""
        problem = self.problem
        count = max(_FEWEST_VALUES, int(sizes.ALL_VALUES_WORK / problem.value_cost))
        ranked = self._by_promise(cut)
        legal = np.zeros(len(ranked), bool)
        for start in range(0, len(ranked), count):
            legal |= legal_next(problem, cut, problem.mask(ranked[start : start + count]))
            if legal.sum() >= count / 2:
                break
        return legal

    def _by_promise(self, cut: Cut) -> Ints:
        """Rank the items, taking turns between the weakest detour and the highest gradient.

        Losing an item with a weak detour can do great harm although its gradient is small.
        """
        problem = self.problem
        slopes = np.where(problem.affordable(cut), problem.gradient(cut), -np.inf)
        steepest = np.argsort(-slopes, kind="stable")
        redundancies = problem.target.redundancies(problem, cut)
        if redundancies is None:
            return steepest
        redundancies = np.where(legal_next(problem, cut), redundancies, np.inf)
        in_turn = np.column_stack([np.argsort(redundancies, kind="stable"), steepest]).ravel()
        return in_turn[np.sort(np.unique(in_turn, return_index=True)[1])]


def legal_next(rules: Rules, cut: Cut, among: Mask | None = None) -> Mask:
    """Return the `extensions` of a cut, even of one that has used up the budget."""
    return replace(rules, budget=len(cut) + 1).extensions(cut, among)
