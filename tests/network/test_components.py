"""The components of a small network, which a plain loop finds."""

import networkx as nx
import pytest
from scipy.sparse.csgraph import connected_components

import consensus_sim as cs


@pytest.mark.parametrize("seed", range(20))
def test_the_component_numbers_are_those_of_scipy(seed):
    graph = nx.gnm_random_graph(30, 10 + seed, seed=seed)
    expected = connected_components(nx.to_scipy_sparse_array(graph))[1]
    assert cs.load_network(graph).components().tolist() == expected.tolist()
