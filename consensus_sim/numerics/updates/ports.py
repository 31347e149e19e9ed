"""The *ports* of some nodes: the vectors through which losing a node changes a circuit.

A node v has its own port, a multiple of e_v, and a port √p (e_j − e_v) for each neighbour j.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from consensus_sim.arrays import Floats, Ints

_GROWTH = 1.6
"""Nodes of like degree are batched, each padded to at most this many times its own ports."""
_GROUP_NUMBERS = 2**20


@dataclass(frozen=True)
class PortGroup:
    """Successive nodes that have `width` ports each, with their padding."""

    nodes: slice
    ports: slice
    width: int

    def by_node(self, values: Floats) -> Floats:
        """Reshape ... × rows × all ports to ... × the group's nodes × rows × width."""
        own = values[..., self.ports]
        count = self.nodes.stop - self.nodes.start
        return own.reshape(*own.shape[:-1], count, self.width).swapaxes(-2, -3)


class Ports:
    """The ports of `nodes`, as vectors with an entry for each pool node and a last for ground.

    Port k is roots[k] · (e_heads[k] − e_tails[k]). `nodes` must be sorted by degree, and `links`
    has √p for their edges.
    """

    def __init__(self, nodes: Ints, links: sparse.csr_array, pool: Ints) -> None:
        self.counts = np.diff(links.indptr) + 1
        """How many ports each node has, without padding."""
        self.groups = _groups(self.counts)
        widths = np.zeros(len(nodes), np.intp)
        for group in self.groups:
            widths[group.nodes] = group.width
        self._starts = np.cumsum(widths) - widths
        own = np.searchsorted(pool, nodes)
        self.heads = np.repeat(own, widths)
        self.tails = self.heads.copy()
        self.roots = np.zeros(len(self.heads))
        self.is_own = np.zeros(len(self.heads), bool)
        self.is_own[self._starts] = True
        self.tails[self._starts] = len(pool)
        strengths = links.power(2).sum(axis=1)
        self.roots[self._starts] = np.sqrt(np.where(strengths > 0, strengths, 1))
        ports = self.of(np.arange(len(nodes)))
        outward = ports[~self.is_own[ports]]
        self.heads[outward] = np.searchsorted(pool, links.indices)
        self.roots[outward] = links.data

    def of(self, nodes: Ints) -> Ints:
        """Return the indices of these nodes' ports, one node after another."""
        counts = self.counts[nodes]
        offsets = self._starts[nodes] - (np.cumsum(counts) - counts)
        return np.asarray(np.repeat(offsets, counts) + np.arange(counts.sum()))

    def drops(self, values: Floats, ports: Ints | slice = slice(None)) -> Floats:
        """Return each port's product with `values`, whose last axis runs over the pool."""
        drops = values.take(self.heads[ports], axis=-1) - values.take(self.tails[ports], axis=-1)
        drops *= self.roots[ports]
        return drops

    def rows(self, matrices: Floats, ports: Ints) -> Floats:
        """Return b'M for each port b and each symmetric matrix M on the pool."""
        rows = matrices[:, self.heads[ports]] - matrices[:, self.tails[ports]]
        return np.asarray(rows * self.roots[ports, None])

    def blocks(self, matrices: Floats, group: PortGroup) -> Floats:
        """Return BMB' for each matrix M and each node of the group, with B that node's ports."""
        heads = self.heads[group.ports].reshape(-1, group.width)
        tails = self.tails[group.ports].reshape(-1, group.width)
        roots = self.roots[group.ports].reshape(-1, group.width)

        def among(rows: Ints, columns: Ints) -> Floats:
            return matrices[:, rows[:, :, None], columns[:, None, :]]

        blocks = among(heads, heads) - among(heads, tails)
        blocks -= among(tails, heads) - among(tails, tails)
        return np.asarray(blocks * roots[:, :, None] * roots[:, None, :])


def _groups(counts: Ints) -> list[PortGroup]:
    groups = []
    first = 0
    port = 0
    while first < len(counts):
        stop = int(np.searchsorted(counts, _GROWTH * counts[first], "right"))
        width = int(counts[stop - 1])
        stop = min(stop, first + max(1, _GROUP_NUMBERS // width**2))
        ports = slice(port, port + (stop - first) * width)
        groups.append(PortGroup(slice(first, stop), ports, width))
        first = stop
        port = ports.stop
    return groups
