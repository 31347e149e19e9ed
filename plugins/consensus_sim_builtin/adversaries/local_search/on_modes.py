"""Local search under the worst start, where the value depends on λ₂ and has no low-rank updates.

With the start fixed at a cut's slowest mode, the problem is quadratic. A cut that is better for
that start has a slower mode still, so the search alternates between finding the mode and the cut.
"""

from collections.abc import Sequence

from numpy.random import Generator

from consensus_sim import Cut
from consensus_sim.searching import BETTER
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.adversaries.local_search.on_edges import EdgeSearch

_MOST_TURNS = 8
"""The mode hardly moves after the first two or three."""


def alternate(best: Incumbent, cuts: Sequence[Cut], rng: Generator, work: float = 0) -> None:
    """From each cut, alternate between fixing its slowest mode and climbing for that start.

    With `work`, also spend that much on restarts for each cut's first mode.
    """
    problem = best.problem
    seen = set()
    for cut in cuts:
        for turn in range(_MOST_TURNS):
            if cut in seen or problem.out_of_time() or problem.splits(cut):
                break
            seen.add(cut)
            best.offer(cut)
            before = problem.value(cut)
            found: list[Cut] = []
            search = EdgeSearch(problem.held_at(cut), rng, found.append, is_a_guide=True)
            search.climb_from([cut])
            if work and not turn:
                search.explore(work)
                best.steps += search.restarts
                alternate(best, search.cuts()[1:], rng)
            if not found or problem.value(found[-1]) <= before * BETTER:
                break
            cut = found[-1]
            best.offer(cut)
