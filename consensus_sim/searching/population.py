"""A small population of good cuts, kept diverse by niching.

Cuts that share most of their members are of one *kind*. The strongest cut of one kind is seldom a
few swaps from that of another, and a kind can look weak until it has been improved. So a cut
competes only with those of its own kind.
"""

from numpy.random import Generator

from consensus_sim.searching.neighbourhood import Found

_SIZE = 16
_ALIKE = 0.75
"""A cut is of another's kind if at least this share of its members are in the other too."""
_TOLERATED = 0.03
"""The most, as a share, by which a cut may be worse than its parent and still replace it."""
_PREFERENCE = (0.08, 0.4)
"""The parameter of the geometric distribution of a parent's rank, as the search starts and ends."""


class Population:
    def __init__(self, budget: int, rng: Generator) -> None:
        self.best = Found(0.0, [])
        self.members = [self.best]
        """The cuts that are kept, the best first."""
        self._budget = budget
        self._rng = rng

    def pick(self, done: float) -> Found:
        """Draw a parent. The larger the share of the search that is `done`, the better its rank."""
        early, late = _PREFERENCE
        rank = self._rng.geometric(early + (late - early) * done) - 1
        return self.members[rank % len(self.members)]

    def admit(self, cut: Found, parent: Found | None = None) -> None:
        if cut.gain > self.best.gain:
            self.best = cut
        places = set(cut.places)
        enough = _ALIKE * min(self._budget, len(places))
        alike = [each for each in self.members if len(places.intersection(each.places)) >= enough]
        bar = max((each.gain for each in alike), default=0)
        if alike == [parent]:
            bar *= 1 - _TOLERATED * self._rng.random()
        if cut.gain > bar:
            others = [each for each in self.members if each not in alike]
            self.members = sorted([*others, cut], key=lambda each: -each.gain)[:_SIZE]
