"""Finding the worst split: by a proof if affordable, else by local search from minimum cuts."""

import math

from numpy.random import Generator

from consensus_sim import Attack, Cut, Problem
from consensus_sim.searching import LocalSearch, Start
from consensus_sim_builtin.adversaries.incumbent import SECOND, Incumbent
from consensus_sim_builtin.adversaries.local_search.seeds.edge_cuts import EdgeCuts
from consensus_sim_builtin.adversaries.local_search.seeds.vertex_cuts import VertexCuts
from consensus_sim_builtin.adversaries.splits.edge_splits import EdgeSplits
from consensus_sim_builtin.adversaries.splits.node_splits import NodeSplits
from consensus_sim_builtin.adversaries.splits.splits import Splits

_KINDS = {"edge": (EdgeSplits, EdgeCuts), "node": (NodeSplits, VertexCuts)}
_PROOF_WORK = 5 * SECOND
_SEED_WORK = 0.6 * SECOND
_CLIMBING_WORK = 1.2 * SECOND
_PATIENCE = 150
"""The search ends after this many restarts in a row that do not beat the best cut."""


def worst_split(problem: Problem, rng: Generator, effort: float, until_proven: bool) -> Attack:
    kind, minimum_cuts = _KINDS[problem.noun]
    best = Incumbent(problem)
    splits: Splits = kind(problem)
    is_proven = False
    with best.interruptible():
        for hint in filter(problem.is_feasible, problem.hints):
            splits.consider(list(hint))
        splits.filled([])
        is_proven = splits.prove(math.inf if until_proven else effort * _PROOF_WORK)
        if not (is_proven or problem.out_of_time()):
            for boundary in filter(problem.is_feasible, splits.small_boundaries()):
                splits.consider(list(boundary))
            # The minimum cuts are guided by potentials, which need a connected network.
            is_whole = not problem.network.components().any()
            seeds = minimum_cuts(problem, rng).near([()], effort * _SEED_WORK) if is_whole else []
            _search(splits, seeds, rng, effort * _CLIMBING_WORK)
    best.offer(splits.needed(splits.best.places))
    return best.attack(is_proven)


def _search(splits: Splits, seeds: list[Cut], rng: Generator, work: float) -> None:
    """Climb from the seeds. Each is a boundary less one item, which `Splits.filled` adds."""
    search = LocalSearch(splits.size, rng)
    search.climb_from(splits, splits.best.places, work / 4)
    untried = seeds[::-1]

    def next_seed(parent: list[int], done: float) -> Start | None:
        return Start(list(untried.pop()), []) if untried and search.restarts % 3 < 2 else None

    def seed_in_the_parent(parent: list[int], done: float) -> Start:
        any_item = splits.problem.top_edges(rng.random(len(splits.problem.removable)), count=1)
        seed = seeds[int(len(seeds) * rng.random() ** 3)] if seeds else any_item
        return Start(list(seed), rng.permutation(parent).tolist()[rng.integers(splits.size) :])

    search.restart(splits, [next_seed, seed_in_the_parent], work, patience=_PATIENCE)
