"""The worst split by lost nodes. One depth-first search rates every choice of the last node."""

import math
from itertools import chain, combinations

import numpy as np

from consensus_sim import Problem
from consensus_sim.searching import CutVertices
from consensus_sim_builtin.adversaries.incumbent import SECOND
from consensus_sim_builtin.adversaries.splits.splits import Splits
from consensus_sim_builtin.arrays import Ints, Mask

_CALL_COST = 8e4
_COST_AN_EDGE = 35
"""The nanoseconds of a compiled depth-first search: a fixed part, and a part for each edge."""
_LONGEST_PROOF = 3600 * SECOND


class NodeSplits(Splits):
    """The moves and the proof for the worst split by lost nodes."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._cut_vertices = CutVertices(problem.network)
        self._search_cost = _CALL_COST + _COST_AN_EDGE * problem.network.edge_count

    def prove(self, work: float) -> bool:
        """Enumerate all nodes of a set but the last. Leaves are skipped, as they sever nothing."""
        problem = self.problem
        degrees = problem.network.strengths(np.ones(problem.network.edge_count))
        nodes = np.flatnonzero(problem.removable & (degrees > 1))
        nodes = nodes[np.argsort(-degrees[nodes], kind="stable")].tolist()
        count = sum(math.comb(len(nodes), size) for size in range(self.size))
        if count > min(work, _LONGEST_PROOF, problem.seconds_left * SECOND) / self._search_cost:
            return False
        sets = chain.from_iterable(combinations(nodes, size) for size in range(self.size))
        for done, lost in enumerate(map(list, sets)):
            if problem.out_of_time():
                return False
            if problem.spent(lost) < problem.funds:
                problem.report(f"{self.best.gain:,} nodes severed", done / count)
                severed = self._with_each_node(lost)
                if severed.max() > self.best.gain:
                    self.consider([*lost, int(severed.argmax())])
        return True

    def _best_addition(self, cut: list[int], barred: int | None) -> list[int]:
        gains = self._with_each_node(cut) - self.consider(cut).gain
        if barred is not None:
            gains[barred] = 0
        return [int(np.argmax(gains / self.problem.prices))] if gains.max() > 0 else []

    def _around(self, inside: Mask) -> Mask:
        network = self.problem.network
        return (network.strengths(np.where(network.edges_among(~inside), 0.0, 1.0)) > 0) & ~inside

    def _with_each_node(self, lost: list[int]) -> Ints:
        self.work += self._search_cost
        return np.where(self.problem.affordable(lost), self._cut_vertices.severed(lost), -1)
