"""The *bonds* of up to three edges: the minimal edge sets whose loss splits a part in two.

A set of edges is the boundary of a set of nodes exactly when its cycle labels (see `cycles`) add up
to zero. So a bridge has the label zero, the two edges of a bond have equal labels, and bonds of
three take one look-up for each pair of labels. Random labels can add false bonds, but never hide a
true one.
"""

from collections.abc import Callable

import numpy as np

from consensus_sim.arrays import Ints, Mask
from consensus_sim.network.graph import Network
from consensus_sim.numerics.graph.cycles import Labels, cycle_labels, spanning_forest

_MOST_BONDS = 2_000_000
"""Long chains of edges in series make more bonds than this, and only a sample is then listed."""
_MOST_LABELS = 30_000
"""The most distinct labels for which bonds of three are listed, which then takes some seconds."""
_FILTER = np.uint64(2**22 - 1)
"""A table of the labels' low bits, which stays in the cache, answers most look-ups."""
_LOOK_UPS_AT_ONCE = 2**18


class Bonds:
    """The bonds made of `edges`, which lie in one connected part of the `kept` edges.

    `is_complete` turns false once `of_size` has had to leave some bonds out.
    """

    def __init__(self, network: Network, kept: Mask, edges: Ints) -> None:
        self.is_complete = True
        self._has_leaders = bool(network.leaders)
        labels = cycle_labels(network, kept, 1)[0, edges]
        self._bridges = edges[labels == 0]
        order = np.argsort(labels, kind="stable")[len(self._bridges) :]
        self._in_series = edges[order]
        """The edges that are not bridges, sorted by label. Edges of equal label are in series."""
        self._labels, self._firsts, self._counts = np.unique(
            labels[order], return_index=True, return_counts=True
        )
        self._spans, self._part_sizes = _subtree_spans(network, kept)

    def of_size(self, size: int, out_of_time: Callable[[], bool] = lambda: False) -> Ints:
        """Return the bonds of `size` edges (1, 2 or 3), with a row for each bond."""
        if size == 1:
            return np.asarray(self._bridges[:, None])
        if size == 3:
            return self._members(self._triples(out_of_time))
        series = np.flatnonzero(self._counts > 1)
        pairs = self._members(np.column_stack([series, series]))
        return pairs.compress(pairs[:, 0] < pairs[:, 1], axis=0)

    def severed(self, bonds: Ints) -> Ints:
        """Return the size of each bond's smaller side, or of its side without the leaders.

        One side is the nodes that lie below an odd number of the bond's edges in the spanning tree.
        """
        limits = np.sort(self._spans[bonds].reshape(len(bonds), 2 * bonds.shape[1]), axis=1)
        side: Ints = np.sum(limits[:, 1::2] - limits[:, ::2], axis=1)
        return side if self._has_leaders else np.minimum(side, self._part_sizes[bonds[:, 0]] - side)

    def _triples(self, out_of_time: Callable[[], bool]) -> Ints:
        """Return the ascending index triples of distinct labels that add up to zero."""
        labels: Labels = self._labels
        found = [np.empty((0, 3), np.intp)]
        may_exist = np.zeros(int(_FILTER) + 1, bool)
        low_bits = (labels & _FILTER).astype(np.intp)
        may_exist[low_bits] = True
        rows = 1 + _LOOK_UPS_AT_ONCE // (len(labels) + 1)
        for top in range(0, len(labels), rows):
            if len(labels) > _MOST_LABELS or out_of_time():
                self.is_complete = False
                break
            hits = may_exist[low_bits[top : top + rows, None] ^ low_bits[top:]]
            first, second = np.array(np.divmod(np.flatnonzero(hits), hits.shape[1])) + top
            sums = labels[first] ^ labels[second]
            third = np.searchsorted(labels[:-1], sums)
            is_triple = (labels[third] == sums) & (first < second) & (second < third)
            found.append(np.column_stack([first, second, third])[is_triple])
        return np.vstack(found)

    def _members(self, series: Ints) -> Ints:
        """Return every choice of one edge per label, for each row of label indices in `series`."""
        choices = self._counts[series].prod(axis=1)
        stride = 1 + int(choices.sum()) // _MOST_BONDS
        self.is_complete &= stride == 1
        numbers = np.arange(0, choices.sum(), stride)
        rows = np.searchsorted(np.cumsum(choices), numbers, side="right")
        columns = []
        for label in series[rows].T:
            numbers, member = np.divmod(numbers, self._counts[label])
            columns.append(self._in_series[self._firsts[label] + member])
        return np.column_stack(columns)


def _subtree_spans(network: Network, kept: Mask) -> tuple[Ints, Ints]:
    """Return the preorder range of the subtree below each edge, and the size of the edge's part.

    The range is empty for an edge outside the spanning forest.
    """
    parent = spanning_forest(network, kept)
    ancestors = [parent]  # One, two, four... generations up, or −1.
    while (above := ancestors[-1]).max() >= 0:
        ancestors.append(np.where(above >= 0, above[above], -1))
    sizes = np.ones(len(parent), np.intp)
    for above in ancestors:
        np.add.at(sizes, above[above >= 0], sizes[above >= 0])

    siblings = np.argsort(parent, kind="stable")
    before = np.cumsum(sizes[siblings]) - sizes[siblings]
    eldest = np.searchsorted(parent[siblings], parent[siblings])
    places = np.empty_like(sizes)
    places[siblings] = 1 + before - before[eldest]
    for above in ancestors:
        places += np.where(above >= 0, places[above], 0)

    i, j = network.edges.T
    child = np.where(parent[i] == j, i, j)
    in_tree = (parent[i] == j) | (parent[j] == i)
    spans = np.column_stack([places[child], places[child] + sizes[child] * in_tree])
    parts = network.components(kept)
    return spans, np.bincount(parts)[parts[i]]
