"""Climbing from a cut by the best addition, removal or swap, until none helps.

A climber works on *places* of its `updates`, and counts its work in nanoseconds, by estimate.
"""

from typing import NamedTuple

import numpy as np

from consensus_sim import Problem, Updates, compiled
from consensus_sim_builtin.adversaries.local_search import swap_loops
from consensus_sim_builtin.adversaries.local_search.swap_loops import NONE, SMALLEST_PIVOT
from consensus_sim_builtin.arrays import Floats, Ints

BETTER = 1 + 1e-10
"""A value must be higher by this factor to count, which keeps ties from being searched."""

_CALL = 1e5
"""What a few dozen NumPy calls take, however small the arrays."""
_PROMISING = 0.9
"""Exchanges are tried only on a cut with this share of the highest gain so far."""


class Climbed(NamedTuple):
    gain: float
    places: list[int]


class TableClimber:
    """Exact, from a new table of all swaps at each step."""

    def __init__(self, problem: Problem, updates: Updates) -> None:
        self.work = 0.0
        self._problem = problem
        self._updates = updates
        self._ends: dict[frozenset[int], Climbed] = {}

    def climb(self, cut: list[int], fixed: int = 0) -> Climbed:
        """A cut past the budget first loses its least useful places, other than the first few."""
        budget = self._problem.capacity
        cut = self._pruned(cut, fixed)
        path = []
        for _ in range(_most_moves(budget)):
            key = frozenset(cut)
            if key in self._ends:  # It leads where it led before.
                end = self._ends[key]
                break
            path.append(key)
            self.work += self._updates.rows_cost(cut)
            dropped, added = self._updates.swaps(cut)
            self.work += _table_cost(added)
            end = Climbed(dropped[-1] - self._updates.baseline, cut)
            moves = added if len(cut) < budget else added[:-1]
            if _is_local_optimum(dropped, moves) or self._problem.out_of_time():
                break
            cut = _moved(cut, dropped, moves)
        self._ends.update(dict.fromkeys(path, end))
        return end

    def _pruned(self, cut: list[int], fixed: int) -> list[int]:
        self.work += _CALL
        while (excess := len(cut) - self._problem.capacity) > 0:
            self.work += _CALL + self._updates.rows_cost(cut)
            least_missed = np.argsort(-self._updates.drops_of(cut)[fixed:-1])
            gone = set(fixed + least_missed[: (excess + 1) // 2])
            cut = [place for k, place in enumerate(cut) if k not in gone]
        return cut


class PricedClimber:
    """For edges with costs. Besides swaps, it gives up one edge for several cheaper ones."""

    def __init__(self, problem: Problem, updates: Updates) -> None:
        assert problem.costs is not None
        self.work = 0.0
        self._problem = problem
        self._updates = updates
        self._prices = problem.costs[updates.edges]
        self._cheapest = self._prices.min(initial=np.inf)
        self._highest = 0.0

    def climb(self, cut: list[int], fixed: int = 0) -> Climbed:
        """A cut past the funds first loses what is least missed for its cost."""
        end = self._swapped(self._filled(self._pruned(cut, fixed)))
        for _ in range(_most_moves(self._problem.capacity)):
            if end.gain < _PROMISING * self._highest or self._problem.out_of_time():
                break
            self._highest = max(self._highest, end.gain)
            better = self._exchanged(end)
            if not better:
                break
            end = self._swapped(better)
        return end

    def _exchanged(self, end: Climbed) -> list[int]:
        """The first better cut that gives up one place for others; empty if there is none."""
        for out in sorted(end.places, key=lambda place: -self._prices[place]):
            rest = [place for place in end.places if place != out]
            if self._left(rest) < 2 * self._cheapest:
                break
            other = self._filled(rest, barred=out)
            if self._updates.drops_of(other)[-1] > (self._updates.baseline + end.gain) * BETTER:
                return other
        return []

    def _swapped(self, cut: list[int]) -> Climbed:
        for _ in range(_most_moves(self._problem.capacity)):
            dropped, table = self._table(cut)
            end = Climbed(dropped[-1] - self._updates.baseline, cut)
            if _is_local_optimum(dropped, table) or self._problem.out_of_time():
                break
            cut = _moved(cut, dropped, table)
        return end

    def _filled(self, cut: list[int], barred: int | None = None) -> list[int]:
        """Add what gains most for its cost, again and again."""
        while self._left(cut) >= self._cheapest and len(cut) < self._problem.capacity:
            dropped, table = self._table(cut)
            bargains = (table[-1] - dropped[-1] * BETTER) / self._prices
            if barred is not None:
                bargains[barred] = -np.inf
            if bargains.max() <= 0:
                break
            cut = [*cut, int(bargains.argmax())]
        return cut

    def _pruned(self, cut: list[int], fixed: int) -> list[int]:
        self.work += _CALL
        while self._left(cut) < 0:
            self.work += _CALL + self._updates.rows_cost(cut)
            dropped = self._updates.drops_of(cut)
            missed = (dropped[-1] - dropped[:-1]) / self._prices[cut]
            first = fixed if fixed < len(cut) else 0
            out = first + int(missed[first:].argmin())
            cut = [*cut[:out], *cut[out + 1 :]]
        return cut

    def _table(self, cut: list[int]) -> tuple[Floats, Floats]:
        """`swaps`, without those that cannot be paid for."""
        self.work += self._updates.rows_cost(cut)
        dropped, table = self._updates.swaps(cut)
        self.work += _table_cost(table)
        refunds = np.append(self._prices[cut], 0)
        table[self._prices > self._left(cut) + refunds[:, None]] = -np.inf
        return dropped, table

    def _left(self, cut: list[int]) -> float:
        return float(self._problem.funds - self._prices[cut].sum())


def _most_moves(budget: int) -> int:
    """Of one climb, which rounding could otherwise send round in a circle."""
    return 4 * budget + 10


def _is_local_optimum(dropped: Floats, moves: Floats) -> bool:
    return bool(max(moves.max(initial=0), dropped.max()) <= dropped[-1] * BETTER)


def _table_cost(table: Floats) -> float:
    return 1.5 * _CALL + table.size * (25 + (len(table) - 1) / 4)


def _moved(cut: list[int], dropped: Floats, moves: Floats) -> list[int]:
    """The cut after its best addition, swap or removal."""
    if moves.max(initial=0) > dropped.max() * BETTER:
        out, place = divmod(int(moves.argmax()), moves.shape[1])
        return [*cut[:out], *cut[out + 1 :], place]
    out = int(dropped.argmax())
    return [*cut[:out], *cut[out + 1 :]]


class CompiledClimber:
    """Some ten times as quick, among a pool of the places.

    It follows the first term, which a cut raises. What an edge takes from the other term is small
    and local, and is taken to be the same in every cut.
    """

    def __init__(self, problem: Problem, updates: Updates, pool: Ints) -> None:
        size = len(pool)
        self.work = 0.0
        self._budget = problem.capacity
        self._updates = updates
        self._places = pool
        self._members = {place: member for member, place in enumerate(pool.tolist())}
        self._squares = updates.scales[0] * updates.squares[0, pool]
        self._pivots = updates.pivots[0, pool]
        labels = np.empty((0, size), np.uint64)
        if updates.labels is not None:
            labels = updates.labels[:, pool]
        self._pool = swap_loops.Pool(
            couplings=np.empty((size, size)),
            overlaps=np.empty((size, size)),
            known=np.zeros(size, bool),
            penalties=-updates.scales[1:] @ (updates.squares / updates.pivots.clip(1))[1:, pool],
            labels=np.ascontiguousarray(labels),
        )
        self._loop = compiled(swap_loops.climb, self._pool, self._state([]), 0, 0, 0.0)

    def climb(self, cut: list[int], fixed: int = 0) -> Climbed:
        """As `TableClimber.climb`. Places outside the pool are left out."""
        fixed = sum(place in self._members for place in cut[:fixed])
        members = [self._members[place] for place in cut if place in self._members]
        state = self._state(members)
        # Ten times BETTER, since these updates gather more rounding error than a new table has.
        scale = self._updates.baseline + state.squares[members].sum()
        threshold = 10 * (BETTER - 1) * scale
        while (missing := self._loop(self._pool, state, self._budget, fixed, threshold)) != NONE:
            self._fetch([missing])
        self.work += 3 * _CALL + state.response.size * (12 + 1.5 * int(state.steps[0]))
        members = state.slots[state.slots != NONE].tolist()
        return Climbed(self._gain(members), self._places[members].tolist())

    def _gain(self, members: list[int]) -> float:
        block = np.ix_(members, members)
        room = (1 + SMALLEST_PIVOT) * np.eye(len(members)) - self._pool.couplings[block]
        first = np.linalg.solve(room, self._pool.overlaps[block]).trace()
        return float(first - self._pool.penalties[members].sum())

    def _fetch(self, members: list[int]) -> None:
        updates = self._updates
        pool = self._pool
        if new := [member for member in members if not pool.known[member]]:
            places = self._places[new].tolist()
            self.work += _CALL + updates.rows_cost(places)
            pool.couplings[new] = updates.rows(places)[0][:, self._places]
            pool.overlaps[new] = updates.scales[0] * updates.overlaps(places)[0][:, self._places]
            pool.known[new] = True

    def _state(self, members: list[int]) -> swap_loops.State:
        """From scratch, so that no rounding error passes from one climb to the next."""
        self._fetch(members)
        count = len(members)
        size = len(self._places)
        slots = np.full(max(count, self._budget), NONE)
        slots[:count] = members
        rows = self._pool.couplings[members]
        overlaps = self._pool.overlaps[members]
        inverse = np.zeros((len(slots), count))
        inverse[:count] = np.linalg.inv((1 + SMALLEST_PIVOT) * np.eye(count) - rows[:, members])
        response = inverse @ rows
        reached = overlaps[:, members] @ response[:count]
        reached += overlaps  # g_a · g'_f
        overlaps += reached
        return swap_loops.State(
            slots=slots,
            response=response,
            crossed=inverse @ reached,
            squares=self._squares + np.einsum("af,af->f", response[:count], overlaps),
            pivots=self._pivots - np.einsum("af,af->f", response[:count], rows),
            bits=np.empty((len(self._pool.labels) + len(slots) // 64 + 1, size), np.uint64),
            numbers=np.empty((2, size)),
            masks=np.empty((1, size), np.uint64),
            steps=np.zeros(1, np.intp),
        )
