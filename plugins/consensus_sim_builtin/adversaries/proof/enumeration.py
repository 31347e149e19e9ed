"""Trying every legal cut, where there is no bound to rule any out."""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.incumbent import SECOND

_MOST_SECONDS = 3600
"""The seconds past which an enumeration is refused."""
_TIMED_VALUES = 4
_LARGEST_COUNTED_CUT = 200
"""There are already too many cuts of this size to try, so larger ones are not counted."""


class Enumeration:
    """A `Proof` that computes the value of every legal cut."""

    def __init__(self, problem: Problem) -> None:
        self.best: Cut = ()
        self.value = problem.value()
        self.nodes = 0
        self.work = 0.0
        self.is_complete = False
        self._problem = problem
        # With quick gains, one call rates every choice of a cut's last item.
        has_node_gains = problem.has_quick_gains and not problem.has_updates
        self._by_gains = has_node_gains and problem.sees_all_edges
        is_hereditary = problem.target.is_hereditary
        count = int((problem.extensions() if is_hereditary else problem.removable).sum())
        depth = problem.budget if problem.may_split and is_hereditary else problem.capacity
        self._depth = depth - 1 if self._by_gains and depth else depth
        self.each = problem.gains_cost if self._by_gains else problem.value_cost
        """The work for each cut."""
        self.size = _count_sets(problem, count, min(self._depth, count, _LARGEST_COUNTED_CUT))
        """An upper bound on the number of cuts to try."""
        self._cuts = chain([()] if self._by_gains and depth else [], self._extending(()))

    def obstacle(self) -> str | None:
        """Return why the enumeration would take too long, or None.

        A plugin's speed is unknown, so a few values are timed. No result depends on the timing.
        """
        seconds = []
        for cut in islice(self._extending(()), _TIMED_VALUES):
            start = time.perf_counter()
            self._problem.value(cut)
            seconds.append(time.perf_counter() - start)
        each = max(self.each / SECOND, min(seconds, default=0))
        if self.size <= _MOST_SECONDS / each:
            return None
        count = f"{self.size:,}" if self.size < 1e12 else f"10^{math.log10(self.size):.0f}"
        means = "no bound" if self._by_gains else "only values"
        return f"with {means} to go by, it would have to try up to {count} cuts"

    def consider(self, cut: Iterable[int]) -> None:
        cut = tuple(sorted(cut))
        if (value := self._problem.value(cut)) > self.value:
            self.best = cut
            self.value = value

    def advance(self, work: float, to_the_end: bool = False) -> None:
        for _ in range(math.ceil(work / self.each) + 1):
            if self._problem.out_of_time():  # The last cut's gains may have been left unfinished.
                return
            cut = next(self._cuts, None)
            if cut is None:
                self.is_complete = True
                return
            if self._by_gains:
                self._consider_extensions(cut)
            else:
                self.consider(cut)
            self.nodes += 1
            self.work += self.each
            self._problem.report(f"best {self.value:.6g} of {self.nodes:,} cuts", self.share())

    def share(self) -> float:
        return 1.0 if self.is_complete else self.nodes / self.size

    def bound(self) -> float:
        return self.value if self.is_complete else math.inf

    def _consider_extensions(self, cut: Cut) -> None:
        """Solve from scratch each extension of `cut` that may beat the best, up to rounding."""
        if self.value == math.inf:
            return
        values = self._problem.next_values(cut)
        error = self._problem.estimate_error
        for item in np.argsort(-values, kind="stable").tolist():
            if not values[item] > self.value - error * abs(self.value):
                break
            self.consider([*cut, item])

    def _extending(self, cut: Cut) -> Iterator[Cut]:
        """Yield every legal cut that descends from `cut`, once each (reverse search)."""
        if len(cut) < self._depth:
            for item in np.flatnonzero(self._problem.extensions(cut)).tolist():
                if self._is_parent(cut, item):
                    longer = tuple(sorted([*cut, item]))
                    yield longer
                    yield from self._extending(longer)

    def _is_parent(self, cut: Cut, item: int) -> bool:
        """Return whether `cut` is the parent of the cut that has `item` too.

        A legal cut's parent is found by removing the highest-numbered item that leaves it legal.
        """
        later = [each for each in cut if each > item]
        if self._problem.target.is_hereditary:
            return not later
        return not any(self._problem.is_feasible({*cut, item} - {each}) for each in later)


def _count_sets(problem: Problem, count: int, depth: int) -> int:
    """Return an upper bound on the number of affordable sets of at most `depth` of `count` items.

    With costs, an item counts for a size only if it is affordable beside the cheapest other items.
    """
    if problem.costs is None:
        return sum(math.comb(count, size) for size in range(depth + 1))
    costs = np.sort(problem.costs[problem.removable])
    spent = np.concatenate([[0, 0], np.cumsum(costs)])
    possible = (int(np.sum(costs <= problem.funds - spent[size])) for size in range(depth + 1))
    return sum(math.comb(members, size) for size, members in enumerate(possible))
