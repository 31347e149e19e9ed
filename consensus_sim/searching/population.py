"""A small population of good cuts, kept diverse by niching.

Cuts that share most of their members are of one *kind*. The strongest cut of one kind is seldom a
few swaps from that of another, and a kind can look weak until it has been improved. So a cut
competes only with those of its own kind, and a kind that has stopped improving gives up its turns.
"""

import math
from dataclasses import dataclass

from numpy.random import Generator

from consensus_sim.searching.neighbourhood import BETTER, Found

_SIZES = (16, 40)
"""The population keeps as many kinds as a cut has members, within this range."""
_DIFFERING_SHARE = 0.25
_MOST_DIFFERING = 6
"""A cut is of another's kind if the other lacks at most this share, and number, of its members."""
_TOLERATED = 0.03
"""The most, as a share, by which a cut may be worse than its parent and still replace it."""
_FIRST_SPREAD = 0.3
_LAST_SPREAD = 0.012
"""A kind whose gain is below the best by the *spread*, as a share, gets 1/e as many tries as the
best kind. The spread shrinks geometrically over the search, from exploring to refining."""


@dataclass(eq=False)
class _Kind:
    cut: Found
    places: set[int]
    record: float
    """The highest gain that a cut of this kind has had."""
    tries: int = 0
    """How often the kind has been a parent since it set that record."""


class Population:
    """The best cuts so far, one of each kind, from which restarts pick their parents."""

    def __init__(self, budget: int, rng: Generator) -> None:
        self.best = Found(0.0, [])
        self.first_spread = _FIRST_SPREAD
        """Lower this to favour the strongest kinds from the beginning."""
        self._kinds = [_Kind(self.best, set(), 0.0)]
        self._size = min(max(budget, _SIZES[0]), _SIZES[1])
        self._budget = budget
        self._rng = rng

    @property
    def members(self) -> list[Found]:
        """The cuts that are kept, the best first."""
        return [kind.cut for kind in self._kinds]

    def pick(self, done: float) -> Found:
        """Return the cut that has been a parent least often for its gain.

        The larger the share of the search that is `done`, the more the gain counts.
        """
        spread = self.first_spread ** (1 - done) * _LAST_SPREAD**done * (self.best.gain or 1)
        kind = min(self._kinds, key=lambda each: math.log1p(each.tries) - each.cut.gain / spread)
        kind.tries += 1
        return kind.cut

    def admit(self, cut: Found, parent: Found | None = None) -> None:
        """Keep `cut` in place of those of its kind if it beats them, or nearly beats `parent`."""
        if cut.gain > self.best.gain:
            self.best = cut
        if len(self._kinds) == self._size and cut.gain <= self._kinds[-1].cut.gain:
            return
        places = set(cut.places)
        count = min(self._budget, len(places))
        enough = count - min(_DIFFERING_SHARE * count, _MOST_DIFFERING)
        alike = [kind for kind in self._kinds if len(places & kind.places) >= enough]
        bar = max((kind.cut.gain for kind in alike), default=0)
        if [kind.cut for kind in alike] == [parent]:
            bar *= 1 - _TOLERATED * self._rng.random()
        if cut.gain <= bar:
            return
        new = _Kind(cut, places, cut.gain)
        holder = max(alike, key=lambda kind: kind.record, default=new)
        if cut.gain <= holder.record * BETTER:
            new.record, new.tries = holder.record, holder.tries
        others = [kind for kind in self._kinds if kind not in alike]
        self._kinds = sorted([*others, new], key=lambda kind: -kind.cut.gain)[: self._size]
