"""How many nodes a split cuts off."""

from typing import Any

from consensus_sim import Attack, Cut, Network
from consensus_sim.modelling import Label, Objective


def severed(network: Network, leader: tuple[int, ...]) -> Objective:
    """The number of nodes outside the largest part or, with leaders, cut off from them all."""

    def value(cut: Cut) -> float:
        return float(network.severed(cut).sum())

    outside = "that no path joins to a leader" if leader else "outside the largest part"
    meaning = f"The severed nodes are those {outside}."
    label = Label("the number of severed nodes", "severed", meaning=meaning)
    return Objective(label, value, needs_splits=True, specialist=_worst_split)


def _worst_split(*arguments: Any) -> Attack:
    # The search is slow to import, and most runs never need it.
    from consensus_sim_builtin.adversaries.splits.worst_split import worst_split

    return worst_split(*arguments)
