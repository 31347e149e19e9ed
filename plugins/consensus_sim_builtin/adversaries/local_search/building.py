"""Growing a cut one edge or node at a time, with the work counted in nanoseconds, by estimate."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.adversaries.local_search.climbing import BETTER
from consensus_sim_builtin.arrays import Floats, Ints

_FEWEST_CANDIDATES = 8
_FEWEST_STEEPEST = 2
_RECALL = 1e5
"""What a cut that comes again counts, with the checks that lead to it."""
_VALUES_A_GRADIENT = 2


class Builder:
    """Offers the incumbent each cut that it finds to be better."""

    def __init__(self, best: Incumbent, rng: Generator) -> None:
        problem = best.problem
        self._best = best
        self._problem = problem
        self._rng = rng
        self._spent = 0.0
        self._allowance = 1.0
        self._seen: dict[Cut, float] = {}
        self.value_cost = problem.estimate_cost
        if problem.has_quick_gains:
            self.pass_cost = problem.capacity * problem.gains_cost
            """Of one attempt, as a rule."""
            self.least_pass_cost = problem.gains_cost
        else:
            self.pass_cost = len(problem.removable) * self.value_cost
            values_a_step = _FEWEST_STEEPEST + _VALUES_A_GRADIENT
            self.least_pass_cost = problem.capacity * self.value_cost * values_a_step

    def allow(self, work: float) -> None:
        """Begin a stage with so much work."""
        self._spent = 0
        self._allowance = work

    def spend(self, work: float) -> None:
        self._spent += work

    @property
    def share_done(self) -> float:
        return min(1, self._spent / self._allowance)

    @property
    def is_done(self) -> bool:
        return self._spent >= self._allowance or self._must_stop

    def rank(self, cuts: Iterable[Cut]) -> list[Cut]:
        """The legal ones of as many of the cuts as the work allows, the best first."""
        found = {}
        for cut in cuts:
            if cut not in found and self._problem.is_feasible(cut):
                found[cut] = self._value(cut)
            if self.is_done:
                break
        return sorted(found, key=found.__getitem__, reverse=True)

    def usefulness(self, cut: Cut) -> Floats:
        """For each member of a cut, its rank by how much it would be missed; 0 for the others."""
        problem = self._problem
        parts = (cut[:k] + cut[k + 1 :] for k in range(len(cut)))
        without = [self._value(part) if problem.is_feasible(part) else -np.inf for part in parts]
        ranks = np.zeros(len(problem.removable))
        ranks[[cut[k] for k in np.argsort(without)[::-1]]] = np.arange(1, len(cut) + 1)
        return ranks

    def fill(self, cut: Cut, work: float, barred: int | None = None) -> tuple[float, Cut]:
        """Add the best again and again, even if it gains nothing as yet: the best cut on the way.

        With costs, half of the attempts go by the gain for the cost.
        """
        problem = self._problem
        prices = np.ones(len(problem.removable))
        if problem.costs is not None and self._rng.integers(2):
            prices = np.where(problem.removable, problem.costs, 1)
        share = work / max(1, problem.capacity - len(cut))
        value = self._value(cut)
        found = value, cut
        while len(cut) < problem.capacity and value < np.inf and not self._must_stop:
            values = self._by_gains(cut) if problem.has_quick_gains else self._by_values(cut, share)
            if barred is not None:
                values[barred] = -np.inf
            if values.max() == -np.inf:
                break
            # Of equals, any will do, and a random one makes attempts differ.
            order = self._rng.permutation(len(values))
            item = int(order[np.argmax(((values - value) / prices)[order])])
            cut = tuple(sorted([*cut, item]))
            value = float(values[item])
            if value >= found[0]:
                found = value, cut
        self._consider(*found)
        return found

    def swap(self, value: float, cut: Cut) -> tuple[float, Cut]:
        """Give up each member in turn for the best others, for as long as that helps."""
        untried = set(cut)
        while untried and not self.is_done:
            out = untried.pop()
            rest = tuple(each for each in cut if each != out)
            if self._problem.is_feasible(rest):
                better, other = self.fill(rest, 0, barred=out)
                if better > value * BETTER:
                    untried = set(other) & set(cut)
                    value = better
                    cut = other
        return value, cut

    @property
    def _must_stop(self) -> bool:
        return self._best.diverges or self._problem.out_of_time()

    def _by_gains(self, cut: Cut) -> Floats:
        self._spent += self._problem.gains_cost
        return self._problem.next_values(cut)

    def _by_values(self, cut: Cut, work: float) -> Floats:
        """The value with each next edge that so much work allows; −inf for the others."""
        fewest = _FEWEST_STEEPEST if self._problem.has_gradient else _FEWEST_CANDIDATES
        candidates = self._candidates(cut, max(_FEWEST_CANDIDATES, int(work / self.value_cost)))
        enough = self._spent + work
        values = np.full(len(self._problem.removable), -np.inf)
        for count, item in enumerate(candidates.tolist(), 1):
            values[item] = self._value((*cut, item))
            if self._must_stop or (self._spent > enough and count >= fewest):
                break
        return values

    def _candidates(self, cut: Cut, width: int) -> Ints:
        """The legal next edges in a random order; of too many, the steepest or else any."""
        problem = self._problem
        items = self._rng.permutation(np.flatnonzero(problem.affordable(cut)))
        if len(items) > width and problem.has_gradient:
            items = items[np.argsort(-problem.gradient(cut)[items], kind="stable")]
            self._spent += _VALUES_A_GRADIENT * problem.cost_of(cut)
        # On directed links each edge may need a check of its own, so only the first are checked.
        count = width
        while True:
            legal: Ints = items[problem.extensions(cut, problem.mask(items[:count]))[items]]
            if len(legal) >= width or count >= len(items):
                return legal[:width]
            count *= 2

    def _value(self, cut: Cut) -> float:
        problem = self._problem
        cut = tuple(sorted(cut))
        if cut in self._seen:
            self._spent += _RECALL
            return self._seen[cut]
        value = problem.estimate(cut)
        self._seen[cut] = value
        self._spent += self.value_cost if problem.has_quick_gains else problem.cost_of(cut)
        self._consider(value, cut)
        return value

    def _consider(self, value: float, cut: Cut) -> None:
        if value > self._best.value and cut != self._best.cut:
            self._best.offer(cut)
            if self._problem.has_quick_gains:
                self._spent += self._problem.value_cost
        self._problem.report(f"best {self._best.value:.6g}", self.share_done)
