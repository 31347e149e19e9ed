"""The usual topologies of decentralised optimisation. All their weights are 1."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le
from numpy.random import Generator

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import check_size
from consensus_sim_builtin.arrays import Ints
from consensus_sim_builtin.families.generated import (
    GRID_SIZE,
    Nodes,
    circle,
    connected,
    lattice,
    simple,
)


def cycle(rng: Generator, nodes: Nodes) -> EdgeList:
    """A cycle: each node is joined to the nearest on either side."""
    return _unweighted(nodes, simple(lattice("cycle", nodes, 1), nodes), positions=circle(nodes))


def path(rng: Generator, nodes: Nodes) -> EdgeList:
    """A path from node 0 to the last."""
    return _unweighted(nodes, lattice("path", nodes, 1)[:-1])


def star(rng: Generator, nodes: Nodes) -> EdgeList:
    """Node 0, joined to each of the others."""
    check_size("star", nodes, nodes - 1)
    return _unweighted(nodes, np.outer(np.arange(1, nodes), np.arange(2)))


def torus(rng: Generator, nodes: int | str) -> EdgeList:
    """A grid whose rows and columns wrap round, given as ROWSxCOLUMNS or as a square number."""
    shape = GRID_SIZE.fullmatch(str(nodes))
    count = int(shape[1]) * int(shape[2] or 1) if shape else 0
    if not shape or count < 2 or not (shape[2] or math.isqrt(count) ** 2 == count):
        raise InputError(f"A torus cannot have the size {nodes!r}. Write torus:4x8 or torus:64.")
    check_size("torus", count, 2 * count)
    width = int(shape[2] or math.isqrt(count))
    i = np.arange(count)
    neighbours = np.r_[i - i % width + (i + 1) % width, (i + width) % count]
    return _unweighted(count, simple(np.column_stack([np.r_[i, i], neighbours]), count))


def hypercube(rng: Generator, dimension: Annotated[int, Ge(1), Le(60)]) -> EdgeList:
    """2^dimension nodes, joined where their numbers differ in one bit."""
    nodes = 2**dimension
    check_size("hypercube", nodes, nodes * dimension // 2)
    i, bit = np.divmod(np.arange(nodes * dimension), dimension)
    ends = np.column_stack([i, i ^ 1 << bit])
    return _unweighted(nodes, ends[ends[:, 0] < ends[:, 1]])


def regular(rng: Generator, nodes: Nodes, *, degree: Annotated[int, Ge(2)] = 4) -> EdgeList:
    """A random graph in which all nodes have one degree; drawn again until it is connected."""
    if degree >= nodes or nodes * degree % 2:
        raise InputError(
            f"No network of {nodes:,} nodes has the degree {degree:,} throughout. "
            "Keep the degree below the number of nodes, and make one of the two even."
        )
    check_size("regular", nodes, nodes * degree // 2)

    def draw() -> EdgeList:
        if degree == 2:  # Of all such graphs, only a single cycle is connected.
            return _unweighted(nodes, rng.permutation(nodes)[lattice("regular", nodes, 1)])
        if 2 * degree < nodes:
            return _unweighted(nodes, _pairing(rng, nodes, degree))
        is_joined = np.ones((nodes, nodes), bool)
        is_joined[tuple(_pairing(rng, nodes, nodes - 1 - degree).T)] = False
        return _unweighted(nodes, np.argwhere(np.triu(is_joined, 1)))

    return connected(draw)


def exponential(rng: Generator, nodes: Nodes) -> EdgeList:
    """The exponential graph: an arc from each node i to i + 1, i + 2, i + 4, ..., modulo n."""
    check_size("exponential", nodes, nodes * (nodes - 1).bit_length())
    return replace(one_peer(rng, nodes), edge_attributes={})


def one_peer(rng: Generator, nodes: Nodes) -> EdgeList:
    """The exponential graph for `periodic`: the arc from i to i + 2^k has the round k."""
    hops = (nodes - 1).bit_length()
    check_size("one-peer", nodes, nodes * hops)
    k, i = np.divmod(np.arange(nodes * hops), nodes)
    # Two opposite nodes have an arc each way, which is listed once, as an edge.
    is_arc = 2 * 2**k != nodes
    is_listed = is_arc | (2 * i < nodes)
    return _unweighted(
        nodes,
        np.column_stack([i, (i + 2**k) % nodes])[is_listed],
        directed=is_arc[is_listed],
        positions=circle(nodes),
        edge_attributes={"round": k[is_listed].tolist()},
    )


def _pairing(rng: Generator, nodes: int, degree: int) -> Ints:
    """Return the edges of a random regular graph, by the configuration model.

    Loops and repeats are paired again, along with as many other edges, until none is left.
    """
    ends = rng.permutation(np.repeat(np.arange(nodes), degree)).reshape(-1, 2)
    while True:
        ends.sort(axis=1)
        is_faulty = np.ones(len(ends), bool)
        is_faulty[np.unique(ends @ [nodes, 1], return_index=True)[1]] = False
        faulty = np.flatnonzero(is_faulty | (ends[:, 0] == ends[:, 1]))
        if not len(faulty):
            return ends
        again = np.union1d(faulty, rng.integers(len(ends), size=len(faulty) // 4 + 1))
        ends[again] = rng.permutation(ends[again].ravel()).reshape(-1, 2)


def _unweighted(nodes: int, ends: Ints, **more: Any) -> EdgeList:
    """Return an edge list with unit weights, since a family without weights gets random ones."""
    return EdgeList(range(nodes), ends, np.ones(len(ends)), weight_source="unit", **more)
