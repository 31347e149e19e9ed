"""Shifting part of a cut's boundary, by moving an adjacent region of nodes to the other side."""

from collections import Counter

import numpy as np
from numpy.random import Generator

from consensus_sim.searching import Start
from consensus_sim_builtin.arrays import Ints

_LARGEST_REGION = 30
"""The number of nodes that move is drawn log-uniformly, up to this."""
_LONGEST_BOUNDARY = 4
"""A region stops growing once its boundary is this many times as long as the whole cut."""
_NOISE = 3.0
"""A region grows by the node that shortens the cut most, with noise of up to this many edges."""


class BoundaryShifts:
    """Shifts cuts at random. `ends` has the two nodes of the edge at each place."""

    def __init__(self, ends: Ints, rng: Generator) -> None:
        self._rng = rng
        self._ends = ends
        self._by_node = np.argsort(ends, axis=None, kind="stable")
        self._sorted_ends = ends.ravel()[self._by_node]
        self._listed: dict[int, list[tuple[int, int]]] = {}

    def shifted(self, cut: list[int]) -> Start:
        """Toggle the boundary of a random region: restore its cut edges, and cut its others."""
        boundary = self._boundary_of_a_region(cut)
        newly_cut = sorted(boundary.difference(cut))
        self._rng.shuffle(newly_cut)
        return Start(newly_cut, [place for place in cut if place not in boundary])

    def _neighbours(self, node: int) -> list[tuple[int, int]]:
        """Return each neighbour with the place of its edge.

        They are listed on demand, since regions reach only a few nodes of a large network.
        """
        if node not in self._listed:
            first, last = np.searchsorted(self._sorted_ends, [node, node + 1])
            places, sides = np.divmod(self._by_node[first:last], 2)
            others = self._ends[places, 1 - sides]
            self._listed[node] = list(zip(others.tolist(), places.tolist(), strict=True))
        return self._listed[node]

    def _boundary_of_a_region(self, cut: list[int]) -> set[int]:
        """Grow a region from the cut. Of its later stages, take the one that adds fewest edges."""
        rng = self._rng
        is_cut = set(cut)
        size = int(_LARGEST_REGION ** rng.random())
        node = int(self._ends[cut[rng.integers(len(cut))], rng.integers(2)])
        cut_degrees = Counter(self._ends[cut].ravel().tolist())
        region: set[int] = set()
        boundary: set[int] = set()
        savings: dict[int, int] = {}  # How many fewer edges are cut once a node joins the region.
        frontier: dict[int, float] = {}  # The nodes that may join next, with their noisy savings.
        stages = []
        for _ in range(size):
            region.add(node)
            frontier.pop(node, None)
            for neighbour, place in self._neighbours(node):
                boundary ^= {place}
                if neighbour in region:
                    continue
                alone = 2 * cut_degrees[neighbour] - len(self._neighbours(neighbour))
                savings[neighbour] = savings.get(neighbour, alone) + (-2 if place in is_cut else 2)
                if place not in is_cut:
                    frontier[neighbour] = savings[neighbour] + _NOISE * rng.random()
            stages.append(boundary.copy())
            if not frontier or len(boundary) > _LONGEST_BOUNDARY * len(cut):
                break
            node = max(frontier, key=frontier.__getitem__)
        later = reversed(stages[len(stages) // 2 :])
        return min(later, key=lambda stage: len(stage) - 2 * len(stage & is_cut))
