"""Local search without a table of swaps: on values, with a gradient or gains if there are any."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim_builtin.adversaries.incumbent import Incumbent
from consensus_sim_builtin.adversaries.local_search.building import Builder
from consensus_sim_builtin.adversaries.local_search.climbing import Climbed
from consensus_sim_builtin.adversaries.local_search.covers import cover
from consensus_sim_builtin.adversaries.local_search.deafening import listening_boundaries
from consensus_sim_builtin.adversaries.local_search.population import Population
from consensus_sim_builtin.arrays import Ints

_MOST_PASSES = 40
"""On a small network, more than so many greedy passes find nothing new."""
_FIRST_PASS = 8
"""By how many times the first passes may exceed the work, if each takes a value for every edge."""
_STARTS_SHARE = 0.4
_FEWEST_PASSES = 3
_GAINS_SHARE = 1.5
"""With quick gains, the work for the first passes, and again for the later ones."""
_PIECES_SHARE = 0.25
_PROMISING = 0.9
"""With quick gains, a cut with this share of the best gain is improved by swaps."""
_SHUFFLE = 0.5
"""The spread of the random factor on the ranks of what a new attempt keeps of its parent."""
_FEWEST_FREE_CHANCE = 0.5
"""How often a new attempt keeps as much of its parent as it may."""
_ATTEMPT_SHARE = 0.25
"""Of the work, what one of the later attempts may take."""
_LARGEST_REGION = 100
_REGION_STEP = 0.25
"""Growing a region by a node costs about this share of a value, so large ones are rare."""
_EDGES_A_NODE = 2
"""About how many edges of a boundary one lost node takes."""


def search_by_values(
    best: Incumbent, starts: Sequence[Cut], seeds: Sequence[Cut], rng: Generator, work: float
) -> None:
    """Build cuts greedily, and then again and again from a part of a good one, for so much work.

    Every other attempt takes in a small boundary less one edge, whose edges may be strong together
    though no single one looks it. `seeds` are some of those.
    """
    problem = best.problem
    builder = Builder(best, rng)
    population = Population(Climbed(0.0, []), problem.capacity, rng)
    baseline = problem.value()

    def build(cut: Cut, share: float, parent: Climbed | None = None) -> None:
        value, cut = builder.fill(cut, share)
        if problem.has_quick_gains and value - baseline >= _PROMISING * population.best.gain:
            value, cut = builder.swap(value, cut)
        population.admit(Climbed(value - baseline, list(cut)), parent)

    first = work * (_GAINS_SHARE if problem.has_quick_gains else _FIRST_PASS)
    builder.allow(first * _STARTS_SHARE)
    ranked = builder.rank(starts)
    builder.allow(first)
    passes = max(_FEWEST_PASSES, int(work / builder.pass_cost)) if problem.has_gradient else 1
    if problem.hints:
        first_cuts = ranked[:1]
        share = work
    else:
        first_cuts = [*ranked[: passes - 1], ()]
        share = first / passes / min(passes, _FEWEST_PASSES)
    for cut in first_cuts:
        if not builder.is_done:
            build(cut, share)

    if problem.has_quick_gains:
        work *= _GAINS_SHARE
    work = min(work, _MOST_PASSES * problem.capacity * builder.pass_cost)
    if work < builder.least_pass_cost:
        return
    builder.allow(work * _PIECES_SHARE)
    pieces = builder.rank(_pieces(builder, problem, seeds, rng))
    builder.allow(work * (1 - _PIECES_SHARE))
    size = len(problem.removable)
    while not builder.is_done:
        best.steps += 1
        if pieces and best.steps % 2:
            piece = pieces.pop(0)
        else:  # Any edge, since two may be strong together where neither is alone.
            piece = problem.top_edges(rng.random(size), count=best.steps // 2 % 2)
        parent = population.pick(builder.share_done)
        scores = builder.usefulness(tuple(parent.places)) * rng.lognormal(0, _SHUFFLE, size)
        # Without a piece, at least one place must be left free, or the parent would come again.
        free = rng.geometric(_FEWEST_FREE_CHANCE) - bool(piece)
        count = max(0, len(parent.places) - len(piece) - free)
        cut = problem.top_edges(scores, extending=piece, count=count)
        build(cut, work * _ATTEMPT_SHARE, parent)


def _pieces(
    builder: Builder, problem: Problem, seeds: Sequence[Cut], rng: Generator
) -> Iterator[Cut]:
    """The seeds, and then what is legal of small boundaries round random regions."""
    yield from seeds
    longest = (problem.capacity + 1) * (1 if problem.noun == "edge" else _EDGES_A_NODE)
    seen = set()
    while not builder.is_done:
        for boundary in chain(_boundaries(problem, rng), listening_boundaries(problem, rng)):
            builder.spend(_REGION_STEP * builder.value_cost)
            if len(boundary) <= longest and boundary.tobytes() not in seen:
                seen.add(boundary.tobytes())
                yield cover(problem, boundary, rng)


def _boundaries(problem: Problem, rng: Generator) -> Iterator[Ints]:
    """The edges that leave a region, as it grows from a random node by its most attached one."""
    network = problem.network
    i, j = network.edges.T
    degrees = network.strengths(np.ones(network.edge_count))
    inside = np.zeros(network.node_count, bool)
    node = rng.integers(network.node_count)
    for _ in range(min(network.node_count - 1, _LARGEST_REGION)):
        inside[node] = True
        boundary = np.flatnonzero(inside[i] != inside[j])
        yield boundary
        if not len(boundary):
            return
        outer = np.where(inside[i[boundary]], j[boundary], i[boundary])
        nodes, links = np.unique(outer, return_counts=True)
        # The noise makes regions differ that start from the same node.
        node = nodes[np.argmax(links / degrees[nodes] * rng.uniform(0.5, 1, len(nodes)))]
