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
        """Return whether `graph` is one of the library's graph objects."""

    def read(self, graph: Any, weights: str | None) -> EdgeList:
        """Return the graph's nodes and edges. `weights` is the option of that name."""

    def write(self, network: Network, cut: Cut) -> Any:
        """Return a graph object with the edge attributes `weight` and `cut`; see `list_edges`."""

    def minimum_cut(self, network: Network, source: int, target: int) -> Mask:
        """Return the nodes on the source's side of a minimum cut, with weights as capacities.

        If there are several minimum cuts, choose the one with the fewest nodes on the target's
        side.
        """

    def bridges(self, network: Network) -> Cut:
        """Return the edges whose loss would split a component."""

    def edge_connectivity(self, network: Network) -> int:
        """Return the smallest number of edges whose loss disconnects the network."""

    def edge_betweenness(self, network: Network, sources: Ints | None = None) -> Floats:
        """Return each edge's betweenness by hop count: half the sum over `sources`, or all."""

    def layout(self, network: Network) -> Floats:
        """Return n × 2 positions for a drawing, the same on every call."""
