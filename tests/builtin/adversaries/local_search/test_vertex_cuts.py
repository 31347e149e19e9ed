"""Seeds for an attack on nodes, on a network whose smallest vertex cut is known."""

import networkx as nx
import numpy as np
import pytest

import literal
from consensus_sim_builtin.adversaries.local_search.seeds.vertex_cuts import VertexCuts

BRIDGE_NODES = {98, 99, 100, 101}


@pytest.mark.parametrize("spectral_chance", [0, 1])
def test_the_best_seed_is_the_waist_less_one_node(spectral_chance, monkeypatch):
    monkeypatch.setattr(VertexCuts, "spectral_chance", spectral_chance)
    graph = nx.disjoint_union(nx.grid_2d_graph(7, 7), nx.grid_2d_graph(7, 7))
    for k, node in enumerate(sorted(BRIDGE_NODES)):
        graph.add_edges_from((node, side + 2 * k + step) for side in (0, 49) for step in (0, 7, 14))
    problem = literal.problem_of(graph, 3, target="nodes", initial="average")
    seeds = VertexCuts(problem, np.random.default_rng(0)).near([()], 1e8)
    assert len(seeds[0]) == 3 and set(seeds[0]) < BRIDGE_NODES
