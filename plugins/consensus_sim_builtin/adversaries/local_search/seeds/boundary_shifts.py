"""Shifting part of a cut's boundary, by moving an adjacent region of nodes to the other side."""

from collections import defaultdict

from numpy.random import Generator

from consensus_sim.searching import Start
from consensus_sim_builtin.arrays import Ints

_LARGEST_REGION = 30
"""The number of nodes that move is drawn log-uniformly, up to this."""
_NOISE = 3.0
"""A region grows by the node that shortens the cut most, with noise of up to this many edges."""


class BoundaryShifts:
    """Shifts cuts at random. `ends` has the two nodes of the edge at each place."""

    def __init__(self, ends: Ints, rng: Generator) -> None:
        self._rng = rng
        self._ends: list[list[int]] = ends.tolist()
        self._neighbours: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for place, (one, other) in enumerate(self._ends):
            self._neighbours[one].append((other, place))
            self._neighbours[other].append((one, place))

    def shifted(self, cut: list[int]) -> Start:
        """Toggle the boundary of a random region: restore its cut edges, and cut its others."""
        boundary = self._boundary_of_a_region(cut)
        newly_cut = sorted(boundary.difference(cut))
        self._rng.shuffle(newly_cut)
        return Start(newly_cut, [place for place in cut if place not in boundary])

    def _boundary_of_a_region(self, cut: list[int]) -> set[int]:
        """Grow a region from the cut. Of its later stages, take the one that adds fewest edges."""
        rng = self._rng
        is_cut = set(cut)
        size = int(_LARGEST_REGION ** rng.random())
        node = self._ends[cut[rng.integers(len(cut))]][rng.integers(2)]
        region: set[int] = set()
        boundary: set[int] = set()
        savings: dict[int, float] = {}
        stages = []
        for _ in range(size):
            region.add(node)
            savings.pop(node, None)
            for neighbour, place in self._neighbours[node]:
                boundary ^= {place}
                if neighbour not in region and place not in is_cut:
                    saving = self._saving(neighbour, region, is_cut)
                    savings[neighbour] = saving + _NOISE * rng.random()
            stages.append(boundary.copy())
            if not savings:
                break
            node = max(savings, key=savings.__getitem__)
        later = reversed(stages[len(stages) // 2 :])
        return min(later, key=lambda stage: len(stage) - 2 * len(stage & is_cut))

    def _saving(self, node: int, region: set[int], is_cut: set[int]) -> int:
        """Return how many fewer edges are cut once this node has joined the region."""
        return sum(
            1 if (place in is_cut) != (neighbour in region) else -1
            for neighbour, place in self._neighbours[node]
        )
