"""The worst attack left after adding links with the attacker in mind, and without."""

import consensus_sim as cs
from benchmarks.measuring import heading, row

CASES = (
    ("topohub:sndlib/germany50", 3),
    ("topohub:topozoo/TataNld", 3),
    ("topohub:backbone/americas", 4),
)
PLAIN = ("topohub:backbone/americas", "geometric:14000")


def main() -> None:
    heading("Network", "L = K", "No links", "Links for no attacker", "`defend`", "Time (s)")
    for source, size in CASES:
        network = cs.load_network(source, largest_component=True)
        defence = cs.defend(network, size, add=size, initial="split")
        blind = cs.defend(network, 0, add=size, initial="split")
        left = (cs.attack(each.network, size, initial="split", seed=1) for each in (blind, defence))
        values = (defence.undefended, *(result.value for result in left))
        ratios = (f"{value / defence.baseline:.2f}" for value in values)
        row(source.removeprefix("topohub:"), size, *ratios, f"{defence.seconds:.1f}")
    print()
    heading("Network", "Nodes", "Kirchhoff index after ÷ before ten links", "Time (s)")
    for source in PLAIN:
        design = cs.defend(source, 0, add=10, objective="resistance", largest_component=True)
        nodes = f"{design.network.node_count:,}"
        ratio = f"{design.value / design.baseline:.3f}"
        row(source.removeprefix("topohub:"), nodes, ratio, f"{design.seconds:.1f}")
