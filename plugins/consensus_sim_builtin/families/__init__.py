"""Networks by name: generated families, published collections and the paper's gadgets."""

from collections.abc import Callable

from consensus_sim import hookimpl
from consensus_sim_builtin.families import gadgets, generated, published, topologies


@hookimpl
def register_families(register: Callable[..., None]) -> None:
    register("complete", generated.complete)
    register("bipartite", generated.bipartite)
    register("ring", generated.ring)
    register("erdos-renyi", generated.erdos_renyi)
    register("grid", generated.grid)
    register("geometric", generated.geometric)
    register("small-world", generated.small_world)
    register("scale-free", generated.scale_free)
    register("cycle", topologies.cycle)
    register("path", topologies.path)
    register("star", topologies.star)
    register("torus", topologies.torus)
    register("hypercube", topologies.hypercube)
    register("regular", topologies.regular)
    register("exponential", topologies.exponential)
    register("one-peer", topologies.one_peer)
    register("networkx", published.from_networkx, published=True)
    register("topohub", published.from_topohub, published=True)
    register("clique-gadget", gadgets.clique_gadget)
    register("densest-gadget", gadgets.densest_gadget)
