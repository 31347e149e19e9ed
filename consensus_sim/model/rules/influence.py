"""Who listens to whom over directed links, and which links the nodes need in order to agree.

A *closed group* is a strongly connected set of nodes that listens to no node outside it. The nodes
agree just when there is exactly one closed group, and that group is aperiodic. A cut returns weight
to P's diagonal, so it never makes a group periodic.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.errors import InputError, first_few
from consensus_sim.model.weighting import row_sums
from consensus_sim.network.graph import Network
from consensus_sim.numerics.graph.closed_groups import closed_groups, listening
from consensus_sim.runtime import sizes

_ROUNDING = 1e-12
_TREES = 3
"""An edge can be cut if some spanning tree avoids it. This many trees settle nearly all edges."""
_SHOWN = 4


class InfluenceGraph:
    """The directed graph of who listens to whom.

    `shares` has the entries p_ij and p_ji of each edge. A leader must listen to nobody.
    """

    def __init__(self, network: Network, shares: Floats) -> None:
        self._network = network
        self.shares = shares

    def agrees(self, kept: Mask, lost: int = 0) -> bool:
        """Return whether the nodes agree over the `kept` edges, ignoring `lost` isolated nodes."""
        return bool(self._groups(kept).max() == lost)

    def spare(self, kept: Mask, ranked: Ints, count: int) -> Ints:
        """Go through the `ranked` edges, and choose up to `count` whose cut is still legal."""
        kept = kept.copy()
        chosen: list[int] = []
        for edge in ranked[~self._plainly_needed(kept)[ranked]].tolist():
            if len(chosen) == count:
                break
            if self._can_go(kept, edge):
                kept[edge] = False
                chosen.append(edge)
        return np.array(chosen, np.intp)

    def extensions(self, kept: Mask, candidates: Mask) -> Mask:
        """Return a mask of the `candidates` that can each be cut next with all nodes agreeing."""
        legal = candidates & ~self._plainly_needed(kept)
        doubtful = legal
        for _ in range(_TREES if self._network.node_count > sizes.DENSE_ARCS_NODES else 0):
            if doubtful.sum() > 1:
                doubtful = doubtful & self._tree(kept, avoiding=doubtful)
        for edge in np.flatnonzero(doubtful).tolist():
            legal[edge] = self._can_go(kept, edge)
        return legal

    def require_agreement(self) -> None:
        groups = self._groups(self._network.without(()))
        count = groups.max() + 1
        if count > 1:
            listed = "; ".join(self._listed(groups == k) for k in range(min(count, _SHOWN)))
            more = "; ..." if count > _SHOWN else ""
            raise InputError(
                f"{self._network.label} cannot agree: {count:,} groups of nodes listen to no "
                f"one outside, and so never hear each other ({listed}{more}).\n"
                "If a node is meant to hold its value, name it with --leader. Otherwise add links "
                "between the groups, or say how the links are meant, as in "
                "--dynamics degroot:arcs=both or degroot:arcs=send."
            )

    def require_aperiodic(self) -> None:
        network = self._network
        closed = self._groups(network.without(())) == 0
        if (row_sums(network, self.shares)[closed] < 1 - _ROUNDING).any():
            return
        arcs = sparse.csr_array(listening(network, self.shares))[closed][:, closed].tocoo()
        hops = dijkstra(arcs, indices=[0], unweighted=True)[0].astype(np.intp)
        if (period := np.gcd.reduce(hops[arcs.row] + 1 - hops[arcs.col])) > 1:
            raise InputError(
                f"{network.label} cannot agree: its values go round with the period {period}, as "
                f"none of {self._listed(closed)} keeps any of its own.\n"
                "Give a node some weight on itself, or simulate up to a --horizon."
            )

    def _groups(self, kept: Mask) -> Ints:
        return closed_groups(self._network, listening(self._network, self.shares * kept[:, None]))

    def _can_go(self, kept: Mask, edge: int) -> bool:
        rest = kept.copy()
        rest[edge] = False
        return self.agrees(rest)

    def _plainly_needed(self, kept: Mask) -> Mask:
        """Return a mask of the edges that cannot be cut, as far as the nodes' degrees show.

        These are a follower's only edge, and the only edge along which a node outside the closed
        group listens.
        """
        network = self._network
        arcs = (self.shares > 0) & kept[:, None]
        is_lone = (network.strengths(kept.astype(float)) == 1) & network.followers
        is_outsider = self._groups(kept) < 0
        has_one_source = (row_sums(network, arcs.astype(float)) == 1) & is_outsider
        is_needed = is_lone[network.edges] | (arcs & has_one_source[network.edges])
        return np.asarray(is_needed.any(axis=1))

    def _tree(self, kept: Mask, avoiding: Mask) -> Mask:
        """Return a spanning tree along which all nodes hear a root, with few `avoiding` edges."""
        network = self._network
        n = network.node_count
        lengths = np.sign(self.shares) * (kept * np.where(avoiding, n, 1.0))[:, None]
        roots = list(network.leaders) or [int(self._groups(kept).argmax())]
        heard_by = sparse.csr_array(listening(network, lengths).T)
        parents = dijkstra(heard_by, indices=roots, return_predecessors=True, min_only=True)[1]
        i, j = network.edges.T
        return np.asarray((parents[i] == j) | (parents[j] == i))

    def _listed(self, nodes: Mask) -> str:
        return first_few((repr(self._network.names[i]) for i in np.flatnonzero(nodes)), _SHOWN)


Hearing = InfluenceGraph
"""The name that release 1.1 gave to `InfluenceGraph`."""
