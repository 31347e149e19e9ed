"""The paper's Algorithm 1."""

import numpy as np
from numpy.random import Generator
from scipy.sparse.csgraph import breadth_first_order

from consensus_sim import Attack, Cut, InputError, Problem
from consensus_sim.reading import counted
from consensus_sim_builtin.arrays import Ints

_NEIGHBOURHOOD = 2000
"""The nodes kept round each terminal for a local maximum flow, which then takes milliseconds."""
_LESS = 1 - 1e-9
"""Multiplying a cut's cost by this gives a budget that is just too small for it."""


def bottleneck(problem: Problem, rng: Generator) -> Attack:
    """Force every path between the terminals over an edge of high resistance (Algorithm 1).

    Take the edges by rising resistance, and cut the longest prefix whose minimum s–t cut fits
    the budget. For the s–t resistance that is within a factor nm of the optimum.
    """
    prefixes = _Prefixes(problem, *_terminals(problem))
    separator, paths = prefixes.minimum_cut(problem.network.edge_count)
    if paths > prefixes.funds:
        cut = _legal(problem, prefixes.longest_within(prefixes.funds))
        return Attack(cut, iterations=prefixes.flows)
    if problem.allow_disconnect:
        return Attack(separator, iterations=prefixes.flows)

    all_but_weakest = separator[np.argsort(problem.conductances[separator], kind="stable")[1:]]
    cuts = [
        _legal(problem, edges)
        for edges in (prefixes.longest_within(paths * _LESS), all_but_weakest)
    ]
    best = max(cuts, key=problem.value)
    if problem.has_gradient:
        filled = problem.top_edges(problem.gradient(best), extending=best)
        best = max(best, filled, key=problem.value)
    note = (
        f"Cutting {counted(len(separator), 'edge')} would separate the terminals, so "
        "Algorithm 1's guarantee is void: this cut keeps them connected, and need not be "
        "within a factor nm of the optimum."
    )
    return Attack(best, iterations=prefixes.flows, notes=[note])


class _Prefixes:
    """Minimum s–t cuts in *prefixes*: the subgraphs of the `length` edges of least resistance."""

    def __init__(self, problem: Problem, source: int, target: int) -> None:
        self.flows = 0
        self._problem = problem
        self.funds = problem.budget if problem.costs is None else problem.funds
        self._terminals = [source, target]
        self._ranks = np.argsort(np.argsort(-problem.conductances, kind="stable"))

    def minimum_cut(self, length: int, groups: Ints | None = None) -> tuple[Ints, float]:
        """Return the edges and cost of a prefix's minimum cut that splits none of the `groups`."""
        problem = self._problem
        network = problem.network
        self.flows += 1
        problem.report(f"minimum cut {self.flows}")
        groups = np.arange(network.node_count) if groups is None else groups
        prices = problem.prices
        beyond_budget = min(self.funds, prices[problem.removable].sum()) + 1.0
        costs = np.where(problem.removable, prices, beyond_budget) * (self._ranks < length)
        ends = groups[self._terminals].tolist()
        side = problem.backend.minimum_cut(network.contracted(groups, costs), *ends)[groups]
        i, j = network.edges.T
        edges = np.flatnonzero((side[i] != side[j]) & (costs > 0))
        return edges, float(prices[edges].sum()) if problem.removable[edges].all() else np.inf

    def longest_within(self, budget: float) -> Ints:
        """Return the minimum cut of the longest prefix that can be cut within the budget.

        On a large network the answer usually lies near a terminal: find it there, and then one flow
        on the whole network confirms it.
        """
        length = 0
        best = np.empty(0, np.intp)
        if self._problem.network.node_count > 4 * _NEIGHBOURHOOD:
            length, best = self._bisect(budget, length, best, self._neighbourhoods())
            edges, cost = self.minimum_cut(length + 1)
            if cost > budget:
                return best
            length += 1
            best = edges
        return self._bisect(budget, length, best, None)[1]

    def _bisect(
        self, budget: float, fits: int, best: Ints, groups: Ints | None
    ) -> tuple[int, Ints]:
        """Return the length and cut of the longest prefix that can be cut within the budget.

        The prefix of length `fits` has the affordable cut `best`. A longer one never costs less.
        """
        too_long = len(self._ranks)
        # The flows near the terminals are quick, and give the answer if time runs out.
        while fits + 1 < too_long and (groups is not None or not self._problem.out_of_time()):
            middle = (fits + 1 + too_long) // 2
            edges, cost = self.minimum_cut(middle, groups)
            if cost > budget:
                too_long = middle
            else:
                fits = middle
                best = edges
        return fits, best

    def _neighbourhoods(self) -> Ints:
        """Return a group for each node near a terminal, and one group for all other nodes."""
        network = self._problem.network
        graph = network.adjacency(network.weights)
        near = np.zeros(network.node_count, bool)
        for end in self._terminals:
            near[breadth_first_order(graph, end, return_predecessors=False)[:_NEIGHBOURHOOD]] = True
        return np.cumsum(near) * near


def _terminals(problem: Problem) -> tuple[int, int]:
    """Return the terminals, or else the nodes of the highest and the lowest start value."""
    if problem.terminals:
        return problem.terminals
    if not problem.is_timed or problem.initial.ndim > 1:
        raise InputError(
            "bottleneck separates two nodes, and this objective does not say which two. "
            "Pass --terminals S T, or choose another adversary."
        )
    start = problem.initial
    highest = int(start.argmax())
    others = np.where(np.arange(len(start)) == highest, np.inf, start)
    return highest, int(others.argmin())


def _legal(problem: Problem, edges: Ints) -> Cut:
    """Return the edges, less one for each piece that they would cut off. That opens no s–t path."""
    return problem.top_edges(~problem.network.without(edges))
