import networkx as nx
import numpy as np

import literal
from consensus_sim_builtin.adversaries.local_search.seeds.weak_attachments import weakening_losses


def test_the_nodes_that_hold_several_faint_groups_are_found():
    """Nodes 30 to 32 each have one weak link, and strong links to nodes 4 and 17."""
    graph = nx.circulant_graph(30, [1, 2, 3])
    nx.set_edge_attributes(graph, 1.0, "weight")
    for node in (30, 31, 32):
        graph.add_weighted_edges_from([(node, 4, 1), (node, 17, 1), (node, node - 10, 1e-3)])
    problem = literal.problem_of(graph, 2, target="nodes", initial="average")
    assert weakening_losses(problem, np.random.default_rng(0))[0] == (4, 17)


def test_a_network_without_small_groups_has_none():
    problem = literal.problem_of("complete:12", 2, target="nodes")
    assert weakening_losses(problem, np.random.default_rng(0)) == []
