"""What a defender does to a network."""

from dataclasses import dataclass, replace

from consensus_sim.network.editing import Link
from consensus_sim.network.graph import Network, Pair


@dataclass(frozen=True)
class Measures:
    """One defence: the links that it adds, the items that it hardens, and its tuned weights."""

    links: tuple[Link, ...] = ()
    """The links to add, ascending."""
    hardened: frozenset[int] = frozenset()
    """The edges or nodes to protect, by their target's `keys`."""
    weights: bytes | None = None
    """The tuned weight of each edge of the network with the links, as an array's bytes."""

    @property
    def design(self) -> "Measures":
        """The measures that change the network itself: links and weights, but no hardening."""
        return replace(self, hardened=frozenset()) if self.hardened else self

    @property
    def size(self) -> tuple[int, ...]:
        """A sort key that prefers the smaller of two defences which do equally well."""
        return self.weights is not None, len(self.links), len(self.hardened)

    def named_links(self, network: Network) -> list[Pair]:
        """Return the new links as pairs of node names."""
        return [(network.names[i], network.names[j]) for i, j in self.links]
