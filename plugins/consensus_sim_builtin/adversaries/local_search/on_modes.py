"""Local search under the worst start, where the value is an eigenvalue's and has no updates.

Hold the start at a cut's slowest mode, and the problem is quadratic. Whatever beats the cut there
has a slower mode still, so the two steps can take turns.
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
    """Climb from each cut on its own mode, in turns. With `work`, restart on the first mode too."""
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
            search = EdgeSearch(problem.held_at(cut), rng, found.append)
            search.climb_from([cut])
            if work and not turn:
                search.explore(work)
                best.steps += search.restarts
                alternate(best, search.cuts()[1:], rng)
            if not found or problem.value(found[-1]) <= before * BETTER:
                break
            cut = found[-1]
            best.offer(cut)
