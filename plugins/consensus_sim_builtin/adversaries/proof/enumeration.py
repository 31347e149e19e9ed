"""Trying every legal cut, where there is no bound to rule any out."""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.incumbent import SECOND

_PATIENCE = 3600
"""The seconds past which an enumeration is refused."""
_TIMED_VALUES = 4
_HOPELESS = 200
"""Cuts of this size are too many already, so larger ones need not be counted."""


class Enumeration:
    def __init__(self, problem: Problem) -> None:
        self.best: Cut = ()
        self.value = problem.value()
        self.nodes = 0
        self.work = 0.0
        self.is_complete = False
        self._problem = problem
        # With quick gains, the last of each cut need not be tried one by one.
        has_node_gains = problem.has_quick_gains and not problem.has_updates
        self._by_gains = has_node_gains and problem.sees_all_edges
        is_hereditary = problem.target.is_hereditary
        count = int((problem.extensions() if is_hereditary else problem.removable).sum())
        depth = problem.budget if problem.may_split and is_hereditary else problem.capacity
        self._depth = depth - 1 if self._by_gains and depth else depth
        self.each = problem.gains_cost if self._by_gains else problem.value_cost
        """The work for each cut."""
        self.size = _count_sets(problem, count, min(self._depth, count, _HOPELESS))
        """At least the number of cuts to try."""
        self._cuts = chain([()] if self._by_gains and depth else [], self._extending(()))

    def obstacle(self) -> str | None:
        """A plugin's speed is unknown, so time a few values. No result depends on this."""
        seconds = []
        for cut in islice(self._extending(()), _TIMED_VALUES):
            start = time.perf_counter()
            self._problem.value(cut)
            seconds.append(time.perf_counter() - start)
        each = max(self.each / SECOND, min(seconds, default=0))
        if self.size <= _PATIENCE / each:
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
        """Those that may beat the best, allowing for rounding in the gains, are solved afresh."""
        if self.value == math.inf:
            return
        values = self._problem.next_values(cut)
        error = self._problem.estimate_error
        for item in np.argsort(-values, kind="stable").tolist():
            if not values[item] > self.value - error * abs(self.value):
                break
            self.consider([*cut, item])

    def _extending(self, cut: Cut) -> Iterator[Cut]:
        """The legal cuts that come from this one, each from just one parent."""
        if len(cut) < self._depth:
            for item in np.flatnonzero(self._problem.extensions(cut)).tolist():
                if self._is_parent(cut, item):
                    longer = tuple(sorted([*cut, item]))
                    yield longer
                    yield from self._extending(longer)

    def _is_parent(self, cut: Cut, item: int) -> bool:
        """Whether `cut` is the one parent from which the cut with `item` added is to be reached.

        The parent of a legal cut lacks its highest item whose absence leaves it legal.
        """
        later = [each for each in cut if each > item]
        if self._problem.target.is_hereditary:
            return not later
        return not any(self._problem.is_feasible({*cut, item} - {each}) for each in later)


def _count_sets(problem: Problem, count: int, depth: int) -> int:
    """Of at most this size. With costs, each has no member that the cheapest others rule out."""
    if problem.costs is None:
        return sum(math.comb(count, size) for size in range(depth + 1))
    costs = np.sort(problem.costs[problem.removable])
    spent = np.concatenate([[0, 0], np.cumsum(costs)])
    possible = (int(np.sum(costs <= problem.funds - spent[size])) for size in range(depth + 1))
    return sum(math.comb(members, size) for size, members in enumerate(possible))
