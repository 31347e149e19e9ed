"""The rules of an attack, and the legal cut of the highest scores."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import counted
from consensus_sim.model.rules.influence import InfluenceGraph
from consensus_sim.model.rules.removal import Removal
from consensus_sim.network.graph import Cut, Network

FEWEST_SURVIVORS = 2
FUNDS_ROUNDING = 1 + 1e-12
"""The budget is stretched by this factor, so that costs of 0.1 and 0.2 fit a budget of 0.3."""


@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    """The limits on a cut: at most `budget` removable edges, and no forbidden split."""

    network: Network
    budget: int
    """The most edges in a cut. With `costs`, it is the most that the `funds` could pay for."""
    removable: Mask
    """True for each edge that is not protected, and costs no more than the funds."""
    allow_disconnect: bool
    joined: tuple[int, int] | None
    """Two nodes that must stay connected, if the others need not."""
    target: Removal = field(kw_only=True)
    """What a cut is made of. Where that is nodes, read "node" for "edge" in all members."""
    hearing: InfluenceGraph | None = field(default=None, kw_only=True)
    """Who listens to whom, if links are directed. Some node must still influence all others."""
    costs: Floats | None = field(default=None, kw_only=True)
    funds: float = field(default=math.inf, kw_only=True)
    """The most that a cut may cost, with room for rounding in the sum."""

    @cached_property
    def capacity(self) -> int:
        """The most edges that a cut can have: the budget, or fewer if no legal cut is so large."""
        return max(0, min(self.budget, self.target.capacity(self)))

    @property
    def noun(self) -> str:
        """What a cut is made of: "edge" or "node"."""
        return self.target.noun

    @property
    def prices(self) -> Floats:
        """The `costs`, or 1 for each edge if there are none."""
        return np.ones(len(self.removable)) if self.costs is None else self.costs

    @property
    def purse(self) -> float:
        """The most that the `prices` of a cut may add up to."""
        return self.capacity if self.costs is None else self.funds

    @property
    def fewest_survivors(self) -> int:
        return max(FEWEST_SURVIVORS, len(self.network.leaders) + 1)

    @property
    def may_split(self) -> bool:
        """Whether a legal cut can leave more parts than there were."""
        return self.allow_disconnect or self.joined is not None

    def mask(self, cut: Iterable[int]) -> Mask:
        """Return a mask that is True for each edge in `cut`."""
        taken = np.zeros(len(self.removable), bool)
        taken[list(cut)] = True
        return taken

    def kept(self, cut: Iterable[int]) -> Mask:
        """Return a mask of the edges that `cut` leaves."""
        return self.target.kept(self.network, cut)

    def by_target(self, values: Floats) -> Floats:
        """Return the edges' `values` or, in an attack on nodes, their sum at each node."""
        return self.target.sums(self.network, values)

    def spent(self, cut: Iterable[int]) -> float:
        """Return the total cost of `cut`, or 0 if there are no `costs`."""
        return 0.0 if self.costs is None else math.fsum(self.costs[list(cut)])

    def affordable(self, cut: Iterable[int] = ()) -> Mask:
        """Return a mask of the removable edges outside `cut` that the remaining funds pay for."""
        cut = list(cut)
        free = self.removable & ~self.mask(cut)
        return free if self.costs is None else free & (self.costs <= self.funds - self.spent(cut))

    def splits(self, cut: Iterable[int]) -> bool:
        """Return whether `cut` leaves more connected parts than there were."""
        cut = list(cut)
        parts = self.network.components(self.kept(cut)).max() - len(self.target.lost(cut))
        return bool(parts > self.network.components().max())

    def is_feasible(self, cut: Iterable[int]) -> bool:
        """Return whether `cut` obeys the rules."""
        return self.broken_rule(cut) is None

    def broken_rule(self, cut: Iterable[int]) -> str | None:
        """Return the rule that `cut` breaks, worded to follow "it"; None if the cut is legal."""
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
                ends = self.target.ends(self.network)[item].tolist()
                name = " - ".join(repr(self.network.names[node]) for node in ends)
                return f"takes the protected {noun} {name}"
        if len(items) > self.budget:
            return f"has {counted(len(items), noun)}, and the budget is {self.budget}"
        return self.broken_connection(items) if items else None

    def broken_connection(self, cut: list[int]) -> str | None:
        """Return `broken_rule` for only the rules on which nodes must survive and stay joined."""
        lost = len(self.target.lost(cut))
        if lost and self.network.node_count - lost < self.fewest_survivors:
            if self.network.leaders:
                return "leaves no follower"
            return f"leaves fewer than {FEWEST_SURVIVORS} nodes"
        if self.allow_disconnect:
            return None
        if self.hearing:
            agrees = self.hearing.agrees(self.kept(cut), lost)
            return None if agrees else "leaves groups of nodes that never hear each other"
        if self.joined:
            one, other = self.network.components(self.kept(cut))[list(self.joined)]
            return None if one == other else "disconnects the terminals"
        return "disconnects the network" if self.splits(cut) else None

    def extensions(self, cut: Iterable[int] = (), among: Mask | None = None) -> Mask:
        """Return a mask of the edges, of all or of `among`, that can each join the legal `cut`."""
        cut = as_cut(cut)
        legal = self.affordable(cut) & (len(cut) < self.budget)
        if among is not None:
            legal &= among
        return self.target.extensions(self, cut, legal) if legal.any() else legal

    def top_edges(
        self,
        scores: ArrayLike,
        *,
        extending: Iterable[int] = (),
        count: int | None = None,
        above: float = 0.0,
    ) -> Cut:
        """Return the legal cut of the highest `scores`, skipping edges that split the network.

        Only scores `above` the threshold count, and ties go to the lower index. The result is the
        cut `extending` plus at most `count` edges, within the budget. With `costs`, edges are taken
        in order of score, or of score divided by cost, whichever gives the higher total score.
        """
        scores = np.asarray(scores, float)
        if scores.shape != self.removable.shape:
            size = len(self.removable)
            raise ValueError(f"top_edges needs a score for each of {size} {self.noun}s")
        cut = as_cut(extending)
        room = min(self.budget - len(cut), self.budget if count is None else count)
        return self._extended(cut, scores, scores > above, room)

    def _extended(self, cut: Cut, scores: Floats, wanted: Mask, room: int) -> Cut:
        """Return `cut` plus up to `room` of the `wanted` items, chosen as `top_edges` describes."""
        if self.costs is None:
            return as_cut([*cut, *self._best(scores, wanted, cut, room)])
        with np.errstate(invalid="ignore"):
            bought = [self._buy(each, wanted, cut, room) for each in (scores, scores / self.costs)]
        return as_cut([*cut, *max(bought, key=lambda items: scores[items].sum())])

    def _buy(self, scores: Floats, wanted: Mask, cut: Cut, room: int) -> list[int]:
        """Take items in order of score, and skip any that the remaining funds cannot pay for."""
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
        """Return up to `room` items, best first, that can go together if costs are ignored."""
        eligible = np.flatnonzero(self.affordable(cut) & wanted)
        chosen = eligible[:0]
        tried = 0
        # Usually few of the best items are illegal, so rank only a few at first.
        while len(chosen) < room and tried < len(eligible):
            tried = min(len(eligible), max(8 * tried, 4 * room + 32))
            chosen = self.target.spare(self, cut, eligible[_rank(scores[eligible], tried)], room)
        return chosen[:room]


def as_cut(edges: Iterable[int]) -> Cut:
    return tuple(sorted({int(edge) for edge in edges}))


def _rank(scores: Floats, count: int) -> Ints:
    """Return the indices of the `count` highest `scores`. Agreeing to 11 digits (36 bits) ties."""
    threshold = np.partition(scores, -count)[-count]
    near = np.flatnonzero(np.isclose(scores, threshold, rtol=1e-9, atol=0) | (scores > threshold))
    fraction, exponent = np.frexp(scores[near])
    rounded = np.ldexp(np.round(fraction * 2.0**36), exponent - 36)
    return near[np.argsort(-rounded, kind="stable")[:count]]
