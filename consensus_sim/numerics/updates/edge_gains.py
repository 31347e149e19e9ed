"""The exact gain of every next edge, or of a shortlist where the network is too large."""

from collections.abc import Sequence

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.graph.cycles import Labels, cycle_labels
from consensus_sim.numerics.updates.edge_updates import Remainder, Updates

_MOST_NUMBERS = 2**26
"""The most numbers in a `Remainder`: edges × start vectors, or edges × the size of the cut."""
_LONGEST_SHORTLIST = 4000
"""The most edges on a shortlist. It holds all their couplings, so its memory is the square."""
_MOST_FRESH_SOLVES = 200
"""The most gains in one call that are solved from scratch because rounding has spoilt them."""
_ADDED_EDGES = (8, 64)
_ADDING_WORK = 5e8
"""The multiplications that a call spends on lengthening the shortlist, within _ADDED_EDGES."""
_NEGLIGIBLE_WORK = 2e8
"""This many multiplications take less time than planning a selected inversion does."""
_SPARE_BITS = 40
"""A cycle label's bits beyond the cut's size. A legal cut then looks illegal once in 10¹²."""


class EdgeGains:
    """Keeps the `Updates` for the removable edges, and extends them if they are a shortlist.

    `depth` is the size of the largest cut. All edges are covered if that takes at most `work`
    multiplications. With `bridges`, edges whose loss splits the network are candidates too.
    """

    def __init__(
        self, form: Form, removable: Mask, depth: int, work: float, *, bridges: bool
    ) -> None:
        self._form = form
        self._circuit = circuit = form.circuit
        self._bridges = bridges
        self._labels: Labels | None = None
        if circuit.is_singular or not bridges:
            words = (depth + _SPARE_BITS) // 64 + 1
            self._labels = cycle_labels(circuit.network, circuit.conductances > 0, words)
            if not bridges:
                removable = removable & self._labels.any(axis=0)
        self.candidates = removable
        self._last: Remainder | None = None

        edges = np.flatnonzero(removable)
        fits = len(edges) * max(form.columns or 0, 4 * depth) <= _MOST_NUMBERS
        edge_by_edge = len(edges) * circuit.solve_cost
        is_few = len(edges) < min(circuit.network.node_count, _LONGEST_SHORTLIST) / 2
        self.updates = Updates(form, edges[:0], self._labels_of(edges[:0]))
        self.complete = True
        if (
            fits
            and is_few
            and edge_by_edge <= work
            and (edge_by_edge < _NEGLIGIBLE_WORK or edge_by_edge <= form.leverages_cost)
        ):
            self.updates = self.updates.extended(edges, self._labels_of(edges))
        elif fits and form.leverages_cost <= work:
            self.updates = Updates(form, edges, self._labels_of(edges))
        else:
            self.complete = False

    def include(self, edges: Sequence[int] | Ints) -> Updates:
        """Put these edges on the shortlist, as far as there is room."""
        if self.complete:
            return self.updates
        known = self.updates.edges
        new = np.fromiter(dict.fromkeys(np.asarray(edges, np.intp).tolist()), np.intp)
        new = new[self.candidates[new] & ~np.isin(new, known)][: _LONGEST_SHORTLIST - len(known)]
        if len(new):
            grown = np.concatenate([known, new])
            self.updates = self.updates.extended(grown, self._labels_of(grown))
            self._last = None
        return self.updates

    def shortlist(self, cut: Cut, count: int) -> Floats:
        """Shortlist the `count` edges of highest estimated gain; return the gradient after `cut`.

        An edge's gain is estimated as its gradient over a rough 1 − K_ee.
        """
        updates = self.include(cut)
        places = updates.places(cut)
        couplings = updates.rows(places)[:, :, places]
        gradient = self._form.gradient_after(updates.edges[places], couplings)
        estimates = gradient / self._circuit.redundancies
        estimates[~self.candidates] = estimates[list(cut)] = -np.inf
        best = np.argpartition(-estimates, min(count, len(estimates) - 1))[:count]
        self.include(best[np.argsort(-estimates[best], kind="stable")])
        return gradient

    def after(self, cut: Cut, diverging: float) -> Floats:
        """Return each edge's gain after a cut that splits nothing; `diverging` if infinite."""
        gains = np.full(len(self.candidates), -np.inf)
        if not self.complete:
            # The objective is convex in the share that is cut, so its slope is a lower bound.
            added = int(np.clip(_ADDING_WORK / self._circuit.solve_cost, *_ADDED_EDGES))
            gains[self.candidates] = self.shortlist(cut, added)[self.candidates]
        rest = self.remainder(cut)
        terms = rest.term_gains()
        bridges = rest.bridges
        if not self._bridges:
            terms[0, bridges] = -np.inf
        elif bridges.any():  # The current through a bridge is the imbalance between its sides.
            currents = rest.squares[0] * self._circuit.conductances[self.updates.edges]
            loaded = currents > 1e-12 * self._form.squared_norm
            terms[0, bridges] = np.where(loaded, diverging, 0)[bridges]
        exact = terms.sum(axis=0)
        for place in self._ill_conditioned(rest):
            longer = tuple(sorted([*cut, int(self.updates.edges[place])]))
            exact[place] = self._form.value(longer) - self._form.value(cut)
        exact[np.abs(exact) <= 1e-15 * rest.value] = 0
        gains[self.updates.edges] = exact
        gains[list(cut)] = -np.inf
        return gains

    def remainder(self, cut: Cut) -> Remainder:
        """Return the state after `cut`. A greedy step costs one update of the previous state."""
        places = set(self.updates.places(cut))
        rest = self._last
        if rest is None or not places.issuperset(rest.cut):
            rest = self.updates.remainder()
        for place in sorted(places.difference(rest.cut)):
            rest = rest.after(place)
        self._last = rest
        return rest

    def _ill_conditioned(self, rest: Remainder) -> Ints:
        """Return the places whose pivots are mostly rounding: strong edges with a weak detour."""
        pivots = np.where(rest.bridges, np.inf, rest.pivots[0])
        pivots[list(rest.cut)] = np.inf
        # Five good digits are asked for, but an iterative solver's allowance is far too generous.
        doubtful = np.flatnonzero(pivots < min(1e5 * self.updates.rounding, 1e-3))
        return doubtful[np.argsort(pivots[doubtful], kind="stable")[:_MOST_FRESH_SOLVES]]

    def _labels_of(self, edges: Ints) -> Labels | None:
        return None if self._labels is None else self._labels[:, edges]
