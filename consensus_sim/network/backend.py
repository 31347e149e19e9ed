"""What a graph library must do to serve as a backend."""

from typing import Any, Protocol

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.edge_list import EdgeList
from consensus_sim.network.graph import Cut, Network


class Backend(Protocol):
    """Graph algorithms and conversions. All backends give the same answers, layout aside.

    A backend is made for every run, so it should import its library only when it is used.
    """

    def accepts(self, graph: object) -> bool:
        """Whether this is one of the library's graphs."""

    def read(self, graph: Any, weights: str | None) -> EdgeList:
        """The graph's entries. `weights` is the option of that name."""

    def write(self, network: Network, cut: Cut) -> Any:
        """The library's graph, with the edge attributes `weight` and `cut`; see `list_edges`."""

    def minimum_cut(self, network: Network, source: int, target: int) -> Mask:
        """The nodes on the source's side of a minimum cut, with the weights as capacities.

        Of all minimum cuts, it is the one that leaves the target the fewest nodes.
        """

    def bridges(self, network: Network) -> Cut:
        """The edges whose loss would split a component."""

    def edge_connectivity(self, network: Network) -> int:
        """The fewest edges whose loss leaves the network disconnected."""

    def edge_betweenness(self, network: Network, sources: Ints | None = None) -> Floats:
        """For each edge, the shortest paths through it, by hops: half the sum over `sources`."""

    def layout(self, network: Network) -> Floats:
        """n × 2 positions for a drawing, the same on every call."""
