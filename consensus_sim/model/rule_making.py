"""From the options of a run to its rules."""

import math

import numpy as np

from consensus_sim.arrays import Mask, read_only
from consensus_sim.model.costs import edge_costs, node_costs
from consensus_sim.model.instance import Instance
from consensus_sim.model.node_rules import NodeRules
from consensus_sim.model.rules import Rules, require_joined
from consensus_sim.options import Options

FUNDS_ROUNDING = 1 + 1e-12
"""So that 0.1 and 0.2 fit a budget of 0.3."""


def rules_of(instance: Instance, options: Options) -> Rules:
    """A network that breaks the rules without a cut is refused. No budget means no limit."""
    network = instance.network
    if instance.model.is_timed:
        instance.require_agreeable(options)
    objective = instance.objective
    if objective.if_split and not options.allow_disconnect:
        require_joined(network, objective.joined, objective.if_split)
    takes_nodes = options.target == "nodes"
    removable = (removable_nodes if takes_nodes else _removable_edges)(instance, options)
    most = len(removable) if options.budget is None else options.budget
    costs = None
    funds = math.inf
    if options.costs is not None:
        costs = read_only((node_costs if takes_nodes else edge_costs)(network, options.costs))
        if options.budget is not None:
            funds = options.budget * FUNDS_ROUNDING
            removable &= costs <= funds
            most = int(np.sum(np.cumsum(np.sort(costs[removable])) <= funds))
    return (NodeRules if takes_nodes else Rules)(
        network,
        int(most),
        read_only(removable),
        options.allow_disconnect,
        objective.joined,
        hearing=instance.dynamics.hearing if instance.model.is_timed else None,
        costs=costs,
        funds=funds,
    )


def _removable_edges(instance: Instance, options: Options) -> Mask:
    network = instance.network
    return network.without(network.indices([*options.protect, *network.protected]))


def removable_nodes(instance: Instance, options: Options) -> Mask:
    """The ends of a protected edge cannot be lost either."""
    network = instance.network
    removable = network.followers.copy()
    removable[network.edges[~_removable_edges(instance, options)]] = False
    removable[[*(instance.terminals or ()), *map(network.node_index, options.protect_node)]] = False
    return removable
