"""What the searches for the worst split share, whether they cut edges or take nodes."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from consensus_sim import Cut, Problem
from consensus_sim.searching import Found, Neighbourhood, Start
from consensus_sim_builtin.arrays import Mask

_CENTRES = 8
_LARGEST_BALL = 200
_CALL_COST = 1.5e5
_COST_AN_EDGE = 60
"""The nanoseconds of finding the connected parts: a fixed part, and a part for each edge."""


class Splits(Neighbourhood):
    """The moves of the search. A place is an item's index, and a gain counts the severed nodes."""

    promising = 0.9

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, problem.capacity, baseline=0)
        self.best = Found(self._severed([]), [])
        self.parts_cost = _CALL_COST + _COST_AN_EDGE * problem.network.edge_count

    @abstractmethod
    def prove(self, work: float) -> bool:
        """Go through all cuts, if `work` allows that. Return whether `best` is the optimum."""

    @abstractmethod
    def _best_addition(self, cut: list[int], barred: int | None) -> list[int]:
        """Return the items that sever most for their price; none if no more can be severed."""

    @abstractmethod
    def _around(self, inside: Mask) -> Mask:
        """Return a mask of the items whose loss cuts off the nodes `inside`."""

    def small_boundaries(self) -> Iterator[Cut]:
        """Yield the affordable boundaries of growing balls round the nodes of fewest links."""
        network = self.problem.network
        degrees = network.strengths(np.ones(network.edge_count))
        for centre in np.argsort(np.where(degrees > 1, degrees, np.inf), kind="stable")[:_CENTRES]:
            inside = np.arange(network.node_count) == centre
            while inside.sum() <= min(network.node_count / 2, _LARGEST_BALL):
                items = self._around(inside)
                if not 0 < self.problem.prices[items].sum() <= self.problem.purse:
                    break
                yield tuple(np.flatnonzero(items).tolist())
                inside[network.edges[inside[network.edges].any(axis=1)]] = True

    def consider(self, cut: list[int]) -> Found:
        self.work += self.parts_cost
        found = Found(self._severed(cut), cut)
        if found.gain > self.best.gain:
            self.best = found
        return found

    def begun(self, start: Start) -> Found:
        """Take the start's items in order as far as the budget allows, and fill the cut."""
        cut: list[int] = []
        for item in dict.fromkeys([*start.fixed, *start.others]):
            if len(cut) < self.size and self.problem.affordable(cut)[item]:
                cut.append(item)
        return self.filled(cut)

    def filled(self, places: list[int], barred: int | None = None) -> Found:
        """Add the best items greedily, drop any that sever nothing, and use the room again."""
        for _ in range(2):
            while len(places) < self.size and (more := self._best_addition(places, barred)):
                places = [*places, *more]
                if self.problem.out_of_time():
                    break
            count, places = len(places), self.needed(places)
            if len(places) == count:
                break
        return self.consider(places)

    def needed(self, cut: list[int]) -> list[int]:
        """Return the cut without the items whose restoration would join no two parts."""
        network = self.problem.network
        self.work += self.parts_cost
        parts = network.components(self.problem.kept(cut))
        touched = (network.edges[~self.problem.kept([item])] for item in cut)
        # A lost node is a part by itself.
        least = 2 + len(self.problem.target.lost(cut[:1]))
        is_needed = [len(np.unique(parts[ends])) >= least for ends in touched]
        return [item for item, stays in zip(cut, is_needed, strict=True) if stays]

    def main_part(self, cut: list[int]) -> Mask:
        """Return a mask of the largest part that a cut leaves, or of the part with the leaders."""
        return ~self.problem.network.severed(np.flatnonzero(~self.problem.kept(cut)))

    def _severed(self, cut: list[int]) -> int:
        return int(np.sum(~self.main_part(cut))) - len(self.problem.target.lost(cut))
