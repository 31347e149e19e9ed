"""The neighbourhood of a search without a table of swaps: a cut grows one item at a time."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut
from consensus_sim.searching import Found, Neighbourhood, Start
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.arrays import Floats, Ints

_FEWEST_CANDIDATES = 8
_FEWEST_STEEPEST = 2
_REPEAT_COST = 1e5
"""The work charged for a cut whose value is cached, which covers the checks that led to it."""
_VALUES_A_GRADIENT = 2
_SHUFFLE = 0.5
"""The σ of the log-normal noise on the ranks that decide what a restart keeps of its parent."""
_FEWEST_FREE_CHANCE = 0.5
"""The chance that a restart keeps as many of its parent's items as it may."""


class ValueMoves(Neighbourhood):
    """Greedy moves on values. A place is an item's index, and each better cut goes to `best`."""

    promising = 0.9

    def __init__(self, best: Incumbent, rng: Generator) -> None:
        problem = best.problem
        super().__init__(problem, problem.capacity, problem.value())
        self.filling_work = 0.0
        """The work that one call of `filled` may spend on values."""
        self.renews = False
        """Whether a climb first gives up the least useful of its start's `others`."""
        self._best = best
        self._rng = rng
        self._seen: dict[Cut, float] = {}
        self.value_cost = problem.estimate_cost
        if problem.has_quick_gains:
            self.pass_cost = problem.capacity * problem.gains_cost
            """The typical work of building one cut greedily."""
            self.least_pass_cost = problem.gains_cost
        else:
            self.pass_cost = len(problem.removable) * self.value_cost
            values_a_step = _FEWEST_STEEPEST + _VALUES_A_GRADIENT
            self.least_pass_cost = problem.capacity * self.value_cost * values_a_step

    @property
    def must_stop(self) -> bool:
        return self._best.diverges or self.problem.out_of_time()

    @property
    def is_done(self) -> bool:
        return self.work >= self.allowance or self.must_stop

    def ranked(self, cuts: Iterable[Cut], work: float) -> list[Cut]:
        """Evaluate legal cuts from `cuts` until `work` is spent, and return them, best first."""
        self.allowance = self.work + work
        found = {}
        for cut in cuts:
            if cut not in found and self.problem.is_feasible(cut):
                found[cut] = self._value(cut)
            if self.is_done:
                break
        return sorted(found, key=found.__getitem__, reverse=True)

    def begun(self, start: Start) -> Found:
        if not self.renews:
            return super().begun(start)
        size = len(self.problem.removable)
        scores = self._usefulness(start.others) * self._rng.lognormal(0, _SHUFFLE, size)
        # Without a fixed item, at least one place must stay free, or the parent would come again.
        free = self._rng.geometric(_FEWEST_FREE_CHANCE) - bool(start.fixed)
        count = max(0, len(start.others) - len(start.fixed) - free)
        return self.filled(list(self.problem.top_edges(scores, extending=start.fixed, count=count)))

    def exchangeable(self, places: list[int]) -> Iterable[int]:
        """Return no positions without quick gains: an exchange would cost as much as a restart."""
        slots = range(len(places) if self.problem.has_quick_gains else 0)
        return (k for k in slots if self.problem.is_feasible(places[:k] + places[k + 1 :]))

    def filled(self, places: list[int], barred: int | None = None) -> Found:
        """Add the best item repeatedly, even at no gain, and return the best cut on the way.

        With costs, half of the calls choose by gain per cost.
        """
        problem = self.problem
        prices = np.ones(len(problem.removable))
        if problem.costs is not None and self._rng.integers(2):
            prices = np.where(problem.removable, problem.costs, 1)
        share = self.filling_work / max(1, self.size - len(places))
        value = self._value(places)
        found = Found(value - self.baseline, places)
        while len(places) < self.size and value < np.inf and not self.must_stop:
            cut = tuple(sorted(places))
            values = self._by_gains(cut) if problem.has_quick_gains else self._by_values(cut, share)
            if barred is not None:
                values[barred] = -np.inf
            if values.max() == -np.inf:
                break
            # Of equals, any will do, and a random one makes attempts differ.
            order = self._rng.permutation(len(values))
            places = [*places, int(order[np.argmax(((values - value) / prices)[order])])]
            value = float(values[places[-1]])
            if value - self.baseline >= found.gain:
                found = Found(value - self.baseline, places)
        self._consider(found.gain + self.baseline, tuple(sorted(found.places)))
        return found

    def _usefulness(self, cut: list[int]) -> Floats:
        """Rank the cut's items from 1 up by the value lost without each. Other items get 0."""
        problem = self.problem
        parts = (cut[:k] + cut[k + 1 :] for k in range(len(cut)))
        without = [self._value(part) if problem.is_feasible(part) else -np.inf for part in parts]
        ranks = np.zeros(len(problem.removable))
        ranks[[cut[k] for k in np.argsort(without)[::-1]]] = np.arange(1, len(cut) + 1)
        return ranks

    def _by_gains(self, cut: Cut) -> Floats:
        self.work += self.problem.gains_cost
        return self.problem.next_values(cut)

    def _by_values(self, cut: Cut, work: float) -> Floats:
        """Return the value with each next item that `work` allows trying; −inf for the others."""
        fewest = _FEWEST_STEEPEST if self.problem.has_gradient else _FEWEST_CANDIDATES
        candidates = self._candidates(cut, max(_FEWEST_CANDIDATES, int(work / self.value_cost)))
        enough = self.work + work
        values = np.full(len(self.problem.removable), -np.inf)
        for count, item in enumerate(candidates.tolist(), 1):
            values[item] = self._value((*cut, item))
            if self.must_stop or (self.work > enough and count >= fewest):
                break
        return values

    def _candidates(self, cut: Cut, width: int) -> Ints:
        """Return up to `width` legal next items: the steepest if too many, or else random ones."""
        problem = self.problem
        items = self._rng.permutation(np.flatnonzero(problem.affordable(cut)))
        if len(items) > width and problem.has_gradient:
            items = items[np.argsort(-problem.gradient(cut)[items], kind="stable")]
            self.work += _VALUES_A_GRADIENT * problem.cost_of(cut)
        # On directed links each edge may need a check of its own, so only the first are checked.
        count = width
        while True:
            legal: Ints = items[problem.extensions(cut, problem.mask(items[:count]))[items]]
            if len(legal) >= width or count >= len(items):
                return legal[:width]
            count *= 2

    def _value(self, items: Iterable[int]) -> float:
        problem = self.problem
        cut = tuple(sorted(items))
        if cut in self._seen:
            self.work += _REPEAT_COST
            return self._seen[cut]
        value = problem.estimate(cut)
        self._seen[cut] = value
        self.work += self.value_cost if problem.has_quick_gains else problem.cost_of(cut)
        self._consider(value, cut)
        return value

    def _consider(self, value: float, cut: Cut) -> None:
        if value > self._best.value and cut != self._best.cut:
            self._best.offer(cut)
            if self.problem.has_quick_gains:
                self.work += self.problem.value_cost
        self.problem.report(f"best {self._best.value:.6g}")
