"""A user's own cut or lost nodes, checked against the rules."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from consensus_sim.api.adversary import Adversary, fixed_adversary
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.model.rules.costs import edge_costs, node_costs
from consensus_sim.model.rules.cuts import FEWEST_SURVIVORS, FUNDS_ROUNDING
from consensus_sim.options import Options
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.problem.targets.nodes import Nodes

Pairs: TypeAlias = Iterable[Sequence[Hashable]]


def legal_aftermath(
    instance: Instance, options: Options, pairs: Pairs, lost: Iterable[Hashable] = ()
) -> Aftermath:
    """Return the network that a user's cut and lost nodes leave, or refuse an illegal attack.

    If the target is nodes, a node whose edges are all cut counts as lost, since that is how a
    saved attack lists it.
    """
    network = instance.network
    edges = network.indices(pairs)
    nodes = set(map(network.node_index, lost))
    if options.target == "nodes":
        is_bare = network.strengths(network.without(edges).astype(float)) == 0
        nodes |= {node for node in network.edges[list(edges)].ravel().tolist() if is_bare[node]}
    edges = tuple(edge for edge in edges if nodes.isdisjoint(network.edges[edge].tolist()))
    instance.require_agreeable(options)
    if both := set(edges) & set(network.indices(options.protect)):
        one, other = network.pairs(both)[0]
        raise InputError(f"The edge {one!r} - {other!r} is both cut and protected. Drop one.")
    if nodes:
        _require_losable(instance, options, nodes)
    aftermath = Aftermath(instance, tuple(sorted(nodes)), edges)
    _require_within_budget(aftermath, options)
    _require_agreement(aftermath, options)
    return aftermath


def _require_within_budget(aftermath: Aftermath, options: Options) -> None:
    spent = spent_on(aftermath, options)  # Bad costs are refused even without a budget.
    if options.budget is None:
        return
    size = len(aftermath.lost) + len(aftermath.edges)
    if spent is None and size > options.budget:
        kinds = {"nodes": aftermath.lost, "edges": aftermath.edges}
        what = " and ".join(kind for kind, taken in kinds.items() if taken)
        raise InputError(f"The cut has {size} {what}. Raise the budget of {options.budget}.")
    if spent is not None and spent > options.budget * FUNDS_ROUNDING:
        raise InputError(f"The cut costs {spent:g}. Raise the budget of {options.budget}.")


def _require_agreement(aftermath: Aftermath, options: Options) -> None:
    network = aftermath.whole.network
    left = aftermath.left.network
    kept = left.without(aftermath.cut)
    hearing = aftermath.left.dynamics.hearing
    if not (options.allow_disconnect or hearing) and left.components(kept).any():
        raise InputError(
            f"The cut disconnects {network.label}, so its nodes cannot reach consensus.\n"
            "Leave more of it in, or pass --allow-disconnect, or for lost nodes --target nodes."
        )
    if hearing and not hearing.agrees(kept):
        raise InputError(
            f"The cut leaves groups in {network.label} that never hear each other, so its nodes "
            "cannot reach consensus.\nLeave more of it in."
        )


def _require_losable(instance: Instance, options: Options, nodes: set[int]) -> None:
    if protected := nodes - set(np.flatnonzero(Nodes(instance, options).removable()).tolist()):
        raise InputError(
            f"The node {instance.network.names[min(protected)]!r} is a leader, a terminal or "
            "protected, so it cannot be lost. Drop one of the two."
        )
    if len(nodes) > instance.network.node_count - FEWEST_SURVIVORS:
        raise InputError(f"That leaves fewer than {FEWEST_SURVIVORS} nodes. Keep more of them.")


def spent_on(aftermath: Aftermath, options: Options) -> float | None:
    if options.costs is None:
        return None
    kinds = ((node_costs, aftermath.lost), (edge_costs, aftermath.edges))
    network = aftermath.whole.network
    return math.fsum(
        costs(network, options.costs)[list(some)].sum() for costs, some in kinds if some
    )


def as_attack(aftermath: Aftermath, options: Options) -> tuple[Adversary, Options]:
    """Return an adversary that always makes this attack, and options whose budget allows it."""
    if aftermath.lost and aftermath.edges:
        raise InputError("A report shows lost nodes or cut edges, not both. Drop one, or --out.")
    taken = aftermath.lost or aftermath.edges
    spent = spent_on(aftermath, options)
    budget = len(taken) if spent is None else spent
    target: Literal["nodes", "edges"] = "nodes" if aftermath.lost else "edges"
    return fixed_adversary(taken), replace(options, budget=budget, target=target)
