"""What an attack leaves, whether it takes edges or nodes."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Mask
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut, Pair


@dataclass(frozen=True)
class Aftermath:
    """The instance `whole` after losing the nodes `lost` and cutting `edges`, both as indices."""

    whole: Instance
    lost: Cut = ()
    edges: Cut = ()

    @cached_property
    def left(self) -> Instance:
        """The instance of the survivors."""
        return self.whole.survivors(self.lost)

    @cached_property
    def cut(self) -> Cut:
        """The cut edges, as indices into the survivors' network."""
        if not self.lost:
            return self.edges
        is_cut = ~self.whole.network.without(self.edges)
        return tuple(np.flatnonzero(is_cut[self._has_both_ends]).tolist())

    @property
    def pairs(self) -> list[Pair]:
        """The node pairs of all edges that are gone, whether cut or lost with a node."""
        network = self.whole.network
        if not self.lost:
            return network.pairs(self.edges)
        return network.pairs(np.flatnonzero(~(self._has_both_ends & network.without(self.edges))))

    @property
    def names(self) -> list[Hashable]:
        """The names of the lost nodes."""
        return [self.whole.network.names[node] for node in self.lost]

    @property
    def is_cut_short(self) -> bool:
        """Whether a limit on steps truncated the sum for this value or for the baseline."""
        return self.left.objective.is_cut_short(self.cut) or self.whole.objective.is_cut_short(())

    def pace(self, among: int = 1) -> tuple[float | None, float | None]:
        """Return the steps to agreement and the convergence factor ρ; None unless the value is J.

        `among` is the number of attacks that share the work allowed for finding the steps.
        """
        if not self.whole.objective.label.is_deviation:
            return None, None
        process = self.left.process
        return process.settling(self.cut, among), process.rate(self.cut)

    def padded(self, states: Floats, axis: int = 0) -> Floats:
        """Return the survivors' states with NaN inserted along `axis` for each lost node."""
        if not self.lost:
            return states
        return np.insert(states, np.array(self.lost) - np.arange(len(self.lost)), np.nan, axis)

    @property
    def _has_both_ends(self) -> Mask:
        network = self.whole.network
        return network.edges_among(np.isin(np.arange(network.node_count), self.lost, invert=True))
