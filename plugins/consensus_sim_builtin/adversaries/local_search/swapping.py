"""Local search by swaps, restarted from small cuts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.local_search.seeds import Seeds

_BETTER = 1 + 1e-10
_ROUNDS = 6
_MOST_PIECES = 400


class _Summit(NamedTuple):
    gain: float
    places: list[int]


class Swapper:
    """Works on places in `problem.updates()`, and hands each new best cut to `offer`."""

    def __init__(self, problem: Problem, rng: Generator, offer: Callable[[Cut], None]) -> None:
        self.restarts = 0
        self._problem, self._rng, self._offer = problem, rng, offer
        self._updates, self._work = problem.updates(), 0.0
        self._best = self._offered = _Summit(0.0, [])
        self._summits: dict[frozenset[int], _Summit] = {}
        self._pieces: dict[frozenset[int], _Summit] = {}

    def descend_from(self, cuts: Sequence[Cut]) -> None:
        """Improve each of these cuts until no single addition, removal or swap helps."""
        self._updates = self._problem.updates([edge for cut in cuts for edge in cut])
        for cut in cuts:
            self._climb(self._updates.independent(self._updates.places(cut)))
        self._publish()

    def explore(self, work: float) -> None:
        """Mix small cuts into the current one and climb again, for so much work."""
        problem, rng, rounds = self._problem, self._rng, _ROUNDS if work > 2e8 else 1
        seeds, share = Seeds(problem, rng), work / rounds
        for done in range(rounds):
            found = seeds.near(self._edges(self._best), share / 3)
            if not problem.sees_all_edges:
                self._widen(found, 2.5 * share)
            pieces, odds = self._rate(found)
            # Every other round starts afresh, since the best cut may be of the wrong kind.
            current = self._best if (rounds - done) % 2 else _Summit(0.0, [])
            stop = self._work + share * 2 / 3
            while self._work < stop and not problem.out_of_time():
                if pieces and rng.random() < 0.85:
                    chosen = rng.choice(
                        len(pieces), rng.geometric(min(0.7, 8 / problem.capacity)), p=odds
                    )
                    piece = [place for k in chosen for place in pieces[k]]
                else:
                    piece = rng.integers(len(self._updates.edges), size=2).tolist()
                reached = self._climb(self._mix(piece, current.places))
                if reached.gain > current.gain * (1 - 0.03 * rng.random()):
                    current = reached
                self.restarts += 1
                problem.report(
                    f"best {self._updates.baseline + self._best.gain:.6g}", done / rounds
                )
            self._publish()
            if problem.out_of_time():
                return

    def _widen(self, seeds: list[Cut], work: float) -> None:
        """Shortlist more seeds, and the edges that look good beside the best cut."""
        count = int(np.clip(work / self._updates.solve_cost, 4, 400))
        known = set(self._updates.edges.tolist())
        fresh = list(dict.fromkeys(edge for seed in seeds for edge in seed if edge not in known))
        self._problem.updates(fresh[:count])
        self._problem.gains(self._edges(self._best))
        self._updates, self._summits = self._problem.updates(), {}

    def _rate(self, seeds: list[Cut]) -> tuple[list[list[int]], list[float]]:
        """The seeds as places, and odds that fall with their rank by exact gain, and by edge."""
        for seed in seeds[:_MOST_PIECES]:
            self._add_piece(self._updates.places(seed))
        pieces = [piece.places for piece in self._pieces.values()]
        gains, odds = (
            np.array([piece.gain for piece in self._pieces.values()]),
            np.zeros(len(pieces)),
        )
        for score in (gains, gains / [len(piece) for piece in pieces]):
            odds[np.argsort(-score, kind="stable")] += 1 / (np.arange(len(pieces)) + 10)
        return pieces, (odds / odds.sum()).tolist()

    def _add_piece(self, places: list[int]) -> None:
        updates = self._updates
        if (key := frozenset(places)) not in self._pieces and (
            piece := updates.independent(places)
        ):
            self._pieces[key] = _Summit(updates.drops_of(piece)[-1] - updates.baseline, piece)
            self._work += 1e5

    def _mix(self, piece: list[int], cut: list[int]) -> list[int]:
        """The piece, with as much of the cut as fits: mostly its most useful edges."""
        budget, rng = self._problem.capacity, self._rng
        piece = self._updates.independent(piece)[:budget]
        # Losing one edge at random makes its partners worthless, so that they all go together.
        others = rng.permutation(cut).tolist()[rng.integers(3) :]
        if len(piece) == budget or rng.random() < 0.1:
            others = []
        mixed = self._updates.independent([*piece, *others])
        while (excess := len(mixed) - budget) > 0:
            least_missed = np.argsort(-self._updates.drops_of(mixed)[len(piece) : -1])
            gone = set(len(piece) + least_missed[: (excess + 1) // 2])
            mixed = [place for k, place in enumerate(mixed) if k not in gone]
            self._work += 1e5
        return mixed

    def _climb(self, cut: list[int]) -> _Summit:
        """Make the best move until none helps."""
        budget, baseline, path = self._problem.capacity, self._updates.baseline, []
        summit = _Summit(0.0, cut)
        self._work += 1e5
        for _ in range(4 * budget + 10):  # Rounding could otherwise send it round in a circle.
            if (key := frozenset(cut)) in self._summits:  # It leads where it led before.
                summit = self._summits[key]
                break
            path.append(key)
            dropped, added = self._updates.swaps(cut)
            self._work += 2e5 + added.size * (25 + len(cut) / 4)
            value, moves = dropped[-1], added if len(cut) < budget else added[:-1]
            best_move, best_drop = moves.max(initial=0), dropped.max()
            summit = _Summit(value - baseline, cut)
            if max(best_move, best_drop) <= value * _BETTER or self._problem.out_of_time():
                break
            if best_move > best_drop * _BETTER:
                out, place = divmod(int(moves.argmax()), moves.shape[1])
                cut = [*cut[:out], *cut[out + 1 :], place]
            else:
                out = int(dropped.argmax())
                cut = [*cut[:out], *cut[out + 1 :]]
        self._summits.update(dict.fromkeys(path, summit))
        if baseline + summit.gain > (baseline + self._best.gain) * _BETTER:
            self._best = summit
        return summit

    def _edges(self, summit: _Summit) -> Cut:
        return tuple(self._updates.edges[summit.places].tolist())

    def _publish(self) -> None:
        if self._best is not self._offered:
            self._offered = self._best
            self._offer(self._edges(self._best))
