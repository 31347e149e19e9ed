"""Local search without a table of swaps: on values, with a gradient or gains if there are any."""

from collections.abc import Iterator, Sequence
from itertools import chain

from numpy.random import Generator

from consensus_sim import Cut
from consensus_sim.searching import LocalSearch, Start
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.adversaries.local_search.seeds.closed_sets import listening_boundaries
from consensus_sim_builtin.adversaries.local_search.seeds.regions import region_boundaries
from consensus_sim_builtin.adversaries.local_search.value_moves import ValueMoves

_MOST_PASSES = 40
"""On a small network, more than this many greedy passes find nothing new."""
_FIRST_PASS = 8
"""Without quick gains, the first greedy passes may take this many times the work."""
_STARTS_SHARE = 0.4
_FEWEST_PASSES = 3
_GAINS_SHARE = 1.5
"""With quick gains, the factor on the work: once for the first passes, and once for restarts."""
_PIECES_SHARE = 0.25
_ATTEMPT_SHARE = 0.25
"""The share of the work that one restart may take."""
_REGION_STEP = 0.25
"""Growing a region by a node costs about this share of a value, so large ones are rare."""


def search_by_values(
    best: Incumbent, starts: Sequence[Cut], seeds: Sequence[Cut], rng: Generator, work: float
) -> None:
    """Build cuts greedily, then rebuild them from parts of good ones, for about `work`.

    Every other restart includes a small boundary less one edge, whose edges may be strong together
    though none is alone. `seeds` are such boundaries, and more come from random regions.
    """
    problem = best.problem
    moves = ValueMoves(best, rng)
    search = LocalSearch(problem.capacity, rng)
    first = work * (_GAINS_SHARE if problem.has_quick_gains else _FIRST_PASS)
    ranked = moves.ranked(starts, first * _STARTS_SHARE)
    passes = max(_FEWEST_PASSES, int(work / moves.pass_cost)) if problem.has_gradient else 1
    first_cuts = ranked[:1] if problem.hints else [*ranked[: passes - 1], ()]
    moves.filling_work = work if problem.hints else first / passes / min(passes, _FEWEST_PASSES)
    end = moves.work + first
    for cut in first_cuts:
        if moves.work < end and not moves.must_stop:
            search.climb_from(moves, list(cut), end - moves.work)

    if problem.has_quick_gains:
        work *= _GAINS_SHARE
    work = min(work, _MOST_PASSES * problem.capacity * moves.pass_cost)
    if work < moves.least_pass_cost:
        return
    pieces = moves.ranked(_pieces(moves, seeds, rng), work * _PIECES_SHARE)

    def with_a_piece(parent: list[int], done: float) -> Start | None:
        return Start(list(pieces.pop(0)), parent) if pieces and not search.restarts % 2 else None

    def with_any_item(parent: list[int], done: float) -> Start:
        """Add a random item to half of these starts: two may be strong where neither is alone."""
        scores = rng.random(len(problem.removable))
        return Start(list(problem.top_edges(scores, count=(search.restarts + 1) // 2 % 2)), parent)

    moves.filling_work = work * _ATTEMPT_SHARE
    moves.renews = True
    search.restart(moves, [with_a_piece, with_any_item], work * (1 - _PIECES_SHARE))
    best.steps += search.restarts


def _pieces(moves: ValueMoves, seeds: Sequence[Cut], rng: Generator) -> Iterator[Cut]:
    """Yield the seeds, and then legal cuts that cover small boundaries of random regions."""
    yield from seeds
    problem = moves.problem
    # An edge has two ends, and a lost node takes about two edges of a boundary.
    longest = (problem.capacity + 1) * 2 // problem.target.ends(problem.network).shape[1]
    seen = set()
    while not moves.is_done:
        for boundary in chain(region_boundaries(problem, rng), listening_boundaries(problem, rng)):
            moves.work += _REGION_STEP * moves.value_cost
            if len(boundary) <= longest and boundary.tobytes() not in seen:
                seen.add(boundary.tobytes())
                yield problem.cover(boundary, rng)
