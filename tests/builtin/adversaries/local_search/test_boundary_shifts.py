import networkx as nx
import numpy as np

import consensus_sim as cs
from consensus_sim_builtin.adversaries.local_search.seeds.boundary_shifts import BoundaryShifts


def test_a_shifted_boundary_is_a_boundary_and_hardly_longer():
    network = cs.load_network("grid:6x30")
    is_left = np.arange(network.node_count) % 30 < 15
    cut = np.flatnonzero(is_left[network.edges].sum(axis=1) == 1).tolist()
    shifts = BoundaryShifts(network.edges, np.random.default_rng(0))
    lengths = []
    for _ in range(100):
        start = shifts.shifted(cut)
        shifted = [*start.fixed, *start.others]
        assert set(shifted) != set(cut)
        left = nx.Graph(network.edges.tolist())
        left.remove_edges_from(network.edges[shifted].tolist())
        assert not nx.is_connected(left)
        lengths.append(len(shifted))
    assert np.mean(lengths) < 1.25 * len(cut)
