"""The best cut so far, which `search` and `exact` improve and try to prove."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from consensus_sim import Attack, Cut, Problem

SECOND = 1e9
"""Work is counted in units of about a nanosecond of one core."""


class Incumbent:
    """The strongest legal cut that has been offered, with its value and the notes so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.cut: Cut = ()
        self.value = problem.value()
        self.steps = 0
        """The restarts and the branch-and-bound nodes so far, reported as `iterations`."""
        self.notes: list[str] = []
        self._interrupted = False

    def offer(self, cut: Iterable[int]) -> None:
        """Keep the cut if its value, computed from scratch, is the best so far."""
        cut = tuple(sorted(cut))
        if (value := self.problem.value(cut)) > self.value and self.problem.is_feasible(cut):
            self.cut = cut
            self.value = value

    @property
    def diverges(self) -> bool:
        return self.value == math.inf

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            self._interrupted = True

    def attack(self, optimal: bool, upper_bound: float | None = None) -> Attack:
        notes = list(self.notes)
        if not optimal and (self._interrupted or self.problem.out_of_time()):
            notes.append(f"{'Ctrl-C' if self._interrupted else 'Time'} ended the search early.")
        return Attack(self.cut, self.steps, optimal, upper_bound, notes, self._interrupted)
