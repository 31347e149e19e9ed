"""Trying every legal cut, for an objective that offers only values."""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.incumbent import SECOND

_PATIENCE = 3600
"""The seconds past which an enumeration is refused."""
_TIMED_VALUES = 4


class Enumeration:
    def __init__(self, problem: Problem) -> None:
        self.best: Cut = ()
        self.value = problem.value()
        self.nodes = 0
        self.work = 0.0
        self.is_complete = False
        self._problem = problem
        edges = int(problem.extensions().sum())
        depth = problem.budget if problem.may_split else problem.capacity
        # Cuts of 200 edges are hopeless already, so larger ones need not be counted.
        self.size = sum(math.comb(edges, k) for k in range(min(depth, edges, 200) + 1))
        """At least the number of legal cuts."""
        self._cuts = self._extending(())

    def obstacle(self) -> str | None:
        """A plugin's speed is unknown, so time a few values. No result depends on this."""
        seconds = []
        for cut in islice(self._extending(()), _TIMED_VALUES):
            start = time.perf_counter()
            self._problem.value(cut)
            seconds.append(time.perf_counter() - start)
        each = max(self._problem.value_cost / SECOND, min(seconds, default=0))
        if self.size <= _PATIENCE / each:
            return None
        count = f"{self.size:,}" if self.size < 1e12 else f"10^{math.log10(self.size):.0f}"
        return f"with only values to go by, it would have to try up to {count} cuts"

    def consider(self, cut: Iterable[int]) -> None:
        cut = tuple(sorted(cut))
        if (value := self._problem.value(cut)) > self.value:
            self.best = cut
            self.value = value

    def advance(self, work: float, to_the_end: bool = False) -> None:
        for _ in range(math.ceil(work / self._problem.value_cost) + 1):
            cut = next(self._cuts, None)
            if cut is None:
                self.is_complete = True
                return
            self.consider(cut)
            self.nodes += 1
            self.work += self._problem.value_cost
            self._problem.report(f"best {self.value:.6g} of {self.nodes:,} cuts", self.share())
            if self._problem.out_of_time():
                return

    def share(self) -> float:
        return 1.0 if self.is_complete else self.nodes / self.size

    def bound(self) -> float:
        return self.value if self.is_complete else math.inf

    def _extending(self, cut: Cut) -> Iterator[Cut]:
        """The legal cuts that add later edges to this one. Part of a legal cut is legal too."""
        if len(cut) < self._problem.budget:
            for edge in np.flatnonzero(self._problem.extensions(cut)).tolist():
                if not cut or edge > cut[-1]:
                    yield (*cut, edge)
                    yield from self._extending((*cut, edge))
