"""Local search without a table of swaps: on values, with a gradient or gains if there are any."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.adversaries.local_search.covers import cover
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
_EDGES_A_NODE = 2
"""About how many edges of a boundary one lost node takes."""
_VALUES_A_GRADIENT = 2
_VALUES_A_TABLE = 20
"""With quick gains, about what a pass costs."""


def search_by_values(best: Incumbent, starts: Sequence[Cut], rng: Generator, work: float) -> None:
    """Build a cut greedily, and then build again and again from a part of it, for so much work.

    Every other attempt takes in a small cut less one edge, whose edges may be strong together
    though no single one looks it.
    """
    problem = best.problem
    size = len(problem.removable)
    affordable = work / problem.value_cost
    allowance = min(affordable, _MOST_PASSES * problem.capacity * size)
    builder = _Builder(best, rng, allowance)
    first_pass = _FIRST_PASS * affordable
    ranked = builder.rank(starts, first_pass * _STARTS_SHARE)
    if not problem.hints and not problem.has_gradient:
        builder.fill((), first_pass)
    elif not problem.hints:  # With a gradient to choose by, there is room for several passes.
        passes = max(
            _FEWEST_PASSES, int(affordable / (_VALUES_A_TABLE if problem.has_quick_gains else size))
        )
        for cut in [*ranked[: passes - 1], ()]:
            if builder.spent < first_pass:
                builder.fill(cut, first_pass / (_FEWEST_PASSES * passes))
    builder.spent = 0
    if allowance < problem.capacity * _FEWEST_STEEPEST * _VALUES_A_GRADIENT:
        return
    pieces = builder.rank_pieces(allowance / 4)
    first_step = best.steps + 1
    while not builder.is_done:
        best.steps += 1
        if pieces and best.steps % 2:
            piece = pieces.pop(0)
        else:  # Any edge, since two may be strong together where neither is alone.
            piece = problem.top_edges(rng.random(size), count=best.steps // 2 % 2)
        scores = builder.usefulness(best.cut) * rng.lognormal(0, _SHUFFLE, size)
        count = max(0, len(best.cut) - len(piece) - rng.geometric(0.5) + bool(pieces))
        before = best.cut
        builder.fill(problem.top_edges(scores, extending=piece, count=count), allowance / 4)
        if problem.has_quick_gains and (best.cut != before or best.steps == first_step):
            builder.swap()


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
        parts = (cut[:k] + cut[k + 1 :] for k in range(len(cut)))
        without = [
            self._value(part) if self._problem.is_feasible(part) else -np.inf for part in parts
        ]
        ranks = np.zeros(len(self._problem.removable))
        ranks[[cut[k] for k in np.argsort(without)[::-1]]] = np.arange(1, len(cut) + 1)
        return ranks

    def fill(self, cut: Cut, values: float) -> None:
        """Add the best edge again and again, even one that gains nothing as yet."""
        problem = self._problem
        if problem.has_quick_gains:
            self._fill_by_gains(cut)
            return
        prices = self._prices()
        share = values / max(1, problem.capacity - len(cut))
        width = max(_FEWEST_CANDIDATES, int(share))
        fewest = _FEWEST_STEEPEST if problem.has_gradient else _FEWEST_CANDIDATES
        value = self._value(cut)
        while len(candidates := self._candidates(cut, width)):
            enough = self.spent + share
            tried = []
            for edge in candidates.tolist():
                tried.append(self._value((*cut, edge)))
                if self._must_stop:
                    return
                if self.spent > enough and len(tried) >= fewest:
                    break
            place = int(np.argmax((np.array(tried) - value) / prices[candidates[: len(tried)]]))
            cut = (*cut, int(candidates[place]))
            value = tried[place]

    def swap(self) -> None:
        """Give up each part of the best cut in turn for the best others, while that helps."""
        problem = self._problem
        tried: set[int] = set()
        while (untried := set(self._best.cut) - tried) and not self.is_done:
            before = self._best.cut
            tried.add(out := min(untried))
            if problem.is_feasible(rest := tuple(each for each in before if each != out)):
                self._fill_by_gains(rest, barred=out)
            if self._best.cut != before:
                tried = set(self._best.cut) - set(before)

    def _fill_by_gains(self, cut: Cut, barred: int | None = None) -> None:
        """Only the best cut on the way is solved for."""
        problem = self._problem
        prices = self._prices()
        found = -np.inf, cut
        while len(cut) < problem.capacity and found[0] < np.inf and not self._must_stop:
            values = problem.next_values(cut)
            self.spent += problem.gains_cost / problem.value_cost
            if barred is not None:
                values[barred] = -np.inf
            if values.max() == -np.inf:
                break
            gains = values if problem.costs is None else values - problem.value(cut)
            item = int(np.argmax(gains / prices))
            cut = (*cut, item)
            found = max(found, (values[item], cut))
        self.spent += _RECALL
        if found[0] > self._best.value:
            self._value(found[1])

    def _prices(self) -> Floats:
        """With costs, half of the attempts go by the gain for the cost."""
        costs = self._problem.costs
        if costs is None or self._rng.integers(2):
            return np.ones(len(self._problem.removable))
        return np.where(self._problem.removable, costs, 1)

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
                size = len(boundary) if problem.noun == "edge" else len(boundary) / _EDGES_A_NODE
                if size <= problem.capacity + 1 and boundary.tobytes() not in found:
                    piece = cover(problem, boundary, self._rng)
                    found[boundary.tobytes()] = self._value(piece), piece
        return [piece for _, piece in sorted(set(found.values()), reverse=True)]

    @property
    def _must_stop(self) -> bool:
        return self._best.diverges or self._problem.out_of_time()

    def _candidates(self, cut: Cut, width: int) -> Ints:
        """The legal next edges in a random order; of too many, the steepest or else any."""
        problem = self._problem
        free = problem.affordable(cut) & (len(cut) < problem.budget)
        edges = self._rng.permutation(np.flatnonzero(free))
        if len(edges) > width and problem.has_gradient:
            edges = edges[np.argsort(-problem.gradient(cut)[edges], kind="stable")]
            self.spent += _VALUES_A_GRADIENT * problem.cost_of(cut) / problem.value_cost
        # On directed links each edge may need a check of its own, so only the first are checked.
        count = width
        while True:
            legal: Ints = edges[problem.extensions(cut, problem.mask(edges[:count]))[edges]]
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
