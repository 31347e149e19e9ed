"""By what factor the loss of 10 nodes raises J, beside graph-tiger's node attacks."""

from statistics import geometric_mean

import networkx as nx
from graph_tiger.attacks import get_attack_category, get_attack_methods, run_attack_method

import consensus_sim as cs
from benchmarks.measuring import heading, row
from benchmarks.strength import BUDGET, NETWORKS

OURS = ("degree", "betweenness", "greedy", "search")
PICKS = 4 * BUDGET


def tiger(network: cs.Network, method: str) -> float:
    """J without the first of its picks that leave the survivors connected."""
    graph = nx.empty_graph(network.node_count)
    graph.add_edges_from(network.edges.tolist())
    lost: list[int] = []
    for node in run_attack_method(graph.copy(), method, k=PICKS, seed=0):
        if len(lost) < BUDGET and nx.is_connected(nx.restricted_view(graph, [*lost, node], [])):
            lost.append(node)
    names = [network.names[node] for node in lost]
    return cs.simulate(network, lost=names, initial="split", max_steps=0).value


def main() -> None:
    methods = [each for each in get_attack_methods() if get_attack_category(each) == "node"]
    heading("Network", "Nodes", "graph-tiger's best", *OURS)
    ratios = []
    for source in NETWORKS:
        network = cs.load_network(source, weights="unit", largest_component=True)
        results = cs.attack(network, BUDGET, OURS, initial="split", target="nodes")
        theirs = {method: tiger(network, method) for method in methods}
        best = max(theirs, key=theirs.__getitem__)
        ratios.append([theirs[best] / results[0].baseline, *(result.ratio for result in results)])
        row(
            source.removeprefix("topohub:").removeprefix("networkx:"),
            f"{network.node_count:,}",
            f"{ratios[-1][0]:.2f} (`{best}`)",
            *(f"{result.ratio:.2f} ({result.seconds:.1f} s)" for result in results),
        )
    means = (f"**{geometric_mean(column):.2f}**" for column in zip(*ratios, strict=True))
    row("Geometric mean", "", *means)
    proof = cs.attack(NETWORKS[0], 3, "exact", initial="split", target="nodes")
    print(f"\n`exact` proves 3 nodes of germany50 in {proof.seconds:.1f} s.")
