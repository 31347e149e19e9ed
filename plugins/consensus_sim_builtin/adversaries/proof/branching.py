"""Branch and bound over the cuts that split nothing, a slice of work at a time."""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from consensus_sim import CompilerError, Cut, Problem, Remainder, Updates
from consensus_sim.searching import BETTER
from consensus_sim_builtin.adversaries.proof.bound import Bound, upper_gains
from consensus_sim_builtin.adversaries.proof.endgame import coupled_pairs, set_gains, triples
from consensus_sim_builtin.adversaries.proof.subtree import promising_sets
from consensus_sim_builtin.arrays import Floats, Ints

_FEW = 200
"""With at most this many edges left, `endgame` is quicker than setting up a bound."""
_AT_ONCE = 2**15
"""The entries of K that the endgame handles at a time, which keeps its arrays in the cache."""
_CALL = 1e5
"""The nanoseconds of a few dozen NumPy calls, however small the arrays."""

_WORTH_COMPILING = 2.5e9
"""The nanoseconds that compiling takes, the first time."""
_ENDGAME_COST = 700_000
_PAIR_COST = 200
# A subtree's size counts its cuts of k − 1 edges, since the last edge comes almost free.
_SUBTREE = 2e7
"""The largest compiled subtree: about 0.1 s, which keeps the time limit and Ctrl-C prompt."""
_SUBTREE_EDGES = 2500
_UNBOUNDED_SHARE = 0.25
"""If at most this share of the limits are infinite, branching on them lets the bound prune."""


@dataclass
class _Node:
    """A node of the search tree: the cuts that add at most k edges to `rest`, worth ≤ `most`."""

    rest: Remainder
    k: int
    bound: Bound | None
    most: float

    def keep(self, positions: Ints) -> None:
        self.rest = self.rest.only(positions)
        self.bound = self.bound and self.bound.only(positions)

    def count(self, k: int) -> int:
        """Return the number of sets of at most k of the remaining edges."""
        return sum(math.comb(len(self.rest.places), size) for size in range(k + 1))


class BranchAndBound:
    """A `Proof` by depth-first branch and bound, which branches on cutting or keeping an edge.

    Low-rank values only rule cuts out, with an allowance for rounding. A cut that may beat the best
    is solved from scratch, so ill conditioning costs time and not correctness.
    """

    def __init__(self, problem: Problem, updates: Updates | None = None) -> None:
        self.problem = problem
        self.best: Cut = ()
        self.value = problem.value()
        self.nodes = 0
        self.work = 0.0
        self._updates = updates or problem.updates()
        if problem.capacity > 1:
            self._updates = self._updates.without_bridges()
        root = _Node(self._updates.remainder(), problem.capacity, None, math.inf)
        root.keep(np.flatnonzero(~root.rest.bridges))
        self._keep_affordable(root)
        self._ceiling = problem.ceiling()
        self._size = root.count(root.k)
        self._stack = [(root, self._children(root))]
        has_short_labels = root.rest.labels is None or len(root.rest.labels) == 1
        in_numpy = _ENDGAME_COST * root.count(root.k - 3) + _PAIR_COST * root.count(root.k - 1)
        self._may_compile = has_short_labels and in_numpy > _WORTH_COMPILING
        self._compiles = False

    @property
    def is_complete(self) -> bool:
        return not self._stack

    def bound(self) -> float:
        return max([self.value, *(min(node.most, self._ceiling) for node, _ in self._stack)])

    def share(self) -> float:
        left = sum(node.count(node.k) for node, _ in self._stack)
        return max(0.0, (self._size - left) / self._size)

    def consider(self, cut: Iterable[int]) -> None:
        cut = tuple(sorted(cut))
        if self.problem.spent(cut) > self.problem.funds:
            return
        self.work += 10 * _CALL
        if (value := self.problem.value(cut)) > self.value:
            self.best = cut
            self.value = value

    def advance(self, work: float, to_the_end: bool = False) -> None:
        self._compiles |= to_the_end and self.problem.has_time_to_compile()
        limit = self.work + work
        while self._stack and self.work < limit and not self.problem.out_of_time():
            try:
                if child := next(self._stack[-1][1]):
                    self._stack.append((child, self._children(child)))
            except StopIteration:
                self._stack.pop()

    def _children(self, node: _Node) -> Iterator[_Node | None]:
        """Yield each child, or None as a chance to pause. `node` shrinks to the cuts still open."""
        self.nodes += 1
        self.work += 2 * _CALL
        size = len(node.rest.places)
        slack = self._updates.rounding * node.rest.growth
        yield from self._verify(node.rest, np.arange(size)[:, None], upper_gains(node.rest, slack))
        node.k = min(node.k, size)
        if node.k < 2:
            return
        # Where the bound is infinite, the network is sparse and few pairs are tightly coupled.
        is_direct = node.k <= 3 and (size <= _FEW or self._limits(node, slack).max() == math.inf)
        if is_direct and (yield from self._last_edges(node, slack)):
            return
        try_whole = not is_direct
        while len(node.rest.places) > 1 and node.k > 1:
            limits = self._limits(node, slack)
            order = np.argsort(-limits, kind="stable")
            top = limits[order[: node.k]]
            needed = self._needed(node.rest)
            node.most = min(node.most, node.rest.value + top.sum())
            if top.sum() <= needed or self._knapsack(node.rest, limits) <= needed:
                return
            if try_whole and np.isinf(limits).mean() > _UNBOUNDED_SHARE and self._is_small(node):
                if (yield from self._enumerate(node, slack)):
                    return
                try_whole = False
            # Drop an edge if it cannot beat the best cut even with the best k − 1 others.
            viable = order[limits[order] + top[:-1].sum() > needed]
            if node.k == 2:  # One of the two must bring half of what is needed.
                firsts = int(np.sum(limits[viable] > needed / 2))
                yield from self._endgame(node.rest.only(viable), 2, firsts)
                return
            if self.problem.costs is not None and np.isinf(limits).any():
                # Branch on cheap edges first: without them the funds buy few, so the rest is quick.
                viable = viable[np.argsort(self._prices(node.rest)[0][viable], kind="stable")]
            first = viable[0]
            others = viable[1:]
            child = _Node(node.rest.after(first), node.k - 1, None, node.most)
            child.bound = node.bound and node.bound.after(child.rest, first)
            child.keep(others[~child.rest.bridges[others]])
            self._keep_affordable(child)
            node.keep(others)
            self._keep_affordable(node)
            self.work += 2 * _CALL + 100 * len(limits)
            yield child

    def _prices(self, rest: Remainder) -> tuple[Floats, float]:
        """Return the cost of each remaining edge, and the funds that are left."""
        assert self.problem.costs is not None
        edges = self._updates.edges
        left = self.problem.funds - self.problem.spent(edges[list(rest.cut)])
        return self.problem.costs[edges[rest.places]], left

    def _keep_affordable(self, node: _Node) -> None:
        if self.problem.costs is not None:
            prices, left = self._prices(node.rest)
            node.keep(np.flatnonzero(prices <= left))
            node.k = min(node.k, int(np.sum(np.cumsum(np.sort(prices)) <= left)))

    def _knapsack(self, rest: Remainder, limits: Floats) -> float:
        """Return the fractional knapsack bound on the sum of the limits within the funds."""
        if self.problem.costs is None or np.isinf(limits).any():
            return math.inf
        prices, left = self._prices(rest)
        order = np.argsort(-limits / prices)
        before = np.cumsum(prices[order]) - prices[order]
        return float(limits[order] @ np.clip((left - before) / prices[order], 0, 1))

    def _limits(self, node: _Node, slack: float) -> Floats:
        """Return each edge's limit, recomputing stale rows until the k highest are up to date."""
        rest = node.rest
        size = len(rest.places)
        if node.bound is None:
            node.bound = Bound.of(rest, node.k)
            self.work += 30 * size**2
        needed = self._needed(rest)
        stale = np.ones(size, bool)
        batch = 2 * node.k
        while True:
            limits = node.bound.limits(rest, slack)
            order = np.argsort(-limits, kind="stable")
            top = order[: node.k]
            hopeless = limits[top[0]] == np.inf and not stale[top[0]]
            if limits[top].sum() <= needed or not stale[top].any() or hopeless:
                return limits
            chosen = order[stale[order]][:batch]
            node.bound.tighten(rest, chosen)
            stale[chosen] = False
            batch *= 2
            self.work += _CALL + 15 * len(chosen) * size

    def _last_edges(self, node: _Node, slack: float) -> Generator[None, None, bool]:
        if self._is_small(node) and (yield from self._enumerate(node, slack)):
            return True
        return (yield from self._endgame(node.rest, node.k, len(node.rest.places)))

    def _is_small(self, node: _Node) -> bool:
        """Return whether compiling is allowed, and the subtree is small enough to enumerate."""
        if not (self._may_compile and self._compiles and node.k >= 3):
            return False
        return len(node.rest.places) <= _SUBTREE_EDGES and node.count(node.k - 1) <= _SUBTREE

    def _enumerate(self, node: _Node, slack: float) -> Generator[None, None, bool]:
        """Try all of the node's cuts in compiled code, and return whether that could be done."""
        self.work += 10 * _CALL + 5 * node.count(node.k - 1)
        try:
            found = promising_sets(node.rest, node.k, slack, self._needed(node.rest))
        except CompilerError:
            self._may_compile = False
            return False
        for sets in found or ():
            yield from self._try(node.rest, sets, slack)
        return found is not None

    def _endgame(self, rest: Remainder, k: int, firsts: int) -> Generator[None, None, bool]:
        """Try all cuts of two or three more edges that include one of the first `firsts` places.

        Return False if there are too many pairs to extend, so that branching is quicker.
        """
        size = len(rest.places)
        slack = self._updates.rounding * rest.growth
        step = max(1, _AT_ONCE // size)
        most_pairs = 12 * size + size**2 // 16
        found = [np.empty((0, 2), np.intp)]
        for start in range(0, firsts, step):
            block = np.arange(start, min(firsts, start + step))
            found.append(coupled_pairs(rest, block, k, slack, self._needed(rest)))
            self.work += _CALL + 12 * len(block) * size
            if k == 2:
                yield from self._try(rest, found.pop(), slack)
            elif sum(map(len, found)) > most_pairs:
                return False
            yield None
        pairs = np.concatenate(found)
        for start in range(0, len(pairs), step):
            some = pairs[start : start + step]
            yield from self._try(rest, some, slack)
            yield from self._try(rest, triples(rest, some, slack, self._needed(rest)), slack)
            self.work += 2 * _CALL + 20 * len(some) * size
            yield None
        return True

    def _try(self, rest: Remainder, sets: Ints, slack: float) -> Iterator[None]:
        for start in range(0, len(sets), _AT_ONCE):
            some = sets[start : start + _AT_ONCE]
            self.work += _CALL + 100 * some.size
            yield from self._verify(rest, some, set_gains(rest, some, slack))

    def _verify(self, rest: Remainder, additions: Ints, gains: Floats) -> Iterator[None]:
        """Solve from scratch for each row of `additions` whose gain may beat the best cut."""
        promising = np.flatnonzero(gains > self._needed(rest))
        if self.problem.costs is not None:
            prices, left = self._prices(rest)
            promising = promising[prices[additions[promising]].sum(axis=1) <= left]
        for row in promising[np.argsort(-gains[promising], kind="stable")]:
            if gains[row] > self._needed(rest):
                places = [*rest.cut, *rest.places[additions[row]]]
                self.consider(self._updates.edges[places].tolist())
                yield None

    def _needed(self, rest: Remainder) -> float:
        """Return the gain needed to beat the best cut, less the rounding error of `rest.value`."""
        error = self._updates.rounding * rest.doubt + 1e-14 * self._updates.baseline
        return self.value * BETTER - rest.value - error
