"""The worst split: what it severs, whether that is proven, and how long it takes."""

import consensus_sim as cs
from benchmarks.measuring import heading, row

NETWORKS = ("topohub:backbone/europe", "topohub:backbone/world")
ATTACKS = (("edges", 3), ("edges", 10), ("nodes", 2), ("nodes", 10))


def main() -> None:
    heading("Network", "Nodes", *(f"{budget} {target}" for target, budget in ATTACKS))
    for source in NETWORKS:
        network = cs.load_network(source, largest_component=True)
        cells = []
        for target, budget in ATTACKS:
            split = cs.attack(network, budget, objective="severed", target=target)
            cells.append(f"{split.value:,.0f}{'*' * split.optimal} ({split.seconds:.1f} s)")
        row(source.removeprefix("topohub:"), f"{network.node_count:,}", *cells)
