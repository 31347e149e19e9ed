"""The exact gain of every next edge, or of a shortlist where the network is too large."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.cycles import Labels, cycle_labels
from consensus_sim.numerics.quadratic import Quadratic
from consensus_sim.numerics.updates import Remainder, Updates

EXACT_WORK = 6e9
"""The multiplications that exact gains for all edges may take."""

_MOST_DROPS = 2**26
_LONGEST_SHORTLIST = 4000
_MOST_DOUBTS = 200


class Gains:
    """Keeps the `Updates` for the removable edges, and grows them if they are a shortlist.

    `depth` is the size of the largest cut. All edges are covered if that takes at most so much
    `work`. With `bridges`, edges that split the network count.
    """

    def __init__(
        self,
        objective: Quadratic,
        removable: Mask,
        depth: int,
        work: float,
        *,
        bridges: bool,
    ) -> None:
        self._objective, self._circuit, self._bridges = objective, objective.circuit, bridges
        network, columns = self._circuit.network, objective.sources.shape[1]
        self._labels: Labels | None = None
        if self._circuit.is_singular or not bridges:
            # Forty spare bits make it a one in 10¹² chance that a given cut is passed over.
            words = (depth + 40) // 64 + 1
            self._labels = cycle_labels(network, self._circuit.conductances > 0, words)
            if not bridges:
                removable = removable & self._labels.any(axis=0)
        self.candidates = removable
        edges = np.flatnonzero(removable)

        objective.value(())  # The first solve measures the cost of the others.
        solves = min(network.node_count, len(edges))
        affordable = solves * self._circuit.solve_cost <= work
        self.complete = affordable and len(edges) * columns <= _MOST_DROPS
        none = edges[:0]
        self.updates = Updates(objective, none, self._labels_of(none))
        if self.complete and len(edges) < min(network.node_count, _LONGEST_SHORTLIST) / 2:
            self.updates = self.updates.extended(edges, self._labels_of(edges))
        elif self.complete:
            self.updates = Updates(objective, edges, self._labels_of(edges))
        self._last: Remainder | None = None

    def include(self, edges: Sequence[int] | Ints) -> Updates:
        """Put these edges on the shortlist, as far as there is room."""
        known = self.updates.edges
        new = np.fromiter(dict.fromkeys(np.asarray(edges, np.intp).tolist()), np.intp)
        new = new[self.candidates[new] & ~np.isin(new, known)][: _LONGEST_SHORTLIST - len(known)]
        if len(new) and not self.complete:
            grown = np.concatenate([known, new])
            self.updates, self._last = self.updates.extended(grown, self._labels_of(grown)), None
        return self.updates

    def shortlist(self, cut: Cut, count: int) -> Floats:
        """Include the edges whose gradient is steepest for the lack of a way round them.

        Returns the gradient after the cut.
        """
        updates, potentials = self.include(cut), self._objective.uncut.potentials
        if places := updates.places(cut):  # One solve with the uncut network's factor will do.
            coupled = np.eye(len(places)) - updates.rows(places)[:, :, places]
            flows = np.linalg.pinv(coupled) @ updates.drops[:, places]
            potentials = potentials + self._circuit.respond(updates.edges[places], flows)
        gradient = self._objective.gradient(potentials)
        estimates = gradient / self._circuit.redundancies
        estimates[~self.candidates] = estimates[list(cut)] = -np.inf
        best = np.argpartition(-estimates, min(count, len(estimates) - 1))[:count]
        self.include(best[np.argsort(-estimates[best], kind="stable")])
        return gradient

    def after(self, cut: Cut, diverging: float) -> Floats:
        """Each edge's gain after a cut that splits nothing; `diverging` where it is infinite."""
        gains = np.full(len(self.candidates), -np.inf)
        if not self.complete:
            # The objective is convex in the share that is cut, so its slope is a lower bound.
            gains[self.candidates] = self.shortlist(cut, self._newcomers)[self.candidates]
        rest = self._remainder(self.updates.places(cut))
        terms, bridges = rest.term_gains(), rest.bridges
        if not self._bridges:
            terms[0, bridges] = -np.inf
        elif bridges.any():  # The current through a bridge is the imbalance between its sides.
            currents = rest.squares[0] * self._circuit.conductances[self.updates.edges]
            loaded = currents > 1e-12 * np.vdot(self._objective.sources, self._objective.sources)
            terms[0, bridges] = np.where(loaded, diverging, 0)[bridges]
        exact = terms.sum(axis=0)
        # A strong edge with only a weak way round it has a pivot that is mostly rounding error.
        pivots = np.where(bridges, np.inf, rest.pivots[0])
        pivots[list(rest.cut)] = np.inf
        doubtful = np.flatnonzero(pivots < min(1e5 * self.updates.rounding, 1e-3))
        for place in doubtful[np.argsort(pivots[doubtful], kind="stable")[:_MOST_DOUBTS]]:
            longer = tuple(sorted([*cut, int(self.updates.edges[place])]))
            exact[place] = self._objective.value(longer) - self._objective.value(cut)
        exact[np.abs(exact) <= 1e-15 * rest.value] = 0
        gains[self.updates.edges] = exact
        gains[list(cut)] = -np.inf
        return gains

    @cached_property
    def _newcomers(self) -> int:
        return int(np.clip(5e8 / self._circuit.solve_cost, 8, 64))

    def _labels_of(self, edges: Ints) -> Labels | None:
        return None if self._labels is None else self._labels[:, edges]

    def _remainder(self, places: list[int]) -> Remainder:
        """Going on from the last call makes each step of a greedy loop one rank-one update."""
        rest = self._last
        if rest is None or not set(rest.cut) <= set(places):
            rest = self.updates.remainder()
        for place in sorted(set(places) - set(rest.cut)):
            rest = rest.after(place)
        self._last = rest
        return rest
