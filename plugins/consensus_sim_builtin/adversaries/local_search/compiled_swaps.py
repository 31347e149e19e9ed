"""The climb of `TableSwaps` and then a tabu search, in compiled code, for edges without costs."""

import numpy as np
from numpy.random import Generator

from consensus_sim import Problem, Updates, compiled
from consensus_sim.searching import BETTER, Found, Neighbourhood, Start
from consensus_sim_builtin.adversaries.local_search import swap_loops
from consensus_sim_builtin.adversaries.local_search.swap_loops import NONE, SMALLEST_PIVOT
from consensus_sim_builtin.adversaries.local_search.table_swaps import CALL_COST, START_COST
from consensus_sim_builtin.arrays import Ints

_DETOUR_CHANCE = 0.7
_DETOUR_SHARES = (-0.25, 0.2)
"""A detour changes the budget by a random share of it within this range."""


class CompiledSwaps(Neighbourhood):
    """Climbs among the places in `pool`, some ten times as quickly as `TableSwaps`.

    At that speed a short tabu search from each local optimum pays. It finds the changes that need
    several swaps before they gain, such as moving a boundary. It ends after `patience` moves
    in a row without a better cut.

    Most restarts of a tabu search first take a *detour*: a climb at a larger or a smaller budget
    (Glover's strategic oscillation). A larger one has room to complete a new boundary before an
    old one is given up, and a smaller one drops a whole group of edges that only gain together.

    Only the form's first term, which a cut raises, is updated. What an edge takes from the other
    term is small and local, and is treated as the same in every cut.
    """

    promising = 0.9

    def __init__(
        self, problem: Problem, updates: Updates, pool: Ints, patience: int, rng: Generator
    ) -> None:
        super().__init__(problem, problem.capacity, updates.baseline)
        size = len(pool)
        self._updates = updates
        self._places = pool
        self._patience = patience
        self._rng = rng
        self._members = {place: member for member, place in enumerate(pool.tolist())}
        self._squares = updates.scales[0] * updates.squares[0, pool]
        self._pivots = updates.pivots[0, pool]
        labels = np.empty((0, size), np.uint64)
        series = np.arange(size)
        if updates.labels is not None:
            labels = updates.labels[:, pool]
            series = np.unique(labels[0], return_inverse=True)[1]
        self._pool = swap_loops.EdgePool(
            couplings=np.empty((size, size)),
            overlaps=np.empty((size, size)),
            known=np.zeros(size, bool),
            penalties=-updates.scales[1:] @ (updates.squares / updates.pivots.clip(1))[1:, pool],
            labels=np.ascontiguousarray(labels),
            series=series,
        )
        self._loop = compiled(
            swap_loops.climb, self._pool, self._state([], self.size), 0, 0, 0.0, 0
        )

    def filled(self, places: list[int], barred: int | None = None) -> Found:
        return self.climb(Start(places, []))

    def climb(self, start: Start) -> Found:
        """Climb and search from the start, ignoring any of its places that are outside the pool."""
        fixed = sum(place in self._members for place in start.fixed)
        cut = [*start.fixed, *start.others]
        members = [self._members[place] for place in cut if place in self._members]
        detour = self._detour_budget(start)
        state = self._state(members, max(self.size, detour))
        # Ten times BETTER, since these updates gather more rounding error than a new table has.
        scale = self._updates.baseline + state.squares[members].sum()
        threshold = 10 * (BETTER - 1) * scale
        if detour != self.size:
            self._run(state, detour, fixed, threshold, 0)
        optimum = frozenset(self._run(state, self.size, fixed, threshold, 0))
        end = self._ends.get(optimum)  # A second tabu search from there would find the same.
        if end is None:
            members = self._run(state, self.size, fixed, threshold, self._patience)
            end = Found(self._gain(members), self._places[members].tolist())
            self._ends[optimum] = end
            # A move that was tabu may improve on a new best cut, so a strong one climbs again.
            if self.is_promising(end) and optimum != set(members):
                end = self._ends[optimum] = self.climb(Start([], end.places))
        each_entry = 12 + 1.3 * int(state.steps[0])
        self.work += START_COST + 2 * CALL_COST + state.response.size * each_entry
        return end

    def _detour_budget(self, start: Start) -> int:
        """Return the budget of the first climb. Only a start that changes a parent has detours."""
        if self._patience and start.fixed and start.others and self._rng.random() < _DETOUR_CHANCE:
            return round(self.size * (1 + self._rng.uniform(*_DETOUR_SHARES)))
        return self.size

    def _run(
        self, state: swap_loops.State, budget: int, fixed: int, threshold: float, patience: int
    ) -> list[int]:
        """Run the compiled loop, fetching the rows that it asks for, and return its best cut."""
        arguments = self._pool, state, budget, fixed, threshold, patience
        while (missing := self._loop(*arguments)) != NONE:
            self._fetch([missing])
        members: list[int] = state.best_slots[state.best_slots != NONE].tolist()
        return members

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
            self.work += CALL_COST + updates.rows_cost(places)
            pool.couplings[new] = updates.rows(places)[0][:, self._places]
            pool.overlaps[new] = updates.scales[0] * updates.overlaps(places)[0][:, self._places]
            pool.known[new] = True

    def _state(self, members: list[int], budget: int) -> swap_loops.State:
        """Build the loop's state from scratch, so that no rounding error passes between climbs."""
        self._fetch(members)
        count = len(members)
        size = len(self._places)
        slots = np.full(max(count, budget), NONE)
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
            steps=np.zeros(2, np.intp),
            best_slots=slots.copy(),
            shortfall=np.zeros(1),
            hurdles=self._pool.penalties.copy(),
            held_until=np.zeros(len(slots), np.intp),
        )
