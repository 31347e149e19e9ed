"""On directed links, cuts that leave a *closed set*: a few nodes that listen to nobody else.

All other nodes must then converge to that set's value, which is slow if they give it little weight.
No single edge of such a cut looks valuable, and undirected networks have no such cuts.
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
    """Return cuts that each remove, as far as is legal, the links by which one node listens.

    The nodes that start far from the limit, and that others give little weight, come first.
    """
    if problem.hearing is None:
        return []
    network = problem.network
    shares = problem.hearing.shares
    chain = Chain(network, shares)
    start = problem.initial.reshape(network.node_count, -1)
    distances = np.sum((start - chain.limit(start)) ** 2, axis=1)
    listens = shares > 0
    # A cut takes a link both ways, so the node is then heard only over its one-way links.
    heard = (chain.influence[network.edges] * shares)[:, ::-1] * ~listens
    influence_heard = row_sums(network, heard)
    scores = distances / (influence_heard + _FAINTEST)
    is_possible = (influence_heard > 0) & (
        row_sums(network, listens.astype(float)) <= problem.budget
    )
    nodes = np.argsort(-scores * is_possible, kind="stable")[: min(_MOST_CUTS, is_possible.sum())]
    links = (np.flatnonzero((listens & (network.edges == node)).any(axis=1)) for node in nodes)
    return [problem.cover(edges, rng) for edges in links]


def listening_boundaries(problem: Problem, rng: Generator) -> Iterator[Ints]:
    """Grow a random region along its outgoing arcs, and yield those arcs' edges at each step."""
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
