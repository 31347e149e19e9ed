"""On directed links, cuts that leave a *closed set*: a few nodes that listen to nobody else.

All others must then come to their value, as slowly as they hear it. No single edge of such a cut
looks valuable, and no symmetric network has the like.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from consensus_sim import Cut, Problem
from consensus_sim.modelling import Chain, row_sums
from consensus_sim_builtin.arrays import Ints

_MOST_CUTS = 30
_LARGEST_REGION = 30
_FAINTEST = 1e-12
"""Keeps the score of a node that nobody hears finite."""


def closing_cuts(problem: Problem, rng: Generator) -> list[Cut]:
    """Cuts of the links by which one node listens, as far as those are legal.

    The nodes that start far from the limit, and that others hear only faintly, come first.
    """
    if problem.hearing is None:
        return []
    network = problem.network
    shares = problem.hearing.shares
    chain = Chain(network, shares)
    start = problem.initial.reshape(network.node_count, -1)
    distances = np.sum((start - chain.limit(start)) ** 2, axis=1)
    listens = shares > 0
    # A link that goes both ways is lost both ways, so a node is heard only over the others.
    heard = (chain.influence[network.edges] * shares)[:, ::-1] * ~listens
    loudness = row_sums(network, heard)
    scores = distances / (loudness + _FAINTEST)
    is_possible = (loudness > 0) & (row_sums(network, listens.astype(float)) <= problem.budget)
    nodes = np.argsort(-scores * is_possible, kind="stable")[: min(_MOST_CUTS, is_possible.sum())]
    links = (np.flatnonzero((listens & (network.edges == node)).any(axis=1)) for node in nodes)
    return [problem.cover(edges, rng) for edges in links]


def listening_boundaries(problem: Problem, rng: Generator) -> Iterator[Ints]:
    """The edges by which a region listens outside, as it takes in one such node after another."""
    if problem.hearing is None:
        return
    network = problem.network
    listens = problem.hearing.shares > 0
    inside = np.zeros(network.node_count, bool)
    node = rng.integers(network.node_count)
    for _ in range(_LARGEST_REGION):
        inside[node] = True
        ends = inside[network.edges]
        leaving = listens & ends & ~ends[:, ::-1]
        if not leaving.any():
            return
        yield np.flatnonzero(leaving.any(axis=1))
        node = rng.choice(network.edges[:, ::-1][leaving])
