import networkx as nx
import numpy as np

import consensus_sim as cs
from consensus_sim.report.figures.region import cut_off_region

LINKS = [(0, 30), (1, 31), (2, 32)]


def two_towns():
    graph = nx.disjoint_union(nx.circulant_graph(30, [1, 2, 5]), nx.complete_graph(8))
    graph.add_edges_from(LINKS)
    return cs.load_network(graph)


def test_the_region_is_the_side_that_loses_its_links():
    network = two_towns()
    region = cut_off_region(network, network.indices(LINKS[:2]), ())
    assert np.flatnonzero(region.nodes).tolist() == list(range(30, 38))
    assert (network.pairs(region.links), region.links_before) == (LINKS[2:], 3)


def test_lost_nodes_belong_to_neither_side():
    network = two_towns()
    cut = tuple(np.flatnonzero(np.isin(network.edges, (30, 31)).any(axis=1)))
    region = cut_off_region(network, cut, (30, 31))
    assert np.flatnonzero(region.nodes).tolist() == list(range(32, 38))
    assert network.pairs(region.links) == LINKS[2:]


def test_a_harmless_cut_has_no_region():
    assert cut_off_region(cs.load_network("complete:12"), (0,), ()) is None
