"""Branch and bound over the cuts that split nothing, a slice of work at a time."""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from consensus_sim import Cut, Problem, Remainder, Updates
from consensus_sim_builtin.adversaries.proof.bound import Bound, upper_gains
from consensus_sim_builtin.adversaries.proof.endgame import coupled_pairs, set_gains, triples
from consensus_sim_builtin.arrays import Floats, Ints

MAX_EDGES = 8000
MAX_CUT = 100
TOLERANCE = 1e-10
"""A cut must be better by this share to count, which keeps ties from being searched."""

_FEW = 200
_AT_ONCE = 2**15
_CALL = 1e5


@dataclass
class _Node:
    """The cuts that add at most k of `rest`'s places. None of them is worth more than `most`."""

    rest: Remainder
    k: int
    bound: Bound | None
    most: float


class BranchAndBound:
    """Low-rank values only rule cuts out, with an allowance for rounding. A cut that may beat the
    best is solved from scratch, so ill conditioning costs time and not correctness."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Cut = ()
        self.value, self.nodes, self._work = problem.value(), 0, 0.0
        self._updates: Updates = problem.updates()
        if problem.capacity > 1:
            self._updates = self._updates.without_bridges()
        root = _Node(self._updates.remainder(), problem.capacity, None, math.inf)
        self._ceiling = problem.ceiling()
        _keep(root, np.flatnonzero(~root.rest.bridges))
        self._size, self._stack = _count(root), [(root, self._children(root))]

    @property
    def is_complete(self) -> bool:
        return not self._stack

    def bound(self) -> float:
        """No cut has a higher value."""
        return max([self.value, *(min(node.most, self._ceiling) for node, _ in self._stack)])

    def share(self) -> float:
        """The share of all cuts that are dealt with."""
        return max(0.0, (self._size - sum(_count(node) for node, _ in self._stack)) / self._size)

    def consider(self, cut: Iterable[int]) -> None:
        cut = tuple(sorted(cut))
        self._work += 10 * _CALL
        if (value := self.problem.value(cut)) > self.value:
            self.best, self.value = cut, value

    def advance(self, work: float) -> None:
        limit = self._work + work
        while self._stack and self._work < limit and not self.problem.out_of_time():
            try:
                if child := next(self._stack[-1][1]):
                    self._stack.append((child, self._children(child)))
            except StopIteration:
                self._stack.pop()

    def _children(self, node: _Node) -> Iterator[_Node | None]:
        """Each child in turn; None is a chance to pause. `node` shrinks to what is still open."""
        self.nodes += 1
        self._work += 2 * _CALL
        rest, size = node.rest, len(node.rest.places)
        slack = self._updates.rounding * rest.growth
        yield from self._verify(rest, np.arange(size)[:, None], upper_gains(rest, slack))
        node.k = min(node.k, size)
        if node.k < 2:
            return
        # Where the bound is infinite, the network is sparse and few pairs are tightly coupled.
        direct = node.k <= 3 and (size <= _FEW or self._limits(node, slack).max() == math.inf)
        if direct and (yield from self._endgame(rest, node.k, size)):
            return
        while len(node.rest.places) > 1:
            limits = self._limits(node, slack)
            order = np.argsort(-limits, kind="stable")
            top, needed = limits[order[: node.k]], self._needed(node.rest)
            node.most = min(node.most, node.rest.value + top.sum())
            if top.sum() <= needed:
                return
            # An edge is hopeless if even the best k − 1 others cannot make up for it.
            hopeful = order[limits[order] + top[:-1].sum() > needed]
            if node.k == 2:  # One of the two must bring half of what is needed.
                firsts = int(np.sum(limits[hopeful] > needed / 2))
                yield from self._endgame(node.rest.only(hopeful), 2, firsts)
                return
            first, others = hopeful[0], hopeful[1:]
            child = _Node(node.rest.after(first), node.k - 1, None, node.most)
            child.bound = node.bound and node.bound.after(child.rest, first)
            _keep(child, others[~child.rest.bridges[others]])
            _keep(node, others)
            self._work += 2 * _CALL + 100 * len(limits)
            yield child

    def _limits(self, node: _Node, slack: float) -> Floats:
        """The limits, tightened for as long as the highest of them are out of date."""
        rest, size = node.rest, len(node.rest.places)
        if node.bound is None:
            node.bound = Bound.of(rest, node.k)
            self._work += 30 * size**2
        stale, batch, needed = np.ones(size, bool), 2 * node.k, self._needed(rest)
        while True:
            limits = node.bound.limits(rest, slack)
            order = np.argsort(-limits, kind="stable")
            top = order[: node.k]
            hopeless = limits[top[0]] == np.inf and not stale[top[0]]
            if limits[top].sum() <= needed or not stale[top].any() or hopeless:
                return limits
            chosen = order[stale[order]][:batch]
            node.bound.tighten(rest, chosen)
            stale[chosen], batch = False, 2 * batch
            self._work += _CALL + 15 * len(chosen) * size

    def _endgame(self, rest: Remainder, k: int, firsts: int) -> Generator[None, None, bool]:
        """Try all cuts of two or three more edges that have one of the first so many places.

        Says whether it did: with too many pairs to extend, branching is quicker.
        """
        size, slack = len(rest.places), self._updates.rounding * rest.growth
        step, found = max(1, _AT_ONCE // size), [np.empty((0, 2), np.intp)]
        for start in range(0, firsts, step):
            block = np.arange(start, min(firsts, start + step))
            found.append(coupled_pairs(rest, block, k, slack, self._needed(rest)))
            self._work += _CALL + 12 * len(block) * size
            if k == 2:
                yield from self._try(rest, found.pop(), slack)
            elif sum(map(len, found)) > 12 * size + size**2 // 16:
                return False
            yield None
        pairs = np.concatenate(found)
        for start in range(0, len(pairs), step):
            some = pairs[start : start + step]
            yield from self._try(rest, some, slack)
            yield from self._try(rest, triples(rest, some, slack, self._needed(rest)), slack)
            self._work += 2 * _CALL + 20 * len(some) * size
            yield None
        return True

    def _try(self, rest: Remainder, sets: Ints, slack: float) -> Iterator[None]:
        step = max(1, 16 * _AT_ONCE // rest.drops.shape[2])
        for start in range(0, len(sets), step):
            some = sets[start : start + step]
            self._work += _CALL + 100 * some.size
            yield from self._verify(rest, some, set_gains(rest, some, slack))

    def _verify(self, rest: Remainder, additions: Ints, gains: Floats) -> Iterator[None]:
        """Solve from scratch for each row of positions whose gain may be enough."""
        promising = np.flatnonzero(gains > self._needed(rest))
        for row in promising[np.argsort(-gains[promising], kind="stable")]:
            if gains[row] > self._needed(rest):
                places = [*rest.cut, *rest.places[additions[row]]]
                self.consider(self._updates.edges[places].tolist())
                yield None

    def _needed(self, rest: Remainder) -> float:
        """The gain that would beat the best cut, less what rounding may have cost `rest.value`."""
        error = self._updates.rounding * rest.doubt + 1e-14 * self._updates.baseline
        return self.value * (1 + TOLERANCE) - rest.value - error


def _keep(node: _Node, positions: Ints) -> None:
    node.rest = node.rest.only(positions)
    node.bound = node.bound and node.bound.only(positions)


def _count(node: _Node) -> int:
    return sum(math.comb(len(node.rest.places), size) for size in range(node.k + 1))
