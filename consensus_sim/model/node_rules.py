"""The rules of an attack that takes nodes. A *cut* is then a set of node indices."""

from collections.abc import Iterable
from functools import cached_property
from typing import ClassVar

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.model.rules import Rules
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.cut_vertices import cut_vertices

FEWEST_SURVIVORS = 2
_TRIED_SINGLY = 6
"""Checking so many nodes takes about as long as finding all cut vertices."""


class NodeRules(Rules):
    """A part of a legal set need not be legal: a cut vertex may go once its leaves have gone."""

    noun: ClassVar[str] = "node"
    reads: ClassVar[tuple[str, ...]] = (*Rules.reads, "protect_node", "terminals")

    @cached_property
    def capacity(self) -> int:
        spare = self.network.node_count - self._fewest_survivors
        return max(0, min(self.budget, int(self.removable.sum()), spare))

    def kept(self, cut: Iterable[int]) -> Mask:
        return self.network.edges_among(~self.mask(cut))

    def by_target(self, values: Floats) -> Floats:
        return self.network.strengths(values)

    def splits(self, cut: Iterable[int]) -> bool:
        lost = list(cut)
        return bool(self.network.components(self.kept(lost)).max() > self._last_part + len(lost))

    @property
    def _fewest_survivors(self) -> int:
        return max(FEWEST_SURVIVORS, len(self.network.leaders) + 1)

    def _name(self, item: int) -> str:
        return repr(self.network.names[item])

    def _broken_connection(self, cut: list[int]) -> str | None:
        if self.network.node_count - len(cut) < self._fewest_survivors:
            if self.network.leaders:
                return "leaves no follower"
            return f"leaves fewer than {FEWEST_SURVIVORS} nodes"
        return super()._broken_connection(cut)

    def _agrees(self, cut: list[int]) -> bool:
        assert self.hearing
        return self.hearing.agrees(self.kept(cut), lost=len(cut))

    def _connected_extensions(self, cut: Cut, candidates: Mask) -> Mask:
        if len(cut) >= self.capacity:
            return np.zeros(len(candidates), bool)
        if self.allow_disconnect:
            return candidates
        doubtful = candidates & cut_vertices(self.network, self.kept(cut))
        legal = candidates & ~doubtful
        if self.hearing:
            doubtful = legal
        if self.hearing or self.joined:
            for node in np.flatnonzero(doubtful).tolist():
                legal[node] = self._broken_connection([*cut, node]) is None
        return legal

    def _spare(self, cut: Cut, ranked: Ints, count: int) -> Ints:
        """The best node that can go, again and again, since a loss may free one passed over."""
        chosen: list[int] = []
        while len(chosen) < count and len(ranked):
            lost = [*cut, *chosen]
            tried = (self._broken_connection([*lost, node]) for node in ranked[:_TRIED_SINGLY])
            place = next((place for place, fault in enumerate(tried) if fault is None), None)
            if place is None and len(ranked) > _TRIED_SINGLY:
                legal = self._connected_extensions(tuple(lost), self.mask(ranked))[ranked]
                place = int(legal.argmax()) if legal.any() else None
            if place is None:
                break
            chosen.append(int(ranked[place]))
            ranked = np.delete(ranked, place)
        return np.array(chosen, np.intp)
