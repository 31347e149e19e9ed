"""From the edges that an attack would like gone to a legal cut that takes most of them."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim_builtin.arrays import Ints

_NOISE = 0.3
"""The spread of the random factor on each node's worth, so that covers of one boundary differ."""


def cover(problem: Problem, edges: Sequence[int] | Ints, rng: Generator) -> Cut:
    """The strongest of the edges, or the nodes that take the most of them, one after another."""
    wanted = ~problem.network.without(edges)
    if problem.noun == "edge":
        return problem.top_edges(wanted * problem.conductances)
    factors = rng.lognormal(0, _NOISE, len(problem.removable))
    prices = 1 if problem.costs is None else problem.costs
    cut: Cut = ()
    while True:
        counts = problem.by_target((wanted & problem.kept(cut)).astype(float))
        longer = problem.top_edges(np.asarray(counts * factors / prices), extending=cut, count=1)
        if longer == cut:
            return cut
        cut = longer
