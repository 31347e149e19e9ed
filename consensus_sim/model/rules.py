"""The rules: which cuts are legal."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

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

    noun: ClassVar[str] = "edge"
    """What a cut is made of."""
    reads: ClassVar[tuple[str, ...]] = ("budget", "target", "costs", "protect", "allow_disconnect")
    """The options that these rules come from."""

    network: Network
    budget: int
    """With `costs`, the most edges that the `funds` could pay for."""
    removable: Mask
    """True for each edge that is not protected, nor too dear by itself."""
    allow_disconnect: bool
    joined: tuple[int, int] | None
    """Two nodes that must stay connected, if the others need not."""
    hearing: Hearing | None = field(default=None, kw_only=True)
    """Who listens to whom, if links are directed. Some node must then stay heard by all."""
    costs: Floats | None = field(default=None, kw_only=True)
    funds: float = field(default=math.inf, kw_only=True)
    """The most that a cut may cost, with room for rounding in the sum."""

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

    def mask(self, cut: Iterable[int]) -> Mask:
        """True for what a cut takes."""
        taken = np.zeros(len(self.removable), bool)
        taken[list(cut)] = True
        return taken

    def kept(self, cut: Iterable[int]) -> Mask:
        """A mask of the edges that a cut leaves."""
        return self.network.without(cut)

    def by_target(self, values: Floats) -> Floats:
        """From a value for each edge to one for each thing that a cut can take: a node's sum."""
        return values

    def spent(self, cut: Iterable[int]) -> float:
        """What a cut costs; 0 without `costs`."""
        return 0.0 if self.costs is None else math.fsum(self.costs[list(cut)])

    def affordable(self, cut: Iterable[int] = ()) -> Mask:
        """What is removable, not in the cut yet, and within the funds that it leaves."""
        cut = list(cut)
        free = self.removable & ~self.mask(cut)
        return free if self.costs is None else free & (self.costs <= self.funds - self.spent(cut))

    def splits(self, cut: Iterable[int]) -> bool:
        """Whether the cut leaves more parts than there were."""
        return bool(self.network.components(self.kept(cut)).max() > self._last_part)

    def is_feasible(self, cut: Iterable[int]) -> bool:
        """Whether the cut obeys the rules."""
        return self.broken_rule(cut) is None

    def broken_rule(self, cut: Iterable[int]) -> str | None:
        """The rule that the cut breaks, as in "it ...", or None."""
        items = list(cut)
        noun = self.noun
        one = f"{'an' if noun == 'edge' else 'a'} {noun}"
        for item in items:
            if isinstance(item, bool) or not isinstance(item, int | np.integer):
                return f"holds {item!r}, which is not {one} index"
            if not 0 <= item < len(self.removable):
                return f"holds {item}, but {noun}s are numbered from 0 to {len(self.removable) - 1}"
        if len(set(items)) < len(items):
            return f"lists {one} twice"
        if self.spent(items) > self.funds:
            return f"costs {self.spent(items):g}, and the budget is {self.funds:g}"
        for item in items:
            if not self.removable[item]:
                return f"takes the protected {noun} {self._name(item)}"
        if len(items) > self.budget:
            return f"has {counted(len(items), noun)}, and the budget is {self.budget}"
        return self._broken_connection(items) if items else None

    def extensions(self, cut: Iterable[int] = (), among: Mask | None = None) -> Mask:
        """For each edge, or each `among` some, whether a legal cut stays legal with it added."""
        cut = as_cut(cut)
        legal = self.affordable(cut) & (len(cut) < self.budget)
        if among is not None:
            legal &= among
        return self._connected_extensions(cut, legal) if legal.any() else legal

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
        `extending` plus at most `count` edges, within the budget. With `costs`, it takes them by
        score or by score for the cost, whichever comes to more.
        """
        scores = np.asarray(scores, float)
        if scores.shape != self.removable.shape:
            size = len(self.removable)
            raise ValueError(f"top_edges needs a score for each of {size} {self.noun}s")
        cut = as_cut(extending)
        room = min(self.budget - len(cut), self.budget if count is None else count)
        wanted = scores > above
        if self.costs is None:
            return as_cut([*cut, *self._best(scores, wanted, cut, room)])
        with np.errstate(invalid="ignore"):
            bought = [self._buy(each, wanted, cut, room) for each in (scores, scores / self.costs)]
        return as_cut([*cut, *max(bought, key=lambda items: scores[items].sum())])

    def _buy(self, scores: Floats, wanted: Mask, cut: Cut, room: int) -> list[int]:
        """The best, passing over those that are too dear by the time that their turn comes."""
        assert self.costs is not None
        bought: list[int] = []
        while True:
            best = self._best(scores, wanted, (*cut, *bought), room - len(bought))
            if not len(best):
                return bought
            left = self.funds - self.spent([*cut, *bought])
            paid_for = np.sum(np.cumsum(self.costs[best]) <= left)
            bought += best[: max(1, paid_for)].tolist()

    def _best(self, scores: Floats, wanted: Mask, cut: Cut, room: int) -> Ints:
        """At most so many that can go together, if they are paid for, the best first."""
        eligible = np.flatnonzero(self.affordable(cut) & wanted)
        chosen = eligible[:0]
        tried = 0
        # Few of the best are passed over as a rule, so rank a few, and more only if need be.
        while len(chosen) < room and tried < len(eligible):
            tried = min(len(eligible), max(8 * tried, 4 * room + 32))
            chosen = self._spare(cut, eligible[_rank(scores[eligible], tried)], room)
        return chosen[:room]

    def _spare(self, cut: Cut, ranked: Ints, count: int) -> Ints:
        """Those that can go, each with those before it. It may stop at so many."""
        if self.hearing:
            return self.hearing.spare(self.kept(cut), ranked, count)
        if self.allow_disconnect:
            return ranked
        return spare_edges(self.network, self.kept(cut), ranked)

    def _connected_extensions(self, cut: Cut, candidates: Mask) -> Mask:
        kept = self.kept(cut)
        if self.hearing:
            return self.hearing.extensions(kept, candidates)
        if not self.allow_disconnect:
            splitting = np.flatnonzero(candidates & bridges(self.network, kept)).tolist()
            candidates[splitting] = [
                bool(self.joined) and self.is_feasible([*cut, edge]) for edge in splitting
            ]
        return candidates

    def _broken_connection(self, cut: list[int]) -> str | None:
        if self.allow_disconnect:
            return None
        if self.hearing:
            agrees = self._agrees(cut)
            return None if agrees else "leaves groups of nodes that never hear each other"
        if self.joined:
            one, other = self.network.components(self.kept(cut))[list(self.joined)]
            return None if one == other else "disconnects the terminals"
        return "disconnects the network" if self.splits(cut) else None

    def _agrees(self, cut: list[int]) -> bool:
        assert self.hearing
        return self.hearing.agrees(self.kept(cut))

    def _name(self, item: int) -> str:
        return "{!r} - {!r}".format(*self.network.pairs([item])[0])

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
        remedy = "Pass --largest-component to keep only the first."
        if leaders := list(network.leaders):
            consequence = "some followers are joined to no leader"
            unled = network.names[int(np.argmax(parts != parts[leaders[0]]))]
            remedy = f"Name a --leader in each component, such as {unled!r}."
        cause = f"{SPLIT_BY_ZEROS}\n" if SPLIT_BY_ZEROS in network.notes else ""
        raise InputError(
            f"{network.label} has {parts.max() + 1:,} components ({sizes} nodes), so "
            f"{consequence}.\n{cause}{remedy}"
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
