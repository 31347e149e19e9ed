"""The toolkit for local search, over edges, nodes or new links.

`LocalSearch` is an iterated local search. It picks a parent from its `Population` of good results,
lets a seed generator change that into a `Start`, and hill-climbs from there in a `Neighbourhood`.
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
