"""Local search for an objective that offers only values, and perhaps a gradient."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.adversaries.local_search.deafening import listening_boundaries
from consensus_sim_builtin.arrays import Floats, Ints

_MOST_PASSES = 40
"""On a small network, more than so many greedy passes' worth of values find nothing new."""
_FIRST_PASS = 10
"""By how many times the greedy pass may exceed the work, before it samples the edges."""
_STARTS_SHARE = 0.3
_FEWEST_PASSES = 3
_SHUFFLE = 0.5
"""The spread of the random factor on the ranks of the edges that a new attempt keeps."""
_FEWEST_CANDIDATES = 8
_FEWEST_STEEPEST = 2
_RECALL = 0.25
"""What a cut that comes again counts, in values."""
_LARGEST_REGION = 100
"""Growing a region costs about a value for every `_NODES_A_VALUE` nodes, so large ones are rare."""
_NODES_A_VALUE = 4
_VALUES_A_GRADIENT = 2


def search_by_values(best: Incumbent, starts: Sequence[Cut], rng: Generator, work: float) -> None:
    """Build a cut greedily, and then build again and again from a part of it, for so much work.

    Every other attempt takes in a small cut less one edge, whose edges may be strong together
    though no single one looks it.
    """
    problem = best.problem
    affordable = work / problem.value_cost
    allowance = min(affordable, _MOST_PASSES * problem.capacity * problem.network.edge_count)
    builder = _Builder(best, rng, allowance)
    first_pass = _FIRST_PASS * affordable
    ranked = builder.rank(starts, first_pass * _STARTS_SHARE)
    if not problem.hints and not problem.has_gradient:
        builder.fill((), first_pass)
    elif not problem.hints:  # With a gradient to choose by, there is room for several passes.
        passes = max(_FEWEST_PASSES, int(affordable / problem.network.edge_count))
        for cut in [*ranked[: passes - 1], ()]:
            if builder.spent < first_pass:
                builder.fill(cut, first_pass / (_FEWEST_PASSES * passes))
    builder.spent = 0
    if allowance < problem.capacity * _FEWEST_STEEPEST * _VALUES_A_GRADIENT:
        return
    pieces = builder.rank_pieces(allowance / 4)
    while not builder.is_done:
        best.steps += 1
        if pieces and best.steps % 2:
            piece = pieces.pop(0)
        else:  # Any edge, since two may be strong together where neither is alone.
            piece = problem.top_edges(
                rng.random(problem.network.edge_count), count=best.steps // 2 % 2
            )
        scores = builder.usefulness(best.cut) * rng.lognormal(0, _SHUFFLE, len(problem.removable))
        count = max(0, len(best.cut) - len(piece) - rng.geometric(0.5) + bool(pieces))
        builder.fill(problem.top_edges(scores, extending=piece, count=count), allowance / 4)


class _Builder:
    """Offers each cut that it tries, and counts the values spent."""

    def __init__(self, best: Incumbent, rng: Generator, allowance: float) -> None:
        self.spent = 0.0
        self._best = best
        self._problem = best.problem
        self._rng = rng
        self._allowance = allowance
        self._seen: set[Cut] = set()

    @property
    def is_done(self) -> bool:
        return self.spent >= self._allowance or self._must_stop

    def rank(self, cuts: Sequence[Cut], values: float) -> list[Cut]:
        """The legal ones of as many of the cuts as so many values allow, the best first."""
        found = {}
        for cut in dict.fromkeys(filter(self._problem.is_feasible, cuts)):
            if self.spent < values and not self._must_stop:
                found[cut] = self._value(cut)
        return sorted(found, key=found.__getitem__, reverse=True)

    def usefulness(self, cut: Cut) -> Floats:
        """For each edge of a cut, its rank by how much it would be missed; 0 for the others."""
        without = [self._value(cut[:k] + cut[k + 1 :]) for k in range(len(cut))]
        ranks = np.zeros(self._problem.network.edge_count)
        ranks[[cut[k] for k in np.argsort(without)[::-1]]] = np.arange(1, len(cut) + 1)
        return ranks

    def fill(self, cut: Cut, values: float) -> None:
        """Add the best edge again and again, even one that gains nothing as yet."""
        problem = self._problem
        share = values / max(1, problem.capacity - len(cut))
        width = max(_FEWEST_CANDIDATES, int(share))
        fewest = _FEWEST_STEEPEST if problem.has_gradient else _FEWEST_CANDIDATES
        self._value(cut)
        while len(candidates := self._candidates(cut, width)):
            enough = self.spent + share
            tried = []
            for edge in candidates.tolist():
                tried.append(self._value((*cut, edge)))
                if self._must_stop:
                    return
                if self.spent > enough and len(tried) >= fewest:
                    break
            cut = (*cut, int(candidates[np.argmax(tried)]))

    def rank_pieces(self, values: float) -> list[Cut]:
        """What is legal of the small boundaries round random regions, the most valuable first."""
        problem = self._problem
        found: dict[bytes, tuple[float, Cut]] = {}
        while self.spent < values and not self._must_stop:
            regions = chain(
                _boundaries(problem, self._rng), listening_boundaries(problem, self._rng)
            )
            for boundary in regions:
                self.spent += 1 / _NODES_A_VALUE
                if len(boundary) <= problem.capacity + 1 and boundary.tobytes() not in found:
                    crossing = ~problem.network.without(boundary)
                    piece = problem.top_edges(crossing * problem.conductances)
                    found[boundary.tobytes()] = self._value(piece), piece
        return [piece for _, piece in sorted(set(found.values()), reverse=True)]

    @property
    def _must_stop(self) -> bool:
        return self._best.diverges or self._problem.out_of_time()

    def _candidates(self, cut: Cut, width: int) -> Ints:
        """The legal next edges in a random order; of too many, the steepest or else any."""
        problem = self._problem
        free = problem.removable & problem.network.without(cut) & (len(cut) < problem.budget)
        edges = self._rng.permutation(np.flatnonzero(free))
        if len(edges) > width and problem.has_gradient:
            edges = edges[np.argsort(-problem.gradient(cut)[edges], kind="stable")]
            self.spent += _VALUES_A_GRADIENT * problem.cost_of(cut) / problem.value_cost
        # On directed links each edge may need a check of its own, so only the first are checked.
        count = width
        while True:
            legal: Ints = edges[
                problem.extensions(cut, ~problem.network.without(edges[:count]))[edges]
            ]
            if len(legal) >= width or count >= len(edges):
                return legal[:width]
            count *= 2

    def _value(self, cut: Cut) -> float:
        cut = tuple(sorted(cut))
        self._best.offer(cut)
        is_new = cut not in self._seen
        self._seen.add(cut)
        self.spent += self._problem.cost_of(cut) / self._problem.value_cost if is_new else _RECALL
        self._problem.report(f"best {self._best.value:.6g}", min(1, self.spent / self._allowance))
        return self._problem.value(cut)


def _boundaries(problem: Problem, rng: Generator) -> Iterator[Ints]:
    """The edges that leave a region, as it grows from a random node by its most attached one."""
    network = problem.network
    i, j = network.edges.T
    degrees = network.strengths(np.ones(network.edge_count))
    inside = np.zeros(network.node_count, bool)
    node = rng.integers(network.node_count)
    for _ in range(min(network.node_count - 1, _LARGEST_REGION)):
        inside[node] = True
        boundary = np.flatnonzero(inside[i] != inside[j])
        yield boundary
        if not len(boundary):
            return
        outer = np.where(inside[i[boundary]], j[boundary], i[boundary])
        nodes, links = np.unique(outer, return_counts=True)
        # The noise makes regions differ that start from the same node.
        node = nodes[np.argmax(links / degrees[nodes] * rng.uniform(0.5, 1, len(nodes)))]
