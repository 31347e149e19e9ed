"""The rules: which cuts are legal."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import InputError, counted
from consensus_sim.model.hearing import Hearing
from consensus_sim.network.edge_list import SPLIT_BY_ZEROS
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.cycles import bridges, spare_edges


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    """A cut takes at most `budget` removable edges, and keeps joined what must stay joined."""

    network: Network
    budget: int
    removable: Mask
    """True for each edge that is not protected."""
    allow_disconnect: bool
    joined: tuple[int, int] | None
    """Two nodes that must stay connected, if the others need not."""
    hearing: Hearing | None = field(default=None, kw_only=True)
    """Who listens to whom, if links are directed. Some node must then stay heard by all."""

    @cached_property
    def capacity(self) -> int:
        """The size of the largest cut worth making: the budget, or all that can go."""
        spare = int(self.removable.sum())
        if not self.allow_disconnect:
            needed = self.network.components(~self.removable).max() - self._last_part
            spare -= int(needed)
        return min(self.budget, spare)

    @property
    def may_split(self) -> bool:
        """Whether a legal cut can leave more parts than there were."""
        return self.allow_disconnect or self.joined is not None

    def splits(self, cut: Iterable[int]) -> bool:
        """Whether the cut leaves more parts than there were."""
        return bool(self.network.components(self.network.without(cut)).max() > self._last_part)

    def is_feasible(self, cut: Iterable[int]) -> bool:
        """Whether the cut obeys the rules."""
        return self.broken_rule(cut) is None

    def broken_rule(self, cut: Iterable[int]) -> str | None:
        """The rule that the cut breaks, as in "it ...", or None."""
        edges = list(cut)
        m = self.network.edge_count
        for edge in edges:
            if isinstance(edge, bool) or not isinstance(edge, int | np.integer):
                return f"holds {edge!r}, which is not an edge index"
            if not 0 <= edge < m:
                return f"holds {edge}, but edges are numbered from 0 to {m - 1}"
            if not self.removable[edge]:
                return "takes the protected edge {!r} - {!r}".format(*self.network.pairs([edge])[0])
        if len(set(edges)) < len(edges):
            return "lists an edge twice"
        if len(edges) > self.budget:
            return f"has {counted(len(edges), 'edge')}, and the budget is {self.budget}"
        if self.allow_disconnect or not edges:
            return None
        if self.hearing:
            agrees = self.hearing.agrees(self.network.without(edges))
            return None if agrees else "leaves groups of nodes that never hear each other"
        if self.joined:
            one, other = self.network.components(self.network.without(edges))[list(self.joined)]
            return None if one == other else "disconnects the terminals"
        return "disconnects the network" if self.splits(edges) else None

    def extensions(self, cut: Iterable[int] = (), among: Mask | None = None) -> Mask:
        """For each edge, or each `among` some, whether a legal cut stays legal with it added."""
        cut = as_cut(cut)
        kept = self.network.without(cut)
        legal = self.removable & kept & (len(cut) < self.budget)
        if among is not None:
            legal &= among
        if self.hearing:
            return self.hearing.extensions(kept, legal)
        if not self.allow_disconnect and legal.any():
            splitting = np.flatnonzero(legal & bridges(self.network, kept)).tolist()
            legal[splitting] = [
                bool(self.joined) and self.is_feasible([*cut, e]) for e in splitting
            ]
        return legal

    def top_edges(
        self,
        scores: ArrayLike,
        *,
        extending: Iterable[int] = (),
        count: int | None = None,
        above: float = 0.0,
    ) -> Cut:
        """The legal cut of the highest scores, passing over edges that would split the network.

        Only scores `above` the threshold count, and ties go to the lower index. The result is
        `extending` plus at most `count` edges, within the budget.
        """
        scores = np.asarray(scores, float)
        if scores.shape != self.removable.shape:
            raise ValueError(f"top_edges needs a score for each of {len(self.removable)} edges")
        cut = as_cut(extending)
        room = min(self.budget - len(cut), self.budget if count is None else count)
        kept = self.network.without(cut)
        eligible = np.flatnonzero(self.removable & kept & (scores > above))
        chosen = eligible[:0]
        tried = 0
        # Few of the best edges are passed over as a rule, so rank a few, and more only if need be.
        while len(chosen) < room and tried < len(eligible):
            tried = min(len(eligible), max(8 * tried, 4 * room + 32))
            chosen = eligible[_rank(scores[eligible], tried)]
            if self.hearing:
                chosen = self.hearing.spare(kept, chosen, room)
            elif not self.allow_disconnect:
                chosen = spare_edges(self.network, kept, chosen)
        return as_cut([*cut, *chosen[:room]])

    @property
    def _last_part(self) -> int:
        return int(self.network.components().max())


def require_joined(network: Network, joined: tuple[int, int] | None, consequence: str) -> None:
    """Refuse a network in which what must stay connected is apart from the start."""
    parts = network.components()
    if joined and parts[joined[0]] != parts[joined[1]]:
        source, target = (network.names[node] for node in joined)
        raise InputError(
            f"No path joins {source!r} and {target!r} in {network.label}, so {consequence}.\n"
            "Choose terminals in one component."
        )
    if not joined and parts.any():
        *first, last = [f"{size:,}" for size in np.sort(np.bincount(parts))[::-1][:4]]
        sizes = f"{', '.join(first)} and {last if len(first) < 3 else 'fewer'}"
        if network.leaders:
            consequence = "some followers are joined to no leader"
        cause = f"{SPLIT_BY_ZEROS}\n" if SPLIT_BY_ZEROS in network.notes else ""
        raise InputError(
            f"{network.label} has {parts.max() + 1:,} components ({sizes} nodes), so "
            f"{consequence}.\n{cause}Pass --largest-component to keep only the first."
        )


def as_cut(edges: Iterable[int]) -> Cut:
    return tuple(sorted({int(edge) for edge in edges}))


def _rank(scores: Floats, count: int) -> Ints:
    """The places of the highest scores. Those equal to eleven digits (36 bits) are tied."""
    threshold = np.partition(scores, -count)[-count]
    near = np.flatnonzero(np.isclose(scores, threshold, rtol=1e-9, atol=0) | (scores > threshold))
    fraction, exponent = np.frexp(scores[near])
    rounded = np.ldexp(np.round(fraction * 2.0**36), exponent - 36)
    return near[np.argsort(-rounded, kind="stable")[:count]]
