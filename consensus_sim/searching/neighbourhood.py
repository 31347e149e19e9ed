"""Climbing from a set of edges, nodes or links to one that no small change improves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from consensus_sim.problem import Problem

BETTER = 1 + 1e-10
"""A value must be higher by this factor to count, which keeps ties from being searched."""


class Found(NamedTuple):
    """A set and its gain over the baseline. `places` are the neighbourhood's indices of members."""

    gain: float
    places: list[int]


class Start(NamedTuple):
    """The set where a climb begins. If it is over the budget, `others` go before `fixed` ones."""

    fixed: list[int]
    others: list[int]


class Neighbourhood(ABC):
    """The moves of a hill climb. By default a move removes one member and refills the set."""

    promising = 0.0
    """That move is tried only on sets with at least this share of the highest gain so far."""

    def __init__(self, problem: Problem, size: int, baseline: float) -> None:
        self.problem = problem
        self.size = size
        """The most members that a set may have."""
        self.baseline = baseline
        self.work = 0.0
        self.allowance = math.inf
        """`work` is the estimated nanoseconds spent so far. Climbs stop when it reaches this."""
        self._highest = -math.inf
        self._ends: dict[frozenset[int], Found] = {}

    @abstractmethod
    def filled(self, places: list[int], barred: int | None = None) -> Found:
        """Return the set, with the best members other than `barred` added while there is room."""

    def begun(self, start: Start) -> Found:
        return self.filled([*start.fixed, *start.others])

    def climb(self, start: Start) -> Found:
        found = self.begun(start)
        path = []
        for _ in range(4 * self.size + 10):  # Rounding could otherwise send it round in a circle.
            key = frozenset(found.places)
            if key in self._ends:  # An earlier climb passed through this set, so reuse its end.
                found = self._ends[key]
                break
            path.append(key)
            if self.is_done or (better := self.improved(found)) is None:
                break
            found = better
        self._ends.update(dict.fromkeys(path, found))
        return found

    def improved(self, found: Found) -> Found | None:
        """Return the first better set found by removing one member and refilling, or None."""
        if not self.is_promising(found):
            return None
        places = found.places
        for slot in self.exchangeable(places):
            if self.is_done:
                break
            # The members that have had their turn go to the back.
            other = self.filled([*places[slot + 1 :], *places[:slot]], barred=places[slot])
            if self.beats(other, found):
                return other
        return None

    def is_promising(self, found: Found) -> bool:
        self._highest = max(self._highest, found.gain)
        return not self.promising or found.gain >= self.promising * self._highest

    def exchangeable(self, places: list[int]) -> Iterable[int]:
        """Return the positions in `places` of the members that `improved` should try to remove."""
        return range(len(places))

    def beats(self, one: Found, other: Found) -> bool:
        return one.gain - other.gain > (BETTER - 1) * abs(self.baseline + other.gain)

    @property
    def is_done(self) -> bool:
        return self.work >= self.allowance or self.problem.out_of_time()
