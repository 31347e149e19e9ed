"""The betweenness attack with recalculation, the usual baseline of the robustness literature."""

import numpy as np
from numpy.random import Generator

from consensus_sim import Attack, Cut, Problem

_EXACT_WORK = 2e8
"""Up to this nodes × edges, all paths are counted, which takes some seconds for each edge cut."""
_BETWEEN_CHECKS = 10**7
"""The work, as source nodes × edges, between two checks of the time limit."""


def betweenness(problem: Problem, rng: Generator) -> Attack:
    """Take the edge or node on the most shortest paths, count the paths again, and repeat."""
    network = problem.network
    n = network.node_count
    sources = rng.permutation(n)
    notes = []
    if n * network.edge_count > _EXACT_WORK:
        sources = sources[: max(8, int(_EXACT_WORK / 10 / network.edge_count))]
        notes.append(
            f"On a network this large, paths are counted from {len(sources)} random nodes."
        )
    cut: Cut = ()
    while len(cut) < problem.capacity and not (cut and problem.out_of_time()):
        done = len(cut) / problem.capacity
        problem.report(f"{problem.noun} {len(cut) + 1} of {problem.capacity}", done)
        kept = problem.kept(cut)
        scores = np.zeros(network.edge_count)
        left = network.contracted(np.arange(n), kept.astype(float))
        for some in np.array_split(sources, len(sources) * len(scores) // _BETWEEN_CHECKS + 1):
            scores[kept] += problem.backend.edge_betweenness(left, some)
            if problem.out_of_time():
                break
        # Round to single precision, so that a backend's order of summation does not break ties.
        rounded = problem.by_target(scores).astype(np.float32)
        longer = problem.top_edges(rounded, extending=cut, count=1, above=-1)
        if longer == cut:
            break
        cut = longer
    return Attack(cut, iterations=len(cut), notes=notes)
