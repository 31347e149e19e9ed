"""Merging the entries of a pair of nodes: sum each direction, then compare the two sums."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from consensus_sim.arrays import Floats, Ints, Mask

_ROUNDING = 1e-5
"""The relative difference that float32, or printing six digits, can leave between equal sums."""


class Way(IntEnum):
    """The direction of an entry along the edge (i, j) with i < j. FORWARD is from i to j."""

    FORWARD = 0
    BACKWARD = 1
    BOTH = 2


@dataclass(frozen=True, eq=False)
class Grouping:
    """The edge that each of a source's entries belongs to (−1 for none), and its `Way`."""

    edges: Ints
    ways: NDArray[np.int8]
    edge_count: int

    def sums(self, values: Floats) -> Floats:
        """Sum the entries' values, with a row for each edge and a column for each `Way`."""
        # Row 0 collects the entries that belong to no edge, and is dropped.
        places = (self.edges + 1) * len(Way) + self.ways
        sums = np.bincount(places, values, (self.edge_count + 1) * len(Way))
        return sums.astype(float, copy=False).reshape(-1, len(Way))[1:]


def group(ends: Ints, undirected: Mask | bool, kept: Mask, n: int) -> tuple[Ints, Grouping]:
    """Return the distinct node pairs of the `kept` entries, sorted, and each entry's pair."""
    one, other = ends.T
    entries = np.flatnonzero(kept)
    keys = (np.minimum(one, other) * n + np.maximum(one, other))[entries]
    order = _stable_order(keys)
    keys = keys[order]
    is_new = np.ones(len(keys), bool)
    is_new[1:] = keys[1:] > keys[:-1]
    edges = np.full(len(ends), -1)
    edges[entries[order]] = np.cumsum(is_new) - 1
    ways = np.where(one < other, Way.FORWARD, Way.BACKWARD).astype(np.int8)
    ways[undirected] = Way.BOTH
    pairs = np.column_stack(np.divmod(keys[is_new], n))
    return pairs, Grouping(edges, ways, len(pairs))


def are_mirrored(forward: Floats, backward: Floats) -> Mask:
    """Return where the two directions have equal sums, and so are one edge listed twice."""
    return (forward > 0) & (np.abs(forward - backward) <= _ROUNDING * np.maximum(forward, backward))


def paired(sums: Floats) -> Floats:
    """Return each edge's total weight. Equal opposite directions count once; the rest adds up.

    >>> paired(np.array([[2.0, 2, 0], [2, 3, 0], [2, 0, 0], [2, 2, 1]])).tolist()
    [2.0, 5.0, 2.0, 3.0]
    """
    forward, backward, both = sums.T
    mean = forward + (backward - forward) / 2
    totals: Floats = both + np.where(are_mirrored(forward, backward), mean, forward + backward)
    return totals


def _stable_order(keys: Ints) -> Ints:
    # With each key's index in its low bits, an unstable sort suffices and is five times as fast.
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    order: Ints = np.sort(keys << bits | np.arange(len(keys))) & (2**bits - 1)
    return order
