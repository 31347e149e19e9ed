"""What a defender does to a network."""

from dataclasses import dataclass, replace

from consensus_sim.network.editing import Link


@dataclass(frozen=True)
class Measures:
    links: tuple[Link, ...] = ()
    """The links to add, ascending."""
    hardened: frozenset[int] = frozenset()
    """The edges or nodes to protect, by their target's `keys`."""

    weights: bytes | None = None
    """The tuned weight of each edge of the network with the links, as an array's bytes."""

    @property
    def design(self) -> "Measures":
        """The measures that change the network itself."""
        return replace(self, hardened=frozenset()) if self.hardened else self

    @property
    def size(self) -> tuple[int, ...]:
        """Of two defences that do equally well, the smaller is the better."""
        return self.weights is not None, len(self.links), len(self.hardened)
