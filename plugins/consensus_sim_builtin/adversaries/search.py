"""The default adversary."""

import math
from dataclasses import replace
from itertools import zip_longest
from typing import Annotated

from annotated_types import Gt
from numpy.random import Generator

from consensus_sim import Attack, Cut, Problem
from consensus_sim_builtin.adversaries import sizes
from consensus_sim_builtin.adversaries.greedy import greedy
from consensus_sim_builtin.adversaries.incumbent import SECOND, Incumbent
from consensus_sim_builtin.adversaries.iterative import iterative
from consensus_sim_builtin.adversaries.local_search.coarsening import coarsen
from consensus_sim_builtin.adversaries.local_search.on_edges import EdgeSearch
from consensus_sim_builtin.adversaries.local_search.on_modes import alternate
from consensus_sim_builtin.adversaries.local_search.on_nodes import NodeSearch
from consensus_sim_builtin.adversaries.local_search.on_values import search_by_values
from consensus_sim_builtin.adversaries.local_search.seeds.closed_sets import closing_cuts
from consensus_sim_builtin.adversaries.local_search.seeds.vertex_cuts import VertexCuts
from consensus_sim_builtin.adversaries.local_search.seeds.weak_attachments import weakening_losses
from consensus_sim_builtin.adversaries.potential import potential
from consensus_sim_builtin.adversaries.proof.prover import Prover

_WORK = 2.0 * SECOND
"""The work for restarts at an effort of 1, on a problem of ordinary size."""
_HINTED_EFFORT = 0.1
"""The factor on the effort if there are hints, since a similar problem has just been solved."""
_SHIFTING_SHARE = 2.5
"""Under the worst start: the extra work on shifting boundaries, to which one mode is sensitive."""
_FIXED_MODE_SHARE = 0.6
"""Under the worst start: the extra work with the start fixed at the best cut's slowest mode."""
_FOLLOWED_CUTS = 150
"""Under the worst start, the most cuts whose own slowest mode is followed, at an effort of 1."""
_ANALOGUE_SHARE = 0.35
"""Without low-rank updates: the extra work on searching `problem.analogue`, which has them."""
_NODE_SHARE = 3.5
"""A climb among nodes takes longer than one among edges, so their search gets more work."""
_WEAKENING_STARTS = 2
_MOST_PIECES = 40
_FLOW_WORK = 2e6
"""The edges that the minimum cuts in search of a diverging cut may visit, in all."""
_FLOW_OVERHEAD = 500
"""Setting up a minimum cut takes as long as visiting this many edges."""
_ORDINARY_SIZE = 300
"""Below this budget × √edges, a problem gets less work in proportion."""
_ORDINARY_BUDGET = 10
_MOST_WORK_FACTOR = 3.3
"""Above _ORDINARY_BUDGET the work grows in proportion to the budget, up to this factor."""


def search(problem: Problem, rng: Generator, *, effort: Annotated[float, Gt(0)] = 1.0) -> Attack:
    """Improve on iterative, potential and greedy by swaps from small cuts; prove it if cheap.

    `effort` scales the work, which is counted and not timed, so that a seed gives one answer.
    """
    best = Incumbent(problem)
    prover = Prover(best)
    with best.interruptible():
        if problem.specialist:
            prover.ask_the_specialist(rng, effort, until_proven=False)
            prover.prove_if_cheap(effort * SECOND)
        else:
            improve(best, prover, rng, effort)
    return best.attack(prover.is_optimal)


def improve(best: Incumbent, prover: Prover, rng: Generator, effort: float) -> None:
    """Improve `best` by the strongest method that the objective allows."""
    problem = best.problem
    flows = int(effort * _FLOW_WORK / (problem.network.edge_count + _FLOW_OVERHEAD))
    prover.look_for_divergence(flows)
    if problem.hints:
        effort *= _HINTED_EFFORT
    if problem.has_updates:
        _by_updates(best, prover, rng, effort)
    elif not prover.prove_if_cheap(_WORK * max(1, effort)):
        starts = _first_cuts(best, prover, rng)
        if problem.has_swaps and not (best.diverges or problem.out_of_time()):
            starts = _by_node_swaps(best, starts, rng, effort)
        if not problem.has_swaps or problem.has_modes:
            _by_values(best, starts, rng, effort)


def _by_node_swaps(best: Incumbent, starts: list[Cut], rng: Generator, effort: float) -> list[Cut]:
    """Search by swapping nodes in the surrogate problem, and return the best cut of each kind."""
    problem = best.problem
    nodes = NodeSearch(problem.surrogate, rng, best.offer)
    if not problem.hints:
        starts += weakening_losses(problem, rng)[:_WEAKENING_STARTS]
    nodes.climb_from(starts or [()])
    nodes.explore(effort * min(1, _work_factor(problem, is_dense=False)) * _WORK * _NODE_SHARE)
    best.steps += nodes.restarts
    return nodes.cuts()


def _by_values(best: Incumbent, starts: list[Cut], rng: Generator, effort: float) -> None:
    problem = best.problem
    pieces: list[Cut] = []
    is_resistive = problem.is_timed or problem.has_quick_gains
    if is_resistive and not (problem.has_swaps or problem.hints or problem.out_of_time()):
        suggested, pieces = _from_the_analogue(problem, rng, effort)
        starts += _interleaved(suggested, closing_cuts(problem, rng))
    plan = best if problem.surrogate is problem else Incumbent(problem.surrogate)
    search_by_values(plan, starts, pieces, rng, effort * _WORK)
    best.offer(plan.cut)


def _from_the_analogue(
    problem: Problem, rng: Generator, effort: float
) -> tuple[list[Cut], list[Cut]]:
    """Search the analogue, and return its strong cuts and its seeds as legal cuts of `problem`."""
    analogue = replace(problem.analogue, budget=min(problem.capacity, problem.MAX_UPDATES))
    if not (analogue.capacity and 0 < analogue.value() < math.inf):
        return [], []
    work = effort * min(1, _work_factor(analogue, is_dense=False)) * _WORK * _ANALOGUE_SHARE
    edges = EdgeSearch(analogue, rng, lambda cut: None, is_a_guide=True)
    edges.climb_from([tuple(greedy(analogue, rng).cut)])
    edges.explore(work)
    cuts = [problem.cover(cut, rng) for cut in edges.cuts()]
    pieces = [problem.cover(piece, rng) for piece in edges.pieces()[:_MOST_PIECES]]
    if problem.noun == "node":
        seeds = VertexCuts(problem, rng).near([()], 2 * work)[:_MOST_PIECES]
        found = [problem.top_edges(problem.mask(seed) * 1.0) for seed in seeds]
        cuts = _interleaved(weakening_losses(problem, rng), cuts, found)
        pieces = _interleaved(pieces, found)
    return cuts, pieces


def _interleaved(*kinds: list[Cut]) -> list[Cut]:
    return [cut for cuts in zip_longest(*kinds) for cut in cuts if cut]


def _by_updates(best: Incumbent, prover: Prover, rng: Generator, effort: float) -> None:
    problem = best.problem
    starts = _first_cuts(best, prover, rng)
    if problem.capacity > problem.MAX_UPDATES:
        best.notes.append(
            f"A budget over {problem.MAX_UPDATES:,} is too large for a local search, "
            "so the cut is the better of iterative's and potential's."
        )
        return
    if prover.is_done or problem.out_of_time():
        return
    if _is_huge(problem) and _on_a_coarse_copy(best, rng, effort):
        return
    edges = EdgeSearch(problem.surrogate, rng, best.offer, is_a_guide=problem.has_modes)
    edges.climb_from(starts)
    if problem.has_modes:
        alternate(best, [best.cut], rng)
    if prover.prove_if_cheap(SECOND / 2 if prover.is_dense else SECOND / 10):
        return
    work = effort * _work_factor(problem, prover.is_dense) * _WORK
    edges.explore(work)
    if problem.has_modes:
        followed = math.ceil(effort * _FOLLOWED_CUTS)
        alternate(best, edges.cuts()[:followed], rng)
        edges.shift_boundaries(min(work * _SHIFTING_SHARE, effort * _WORK))
        alternate(best, edges.cuts()[:followed], rng)
        alternate(best, [best.cut], rng, work * _FIXED_MODE_SHARE)
    best.steps += edges.restarts
    prover.prove_if_cheap(effort * SECOND / 2)


def _on_a_coarse_copy(best: Incumbent, rng: Generator, effort: float) -> bool:
    """Search a coarse copy. Return False if it is still huge, as it is round large hubs."""
    problem = best.problem
    coarse, edges = coarsen(problem.held_at(best.cut) if problem.has_modes else problem, rng)
    if _is_huge(coarse):
        return False
    found = search(coarse, rng, effort=effort)
    best.steps += found.iterations or 0
    best.offer(edges[list(found.cut)].tolist())
    return True


def _first_cuts(best: Incumbent, prover: Prover, rng: Generator) -> list[Cut]:
    """Return the hints and the cuts of the quick rules. The first rule runs even out of time."""
    problem = best.problem
    rules = [iterative] if problem.has_gradient else []
    if problem.has_updates and not (problem.hints or _is_huge(problem)):
        if problem.has_potential:
            rules.append(potential)
        if problem.capacity <= problem.MAX_UPDATES:
            rules.append(greedy)
    elif problem.has_quick_gains and not (problem.has_updates or problem.hints):
        rules = [greedy]
    cuts = list(problem.hints)
    for rule in rules:
        if not prover.is_done and (rule is rules[0] or not problem.out_of_time()):
            cuts.append(tuple(rule(problem, rng).cut))
            best.offer(cuts[-1])
    return cuts


def _is_huge(problem: Problem) -> bool:
    return problem.network.node_count > sizes.COARSENED_NODES


def _work_factor(problem: Problem, is_dense: bool) -> float:
    """Return the factor on the work, which follows the likely number of local optima."""
    size = min(1, problem.capacity * math.sqrt(problem.network.edge_count) / _ORDINARY_SIZE)
    if problem.sees_all_edges and not is_dense:
        size *= min(max(problem.capacity / _ORDINARY_BUDGET, 1), _MOST_WORK_FACTOR)
    return size
