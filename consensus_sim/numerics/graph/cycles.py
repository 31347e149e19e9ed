"""Which edges can be cut without splitting the network, decided without floating point.

The method is cycle-space sampling (Pritchard and Thurimella, 2011). Each edge gets a *label*, with
one bit for each sampled cycle, set if the edge lies on that cycle. A set of edges is the boundary
of a set of nodes exactly when its labels add up to zero, bit by bit and modulo 2.
"""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from consensus_sim.arrays import Ints, Mask
from consensus_sim.network.graph import Network

Labels: TypeAlias = NDArray[np.uint64]


def spare_edges(network: Network, kept: Mask, ranked: Ints) -> Ints:
    """Go through the `ranked` edges, best first, and return each whose removal splits nothing.

    The result is the edges outside the spanning forest that Kruskal's rule builds, worst first.
    """
    others = kept.copy()
    others[ranked] = False
    ends = np.sort(network.components(others)[network.edges[ranked]], axis=1)
    spare = np.ones(len(ranked), bool)
    between = np.flatnonzero(ends[:, 0] != ends[:, 1])[::-1]
    if len(between):
        # Of several edges between the same two parts, only the worst can be in the forest.
        size = int(ends.max()) + 1
        pairs, first = np.unique(ends[between] @ [size, 1], return_index=True)
        # Before SciPy 1.17.1, the spanning tree takes only 32-bit indices.
        one, other = np.array(np.divmod(pairs, size), np.int32)
        graph = sparse.csr_array((first + 1.0, (one, other)), shape=(size, size))
        forest = minimum_spanning_tree(graph).data.astype(np.intp) - 1
        spare[between[forest]] = False
    return ranked[spare]


def bridges(network: Network, kept: Mask) -> Mask:
    """Return a mask of the kept edges whose loss would split a connected part."""
    return np.asarray(kept & (cycle_labels(network, kept, 1)[0] == 0))


def cycle_labels(network: Network, kept: Mask, words: int) -> Labels:
    """Return labels (words × m) that are linearly dependent on the sets that split the network.

    Each bit marks a cycle, and a cycle crosses a boundary an even number of times. So a set that
    splits the network is always caught, and a bridge has the label zero. With more cycles than
    bits, the bits are random sums of cycles, and a harmless set of k edges looks dependent with
    probability 2^(k − bits).
    """
    parent = spanning_forest(network, kept)
    i, j = network.edges.T
    in_tree = kept & ((parent[i] == j) | (parent[j] == i))
    chords = np.flatnonzero(kept & ~in_tree)

    labels = np.zeros((words, network.edge_count), np.uint64)
    if len(chords) <= 64 * words:
        labels[:, chords] = _unit_labels(len(chords), words)
    else:
        labels[:, chords] = np.random.PCG64(0).random_raw((words, len(chords)))

    child = np.where(parent[i] == j, i, j)[in_tree]
    for word in labels:  # A tree edge's label is the sum of the chords that leave its subtree.
        below = np.zeros(network.node_count, np.uint64)
        above = parent
        for end in (i, j):
            np.bitwise_xor.at(below, end[chords], word[chords])
        while (inner := above >= 0).any():  # Each round doubles the depth that is summed.
            np.bitwise_xor.at(below, above[inner], below[inner])
            above = np.where(inner, above[np.maximum(above, 0)], -1)
        word[in_tree] = below[child]
    return labels


def spanning_forest(network: Network, kept: Mask) -> Ints:
    """Return each node's parent in a breadth-first forest of the kept edges, or −1 for a root."""
    n = network.node_count
    parts = network.components(kept)
    roots = np.empty(parts.max() + 1, np.int32)
    roots[parts] = np.arange(n)
    if leaders := list(network.leaders):  # As roots of one part, they act as a single node.
        roots = np.append(np.delete(roots, parts[leaders[0]]), leaders).astype(np.int32)
    links = network.adjacency(kept.astype(float))
    heads = np.concatenate([links.indices, roots])
    starts = np.append(links.indptr, len(heads)).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(heads)), heads, starts), shape=(n + 1, n + 1))
    parent = breadth_first_order(graph, n)[1][:n]
    return np.where(parent == n, -1, parent).astype(np.intp)


def _unit_labels(count: int, words: int) -> Labels:
    """Return `count` labels, each with a different single bit."""
    labels = np.zeros((words, count), np.uint64)
    places = np.arange(count)
    labels[places // 64, places] = np.uint64(1) << (places % 64).astype(np.uint64)
    return labels


def eliminate(labels: Labels, place: int) -> Labels:
    """Return the labels once the edge at `place` is cut: one step of Gaussian elimination."""
    pivot = labels[:, place]
    word, bits = next((w, bits) for w, bits in enumerate(pivot.tolist()) if bits)
    lowest_bit = np.uint64(bits & -bits)
    changes: Labels = pivot[:, None] * ((labels[word] & lowest_bit) != 0)
    return labels ^ changes


def dependence(labels: Labels, cut: list[int]) -> tuple[Ints, Mask]:
    """Return the edges whose labels are sums of the labels of `cut`, which must be independent.

    Such an edge is a bridge after the cut. The second result, len(cut) × edges, marks the cut edges
    in each sum: once one of them is restored, the edge is no longer a bridge.
    """
    words = len(labels)
    columns = np.ascontiguousarray(labels[:, cut].T, "<u8")
    # A bit above each label records, through the elimination, which labels it is now the sum of.
    rows = [
        int.from_bytes(column.tobytes(), "little") | 1 << (64 * words + k)
        for k, column in enumerate(columns)
    ]
    leading = []
    for k in range(len(rows)):
        pivot = rows[k]
        lowest_bit = pivot & -pivot
        rows = [row ^ pivot if row & lowest_bit else row for row in rows]
        rows[k] = pivot
        leading.append(lowest_bit.bit_length() - 1)
    width = words + len(cut) // 64 + 1
    packed = b"".join(row.to_bytes(8 * width, "little") for row in rows)
    reduced = np.frombuffer(packed, "<u8").reshape(len(cut), width, 1)

    sums = np.bitwise_xor.reduce(reduced * _bits(labels, leading)[:, None], axis=0)
    places = np.flatnonzero((sums[:words] == labels).all(axis=0))
    return places, _bits(sums[words:, places], range(len(cut)))


def _bits(labels: Labels, positions: Iterable[int]) -> Mask:
    words, shifts = np.divmod(np.fromiter(positions, np.intp), 64)
    return np.asarray(labels[words] & (np.uint64(1) << shifts.astype(np.uint64))[:, None] != 0)


def independent_labels(labels: Labels) -> list[int]:
    """Return the indices of the labels that are not sums of earlier ones."""
    basis: dict[int, int] = {}  # By the position of the highest bit.
    places = []
    for place, words in enumerate(np.ascontiguousarray(labels.T)):
        label = int.from_bytes(words.tobytes())
        while reducer := basis.get(label.bit_length()):
            label ^= reducer
        if label:
            basis[label.bit_length()] = label
            places.append(place)
    return places
