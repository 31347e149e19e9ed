"""A user's own cut or lost nodes, checked against the rules."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from consensus_sim.api.adversary import Adversary, fixed_adversary
from consensus_sim.api.scenes import Scene
from consensus_sim.errors import InputError
from consensus_sim.model.costs import edge_costs, node_costs
from consensus_sim.model.instance import Instance
from consensus_sim.model.node_rules import FEWEST_SURVIVORS
from consensus_sim.model.rule_making import FUNDS_ROUNDING, removable_nodes
from consensus_sim.options import Options

Pairs: TypeAlias = Iterable[Sequence[Hashable]]


def legal_scene(
    instance: Instance, options: Options, pairs: Pairs, lost: Iterable[Hashable] = ()
) -> Scene:
    """What a user's cut and lost nodes leave. They obey the same rules as an adversary's.

    If the target is nodes, one is lost too if all its edges are cut, as in a file of an attack.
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
    scene = Scene(instance, tuple(sorted(nodes)), edges)
    _require_within_budget(scene, options)
    _require_agreement(scene, options)
    return scene


def _require_within_budget(scene: Scene, options: Options) -> None:
    spent = spent_on(scene, options)  # Bad costs are refused even without a budget.
    if options.budget is None:
        return
    size = len(scene.lost) + len(scene.edges)
    if spent is None and size > options.budget:
        kinds = {"nodes": scene.lost, "edges": scene.edges}
        what = " and ".join(kind for kind, taken in kinds.items() if taken)
        raise InputError(f"The cut has {size} {what}. Raise the budget of {options.budget}.")
    if spent is not None and spent > options.budget * FUNDS_ROUNDING:
        raise InputError(f"The cut costs {spent:g}. Raise the budget of {options.budget}.")


def _require_agreement(scene: Scene, options: Options) -> None:
    network = scene.whole.network
    left = scene.left.network
    kept = left.without(scene.cut)
    hearing = scene.left.dynamics.hearing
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
    if protected := nodes - set(np.flatnonzero(removable_nodes(instance, options)).tolist()):
        raise InputError(
            f"The node {instance.network.names[min(protected)]!r} is a leader, a terminal or "
            "protected, so it cannot be lost. Drop one of the two."
        )
    if len(nodes) > instance.network.node_count - FEWEST_SURVIVORS:
        raise InputError(f"That leaves fewer than {FEWEST_SURVIVORS} nodes. Keep more of them.")


def spent_on(scene: Scene, options: Options) -> float | None:
    if options.costs is None:
        return None
    kinds = ((node_costs, scene.lost), (edge_costs, scene.edges))
    network = scene.whole.network
    return math.fsum(
        costs(network, options.costs)[list(some)].sum() for costs, some in kinds if some
    )


def as_attack(scene: Scene, options: Options) -> tuple[Adversary, Options]:
    """An adversary that always does this, and options that let it."""
    if scene.lost and scene.edges:
        raise InputError("A report shows lost nodes or cut edges, not both. Drop one, or --out.")
    taken = scene.lost or scene.edges
    spent = spent_on(scene, options)
    budget = len(taken) if spent is None else spent
    target: Literal["nodes", "edges"] = "nodes" if scene.lost else "edges"
    return fixed_adversary(taken), replace(options, budget=budget, target=target)
