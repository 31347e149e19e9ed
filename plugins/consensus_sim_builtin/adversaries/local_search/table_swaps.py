"""The neighbourhood of a search by low-rank updates: the best addition, removal or swap."""

from collections.abc import Iterable

import numpy as np

from consensus_sim import Problem
from consensus_sim.searching import BETTER, Found, Neighbourhood, Start, Swaps
from consensus_sim_builtin.arrays import Floats

CALL_COST = 1e5
"""The nanoseconds that a few dozen NumPy calls take, however small the arrays."""
START_COST = 3 * CALL_COST
"""The nanoseconds that it takes to make a start for a climb."""


class TableSwaps(Neighbourhood):
    """Takes the best move in a new table at each step. One costly item may also go for several."""

    promising = 0.9

    def __init__(self, problem: Problem, swaps: Swaps) -> None:
        super().__init__(problem, problem.capacity, swaps.baseline)
        self._swaps = swaps
        self._prices = problem.prices[swaps.items]
        self._cheapest = self._prices.min(initial=np.inf)
        self._latest: tuple[list[int], Floats, Floats] | None = None

    def begun(self, start: Start) -> Found:
        """Trim the start to the budget, dropping the least gain per price first, and fill it."""
        cut = [*start.fixed, *start.others]
        self.work += START_COST
        while (excess := -self._left(cut)) > 0:
            self.work += CALL_COST + self._swaps.rows_cost(cut)
            dropped = self._swaps.drops_of(cut)
            missed = (dropped[-1] - dropped[:-1]) / self._prices[cut]
            is_fixed = [place in start.fixed for place in cut]
            order = np.lexsort((missed, is_fixed, np.isinf(missed)))
            # Where any part of a cut is legal, half of the excess can go at once.
            paid_back = np.cumsum(self._prices[cut][order]) >= excess / 2
            gone = order[: paid_back.argmax() + 1 if self.problem.target.is_hereditary else 1]
            cut = np.delete(cut, gone).tolist()
        return self.filled(cut)

    def filled(self, places: list[int], barred: int | None = None) -> Found:
        """Add what gains most for its price, again and again."""
        while self._left(places) >= self._cheapest and len(places) < self.size:
            bargains = self._additions(places) / self._prices
            if barred is not None:
                bargains[barred] = -np.inf
            if not bargains.max() > 0 or self.problem.out_of_time():
                break
            places = [*places, int(bargains.argmax())]
        return Found(self._value(places) - self.baseline, places)

    def improved(self, found: Found) -> Found | None:
        cut = found.places
        dropped, table = self._table(cut)
        best = max(table.max(initial=0), dropped.max())
        if not best > dropped[-1] * BETTER:
            return super().improved(found)
        if best > dropped.max() * BETTER:
            out, place = divmod(int(table.argmax()), table.shape[1])
            return Found(best - self.baseline, [*cut[:out], *cut[out + 1 :], place])
        out = int(dropped.argmax())
        return Found(dropped[out] - self.baseline, [*cut[:out], *cut[out + 1 :]])

    def exchangeable(self, places: list[int]) -> Iterable[int]:
        """Return the positions of the items whose price would buy two others, costliest first."""
        refunds = self._prices[places]
        is_legal = np.isfinite(self._table(places)[0][:-1])
        is_worth_it = is_legal & (self._left(places) + refunds >= 2 * self._cheapest)
        order = np.argsort(-refunds, kind="stable")
        return [] if self.problem.costs is None else list(order[is_worth_it[order]])

    def _value(self, cut: list[int]) -> float:
        return float(self._table(cut)[0][-1])

    def _additions(self, cut: list[int]) -> Floats:
        """Return what each place would add to the cut, less a margin for rounding."""
        dropped, table = self._table(cut)
        return np.asarray(table[-1] - dropped[-1] * BETTER)

    def _table(self, cut: list[int]) -> tuple[Floats, Floats]:
        """Return `Swaps.swaps` for the cut, with −inf for the moves that exceed the budget."""
        if self._latest is None or self._latest[0] != cut:
            self.work += self._swaps.swaps_cost(cut)
            dropped, table = self._swaps.swaps(cut)
            if self.problem.costs is not None:
                refunds = np.append(self._prices[cut], 0)
                table[self._prices > self._left(cut) + refunds[:, None]] = -np.inf
            if len(cut) >= self.size:
                table[-1] = -np.inf
            self._latest = cut, dropped, table
        return self._latest[1:]

    def _left(self, cut: list[int]) -> float:
        return float(self.problem.purse - self._prices[cut].sum())
