"""The toolkit for local search, over edges, nodes or new links.

A `LocalSearch` climbs in a `Neighbourhood`, again and again, from the starts that some seed
generators make of the good results in its `Population`.
"""

from consensus_sim.numerics.graph.bonds import Bonds
from consensus_sim.numerics.graph.cut_vertices import CutVertices
from consensus_sim.numerics.updates.node_updates import NodeUpdates
from consensus_sim.numerics.updates.swaps import Swaps
from consensus_sim.runtime.threads import one_thread
from consensus_sim.searching.driver import LocalSearch, SeedGenerator
from consensus_sim.searching.neighbourhood import BETTER, Found, Neighbourhood, Start
from consensus_sim.searching.population import Population

__all__ = [
    "BETTER",
    "Bonds",
    "CutVertices",
    "Found",
    "LocalSearch",
    "Neighbourhood",
    "NodeUpdates",
    "Population",
    "SeedGenerator",
    "Start",
    "Swaps",
    "one_thread",
]
