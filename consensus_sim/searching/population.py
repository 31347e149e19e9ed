"""A few good cuts, each of a different kind.

The strongest cut of one kind is seldom a few swaps from that of another, and a kind can look weak
until it has been worked on. So a cut competes only with those that are like it.
"""

from numpy.random import Generator

from consensus_sim.searching.neighbourhood import Found

_SIZE = 16
_ALIKE = 0.75
"""The share of the budget that two cuts of one kind have in common."""
_TOLERATED = 0.03
"""The most, as a share, by which a cut may be worse than its parent and still replace it."""
_PREFERENCE = (0.08, 0.4)
"""The chance that the parent is the best cut, or else the next: at the start and at the end."""


class Population:
    def __init__(self, budget: int, rng: Generator) -> None:
        self.best = Found(0.0, [])
        self.members = [self.best]
        """The best first."""
        self._budget = budget
        self._rng = rng

    def pick(self, done: float) -> Found:
        """A parent, when this share of the search is done."""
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
