"""*Pieces*: seeds whose exact gain is known, and which restarts draw at random by their rank."""

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut
from consensus_sim.searching import Found, Swaps

_MOST_A_ROUND = 600
_FLATNESS = 10
"""A piece's odds are 1 / (its rank + this), so the best is twice as likely as the eleventh."""


class Pieces:
    """The seeds that have been rated so far, ranked by how much each raises the objective."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._rated: dict[frozenset[int], Found] = {}
        self._untried: list[Found] = []
        self.by_odds: list[list[int]] = []
        self._thresholds = np.empty(0)

    def rate(self, seeds: list[Cut], swaps: Swaps, work: float) -> None:
        """Rate new seeds until `work` is spent, and rank all by gain and by gain per item."""
        for seed in seeds[:_MOST_A_ROUND]:
            places = swaps.places(seed)
            key = frozenset(places)
            if work > 0 and key not in self._rated and (piece := swaps.independent(places)):
                work -= swaps.rows_cost(piece)
                self._rated[key] = Found(swaps.drops_of(piece)[-1] - swaps.baseline, piece)
                self._untried.append(self._rated[key])
        self._untried.sort(key=lambda piece: piece.gain)
        pieces = list(self._rated.values())
        gains = np.array([piece.gain for piece in pieces])
        odds = np.zeros(len(pieces))
        for score in (gains, gains / [len(piece.places) for piece in pieces]):
            odds[np.argsort(-score, kind="stable")] += 1 / (np.arange(len(pieces)) + _FLATNESS)
        order = np.argsort(-odds, kind="stable")
        self.by_odds = [pieces[k].places for k in order]
        self._thresholds = np.cumsum(odds[order]) / odds.sum()

    def draw(self, count: int) -> list[int]:
        """Draw `count` pieces by their odds, and return all their places."""
        chosen = np.searchsorted(self._thresholds[:-1], self._rng.random(count)).tolist()
        return [place for k in chosen for place in self.by_odds[k]]

    def next_untried(self) -> list[int]:
        """Return the best piece that has not been returned before, or [] if there is none."""
        return self._untried.pop().places if self._untried else []
