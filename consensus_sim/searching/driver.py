"""The loop of every local search: choose a parent, change it, climb, and keep what is good."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from numpy.random import Generator

from consensus_sim.runtime.threads import one_thread
from consensus_sim.searching.neighbourhood import Found, Neighbourhood, Start
from consensus_sim.searching.population import Population

SeedGenerator: TypeAlias = Callable[[list[int], float], Start | None]
"""Takes a parent's places and the share of the search that is done. Returns a start, or None."""


class LocalSearch:
    """An iterated local search over sets of at most `size` members."""

    def __init__(self, size: int, rng: Generator) -> None:
        self.population = Population(size, rng)
        self.restarts = 0
        self._size = size
        self._rng = rng

    def repopulate(self, sets: Iterable[Found]) -> None:
        """Go on from a new population, which holds the best of each kind among these sets."""
        self.population = Population(self._size, self._rng)
        for found in sorted(sets, key=lambda each: -each.gain):
            self.population.admit(found)

    def climb_from(
        self, neighbourhood: Neighbourhood, places: list[int], work: float = math.inf
    ) -> Found:
        neighbourhood.allowance = neighbourhood.work + work
        with one_thread():
            found = neighbourhood.climb(Start([], places))
        self.population.admit(found)
        return found

    def restart(
        self,
        neighbourhood: Neighbourhood,
        generators: Sequence[SeedGenerator],
        work: float,
        *,
        stage: tuple[float, float] = (0, 1),
        patience: float = math.inf,
    ) -> None:
        """Pick a parent, perturb it and climb, repeatedly, for `work` estimated nanoseconds.

        Each climb begins at the first start that one of the `generators` returns. `stage` is the
        share of the whole search that is done before and after this call. The call ends early after
        `patience` restarts in a row that do not beat the best set.
        """
        population = self.population
        neighbourhood.allowance = neighbourhood.work + work
        failures = 0
        with one_thread():  # Threads only slow products this small.
            while not neighbourhood.is_done and failures < patience:
                left = (neighbourhood.allowance - neighbourhood.work) / work
                done = stage[1] - left * (stage[1] - stage[0])
                parent = population.pick(done)
                start = next(filter(None, (each(parent.places, done) for each in generators)))
                found = neighbourhood.climb(start)
                failures = 0 if neighbourhood.beats(found, population.best) else failures + 1
                population.admit(found, parent if start.others else None)
                self.restarts += 1
                neighbourhood.problem.report(f"restart {self.restarts:,}", done)
