"""Positions for the nodes of a network that has none.

A large one is laid out by its distances from a few pivots: first by classical scaling (Brandes and
Pich, 2007), and then by lowering a sparse stress (Ortmann, Klimenta and Brandes, 2016).
"""

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse import csgraph

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Network

BACKEND_NODES = 400
"""A backend's layout takes all pairs of nodes, which is too slow beyond this."""
# A component is at most 1 wide, so this leaves a gap.
_CELL_WIDTH = 1.1
_PIVOTS = 40
_ROUNDS = 50
_SIBLINGS = 3
"""Each node is kept apart from this many nodes two hops away, or a hub's leaves would coincide."""
_JITTER = 0.3


def lay_out(network: Network, backend: Backend, known: Floats | None) -> Floats:
    """Return positions with each component in its own cell, so that none overlap or stray."""
    parts = network.components()
    positions = np.zeros((network.node_count, 2))
    across = int(np.ceil((parts.max() + 1) ** 0.5))
    sizes = np.bincount(parts)
    for cell, part in enumerate(np.argsort(-sizes, kind="stable")):
        nodes = np.flatnonzero(parts == part)
        if len(nodes) > 1:
            edges = np.searchsorted(nodes, network.edges[parts[network.edges[:, 0]] == part])
            alone = Network(tuple(nodes), edges, np.ones(len(edges)))
            places = _connected(alone, backend) if known is None else known[nodes]
            places = places - (places.max(axis=0) + places.min(axis=0)) / 2
            positions[nodes] = places / (np.ptp(places, axis=0).max() or 1)
        positions[nodes] *= (len(nodes) / sizes.max()) ** 0.5
        positions[nodes] += _CELL_WIDTH * np.array([cell % across, -(cell // across)])
    return positions


def _connected(network: Network, backend: Backend) -> Floats:
    if network.node_count <= BACKEND_NODES:
        return backend.layout(network)
    rng = np.random.default_rng(0)
    adjacency = network.adjacency(network.weights)
    pivots, hops = _pivots(adjacency)
    places = _scaled(hops)
    i, j = network.edges.T
    places /= np.linalg.norm(places[i] - places[j], axis=1).mean() or 1
    places += rng.normal(0, _JITTER, places.shape)
    return _relaxed(places, *_springs(adjacency, pivots, hops, rng))


def _pivots(adjacency: sparse.csr_array) -> tuple[Ints, Floats]:
    """Return pivots, each farthest from the earlier ones, and their hops as pivots × n."""
    pivots = [0]
    hops = np.empty((_PIVOTS, adjacency.shape[0]))
    for k in range(_PIVOTS):
        hops[k] = csgraph.dijkstra(adjacency, indices=[pivots[k]], unweighted=True)[0]
        pivots.append(int(hops[: k + 1].min(axis=0).argmax()))
    return np.array(pivots[:-1]), hops


def _scaled(hops: Floats) -> Floats:
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    return np.asarray(vectors[:, :2] * np.sqrt(values[:2]))


def _springs(
    adjacency: sparse.csr_array, pivots: Ints, hops: Floats, rng: Generator
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return each spring's moved node, other end, length and stiffness."""
    nodes = np.arange(adjacency.shape[0])
    degrees = np.diff(adjacency.indptr)

    def any_neighbour(of: Ints) -> Ints:
        return np.asarray(adjacency.indices[adjacency.indptr[of] + rng.integers(degrees[of])])

    starts = np.tile(nodes, _SIBLINGS)
    moved = np.r_[np.repeat(nodes, degrees), starts, np.tile(nodes, len(pivots))]
    siblings = any_neighbour(any_neighbour(starts))
    other = np.r_[adjacency.indices, siblings, np.repeat(pivots, len(nodes))]
    lengths = np.r_[np.ones(adjacency.nnz), np.full(len(starts), 2), hops.ravel()]
    # A pivot's spring stands for the nodes round the pivot, but only for those that are at most
    # half as far from it as the moved node is.
    nearest = hops.argmin(axis=0)
    around = (np.sort(row[nearest == k]) for k, row in enumerate(hops))
    counts = [np.searchsorted(own, row / 2, "right") for own, row in zip(around, hops, strict=True)]
    stiffness = np.r_[np.ones(adjacency.nnz + len(starts)), *counts] / np.maximum(lengths, 1) ** 2
    return moved, other, lengths, stiffness * (moved != other)


def _relaxed(
    places: Floats, moved: Ints, other: Ints, lengths: Floats, stiffness: Floats
) -> Floats:
    """Move every node, round after round, to the mean of where its springs would have it."""
    shares = stiffness / np.bincount(moved, stiffness)[moved]
    means = sparse.csr_array((shares.astype(np.complex64), (moved, np.arange(len(moved)))))
    lengths = lengths.astype(np.float32)
    points = (places @ [1, 1j]).astype(np.complex64)
    for _ in range(_ROUNDS):
        anchors = points[other]
        away = points[moved] - anchors
        points = means @ (anchors + away * (lengths / (np.abs(away) + np.float32(1e-9))))
    return np.column_stack([points.real, points.imag]).astype(float)
