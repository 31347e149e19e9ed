"""What the search by swaps does differently for nodes: each climb keeps to a few candidates.

A *bottleneck* of a cut is a node that it leaves as the only way into some part of the network.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain, repeat

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim.searching import CutVertices, Neighbourhood, NodeUpdates, Start
from consensus_sim_builtin.adversaries import sizes
from consensus_sim_builtin.adversaries.local_search.by_swaps import ELITE_CUTS, SwapSearch
from consensus_sim_builtin.adversaries.local_search.pooled_swaps import PooledSwaps
from consensus_sim_builtin.adversaries.local_search.seeds.vertex_cuts import (
    VertexCuts,
    with_stranded,
)
from consensus_sim_builtin.arrays import Ints

_FIRST_SEEDS_WORK = 1e9
"""The work of finding seeds for the shortlist of a large network."""
_NEARBY = 40
_PROMISING = 30
"""A climb's candidates: _NEARBY nodes round its start, and _PROMISING nodes of high gain."""
_BOTTLENECKS = 6
"""The most bottlenecks among those nearby nodes."""
_MAIN_BOTTLENECK = 0.5
_NARROWING_CHANCE = 0.5
_NARROWING_NODES = (2, 5)
"""Half of the shifts take two to four nodes beside one of the cut's main bottlenecks instead."""
_SHIFTED_NODES = 1.7
"""The mean number of lost nodes that a boundary shift restores."""


class NodeSearch(SwapSearch):
    """The search by swaps among nodes."""

    rounds = 5
    seed_share = 0.3
    piece_chance = 0.9
    shift_chance = 0.5
    crossover_chance = 0.3

    def __init__(self, problem: Problem, rng: Generator, offer: Callable[[Cut], None]) -> None:
        super().__init__(problem, rng, offer)
        self._adjacency = problem.network.adjacency(problem.conductances)
        self._vertex_cuts = VertexCuts(problem, rng)
        self._updates: NodeUpdates | None = None
        self._cut_vertices = CutVertices(problem.network)
        self._severed_before = self._cut_vertices.severed([])
        self._ranked = cache(self._rank)

    @property
    def _swaps(self) -> NodeUpdates:
        assert self._updates
        return self._updates

    def _include(self, cuts: Sequence[Cut]) -> None:
        if self._updates is None:
            swaps = self._problem.swaps(self._shortlist(cuts))
            assert isinstance(swaps, NodeUpdates)
            self._updates = swaps

    def _shortlist(self, cuts: Sequence[Cut]) -> Iterator[int]:
        """Yield the cuts' nodes, their neighbours, then seeds and steepest nodes by turns.

        This is lazy, since only a large network needs a shortlist.
        """
        nodes = list(chain(*cuts))
        yield from nodes
        yield from self._adjacency[nodes].indices.tolist()
        seeds = self._vertex_cuts.near(list(cuts[:1]), _FIRST_SEEDS_WORK)
        steepest = np.argsort(-self._problem.gradient(), kind="stable").tolist()
        for seed, node in zip(chain(seeds, repeat(())), steepest, strict=False):
            yield from (*seed, node)

    def _minimum_cuts(self) -> VertexCuts:
        return self._vertex_cuts

    def _neighbourhood(self, work: float) -> Neighbourhood:
        """Return pooled swaps near the best cuts, on the first term alone, which a loss raises."""
        elite = [member.places for member in self._population.members[:ELITE_CUTS]]
        promising = self._promising(elite)
        return PooledSwaps(self._problem, self._swaps, lambda cut: promising + self._around(cut), 1)

    def _exact_neighbourhood(self) -> Neighbourhood:
        if len(self._swaps.items) <= sizes.WHOLE_NODE_TABLE:
            return super()._exact_neighbourhood()
        return PooledSwaps(
            self._problem, self._swaps, lambda cut: self._promising([cut]) + self._around(cut), None
        )

    def _promising(self, cuts: list[list[int]]) -> list[int]:
        """Return the places that would add the most, alone or to one of the cuts."""
        ranked = [self._ranked(frozenset(cut)) for cut in [[], *cuts]]
        return list(dict.fromkeys(np.transpose(ranked).ravel().tolist()))[:_PROMISING]

    def _rank(self, cut: frozenset[int]) -> Ints:
        return np.argsort(-self._swaps.additions(sorted(cut)), kind="stable")[:_PROMISING]

    def _around(self, places: list[int]) -> list[int]:
        """Return the cut's bottlenecks, some neighbours, and if they are few, nodes two hops away.

        Where a cut spares one node of a boundary, sparing another in its place may hurt more.
        """
        lost = self._swaps.items[places]
        bottlenecks = self._bottlenecks(lost)[:_BOTTLENECKS]
        near = self._adjacency[np.r_[lost, bottlenecks[:1]]].indices
        further = self._adjacency[near].indices
        nodes = np.r_[bottlenecks, self._rng.permutation(near), self._rng.permutation(further)]
        return self._swaps.places(dict.fromkeys(nodes.tolist()))[:_NEARBY]

    def _bottlenecks(self, lost: Ints, share: float = 0) -> Ints:
        """Return the nodes that would sever more survivors because of the loss, the worst first.

        Each severs more than this `share` of what the worst one does.
        """
        severed = self._cut_vertices.severed(lost) - self._severed_before
        nodes = np.flatnonzero(severed > max(0, share * severed.max()))
        return nodes[np.argsort(-severed[nodes], kind="stable")]

    def _shifted(self, cut: list[int]) -> Start:
        bottlenecks = self._bottlenecks(self._swaps.items[cut], _MAIN_BOTTLENECK)
        if len(bottlenecks) and self._rng.random() < _NARROWING_CHANCE:
            return self._narrowed(cut, bottlenecks)
        return self._moved(cut)

    def _narrowed(self, cut: list[int], bottlenecks: Ints) -> Start:
        """Take a few neighbours of a bottleneck, or of a node beside it, to lengthen the way in.

        Such nodes only gain much together, so a climb would not find them.
        """
        rng = self._rng
        centre = rng.choice(bottlenecks)
        if rng.integers(2):
            centre = rng.choice(self._adjacency[[centre]].indices)
        spoken_for = np.r_[self._swaps.items[cut], bottlenecks]
        near = np.setdiff1d(self._adjacency[[centre]].indices, spoken_for)
        piece = self._piece_of(rng.permutation(near)[: rng.integers(*_NARROWING_NODES)], cut)
        legal = self._swaps.independent([*cut, *piece])  # Skip any that would close the way in.
        return Start([place for place in piece if place in legal], cut)

    def _moved(self, cut: list[int]) -> Start:
        """Restore a lost node or two, and take some of their neighbours instead."""
        rng = self._rng
        swaps = self._swaps
        closeness = swaps.closeness(cut)[rng.integers(len(cut))]
        ranked = [cut[k] for k in np.argsort(-closeness, kind="stable")]
        count = rng.geometric(1 / _SHIFTED_NODES)
        back = swaps.items[ranked[:count]]
        around = np.setdiff1d(self._adjacency[back].indices, swaps.items[cut])
        moved = rng.permutation(around)[: count + rng.integers(2)]
        return Start(self._piece_of(moved, ranked[count:]), ranked[count:])

    def _piece_of(self, nodes: Ints, cut: list[int]) -> list[int]:
        """Return the places of the nodes, and of those that they strand together with the cut."""
        lost = self._swaps.items[cut].tolist()
        piece = set(with_stranded(self._problem, [*nodes.tolist(), *lost])).difference(lost)
        return self._swaps.places(sorted(piece))
