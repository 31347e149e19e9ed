"""The worst split by edges. It is a union of *bonds*: minimal edge sets that split a part.

All bonds of up to three edges can be listed, so budgets of up to three are proven.
"""

import numpy as np

from consensus_sim import Problem
from consensus_sim.searching import Bonds
from consensus_sim_builtin.adversaries.splits.splits import Splits
from consensus_sim_builtin.arrays import Ints, Mask

_LARGEST_BOND = 3
_LISTING_COST = 7
"""Listing the bonds of one and two edges takes this many times as long as finding the parts."""
_LOOK_UP_COST = 2
"""The nanoseconds for each pair of edges, in the search for bonds of three."""


class EdgeSplits(Splits):
    """The moves and the proof for the worst split by cut edges."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._is_complete = True
        self._visited: set[frozenset[int]] = set()

    def prove(self, work: float) -> bool:
        if self.size > _LARGEST_BOND:
            return False
        self.allowance = self.work + work
        self._is_complete = True
        self._branch([])
        return self._is_complete

    def _branch(self, cut: list[int]) -> None:
        """Branch on the bonds within the main part, since any better cut must split that part."""
        self._visited.add(frozenset(cut))
        severed = self.consider(cut).gain
        if len(cut) == self.size:
            return
        listed, main = self._bonds(cut, self.size - len(cut))
        bonds = [bond for of_a_size, _ in listed for bond in of_a_size]
        bounds = severed + np.concatenate(self._bounds(listed, main, self.size - len(cut)))
        for place in np.argsort(-bounds, kind="stable"):
            if bounds[place] <= self.best.gain:
                break
            if self.is_done:
                self._is_complete = False
                break
            if frozenset(longer := [*cut, *bonds[place].tolist()]) not in self._visited:
                self._branch(longer)

    def _bounds(self, listed: list[tuple[Ints, Ints]], main: int, room: int) -> list[Ints]:
        """Return, for each bond, the most that a cut which begins with it severs of `main` nodes.

        `room` is the number of edges left to cut. A cut severs at most the sum of what its bonds
        sever. Its first bond is taken to be that of most edges, or the bridge that severs most.
        """
        most = [int(sides.max(initial=0)) for _, sides in listed]
        has_leaders = bool(self.problem.network.leaders)
        bounds = []
        for size, (_, sides) in enumerate(listed, 1):
            left = room - size
            further = sides if size == 1 else most[0]
            # A third edge in series helps only if some pair severs a third of the main part.
            if size == 2 and 3 * most[1] >= main and not has_leaders:
                further = max(most[:2])
            bound = sides + left * further
            if not has_leaders:  # Each further edge makes at most one more piece.
                largest = np.maximum((main - sides) / (left + 1), main / (left + 2))
                bound = np.minimum(bound, main - np.ceil(largest).astype(np.intp))
            bounds.append(bound)
        return bounds

    def _best_addition(self, cut: list[int], barred: int | None) -> list[int]:
        # Bonds of three take long to list, so after the first one the seeds supply them.
        listed, _ = self._bonds(cut, min(self.size - len(cut), 2 if cut else _LARGEST_BOND))
        best: tuple[float, list[int]] = 0, []
        for bonds, sides in listed:
            worth = sides / self.problem.prices[bonds].sum(axis=1) * (bonds != barred).all(axis=1)
            if worth.max(initial=0) > best[0]:
                best = worth.max(), bonds[worth.argmax()].tolist()
        return best[1]

    def _around(self, inside: Mask) -> Mask:
        return np.asarray(inside[self.problem.network.edges].sum(axis=1) == 1)

    def _bonds(self, cut: list[int], largest: int) -> tuple[list[tuple[Ints, Ints]], int]:
        """Return each size's affordable bonds with what they sever, and the main part's size."""
        problem = self.problem
        main = self.main_part(cut)
        edges = np.flatnonzero(problem.affordable(cut) & problem.network.edges_among(main))
        self.work += _LISTING_COST * self.parts_cost
        if largest == _LARGEST_BOND:
            self.work += _LOOK_UP_COST * len(edges) ** 2 / 2
        found = Bonds(problem.network, problem.kept(cut), edges)
        listed = []
        for size in range(1, largest + 1):
            bonds = found.of_size(size, problem.out_of_time)
            bonds = bonds[problem.prices[bonds].sum(axis=1) <= problem.funds - problem.spent(cut)]
            listed.append((bonds, found.severed(bonds)))
            self.work += len(bonds) * self.parts_cost / problem.network.edge_count
        self._is_complete &= found.is_complete
        return listed, int(main.sum())
