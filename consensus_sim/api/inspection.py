"""What was read, and which single edges matter most."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from consensus_sim.api.attacks import plain_facts, planning_caveats
from consensus_sim.api.networks import load_instance
from consensus_sim.api.results import Result, ratio_of
from consensus_sim.arrays import Floats, Mask
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import Label
from consensus_sim.network.graph import Cut, Network, Pair
from consensus_sim.numerics.cycles import bridges
from consensus_sim.numerics.gains import EXACT_WORK, Gains
from consensus_sim.numerics.quadratic import Quadratic
from consensus_sim.options import Count, Options
from consensus_sim.problem import Progress, pose
from consensus_sim.validation import checked

_MOST_FOR_A_BACKEND = 100_000
"""Copying more edges into a graph library would take longer than reading them."""
_CONNECTIVITY_WORK = 2e5
"""Edge connectivity takes a flow for each node; this many nodes × edges keep `inspect` instant."""
_SPARE_CANDIDATES = 200
"""How many more edges than twice those asked for are scored, where the ranking is approximate."""
_RESOLVED_NUMBERS = 1e6
"""The best edges are solved from scratch too, unless edges × nodes exceed this."""


@dataclass(frozen=True)
class Loss:
    """The value if this edge alone is lost, and its ratio to the baseline."""

    edge: Pair
    value: float
    ratio: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Criticality(Result):
    """The edges whose loss hurts most, worst first. Bridges, whose loss splits, stand apart."""

    label: Label
    baseline: float
    critical: list[Loss]
    bridge_edges: list[Pair] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Inspection(Result):
    nodes: int
    edges: int
    components: int
    bridges: int
    edge_connectivity: int | None
    """None where it is 2 or more on a network too large to find out quickly."""
    file_format: str | None
    weights: str | None
    """Where the weights came from; None for unit weights."""
    attributes: list[str]
    has_positions: bool


def inspect_network(network: Any, **options: Any) -> Inspection:
    """Read a network, and say what was understood.

    >>> found = inspect_network("grid:3x4")
    >>> found.nodes, found.edges, found.components, found.bridges, found.edge_connectivity
    (12, 17, 1, 0, 2)
    """
    settings = Options.check(options)
    return describe(load_instance(network, settings, Registry(settings.plugin)))


def critical_edges(network: Any, count: int = 10, **options: Any) -> Criticality:
    """The `count` edges whose loss, each alone, raises the objective most.

    >>> critical_edges("networkx:karate_club", 1, initial="split", weights="unit").bridge_edges
    [(0, 11)]
    """
    settings = Options.check(options)
    return rank_edges(load_instance(network, settings, Registry(settings.plugin)), settings, count)


def describe(instance: Instance) -> Inspection:
    network = instance.network
    components = int(network.components().max()) + 1
    bridge_count = len(_bridges(instance))
    connectivity = None
    if components > 1:
        connectivity = 0
    elif bridge_count:
        connectivity = 1
    elif network.node_count * network.edge_count <= _CONNECTIVITY_WORK:
        connectivity = instance.backend.edge_connectivity(network)
    return Inspection(
        network=network,
        nodes=network.node_count,
        edges=network.edge_count,
        components=components,
        bridges=bridge_count,
        edge_connectivity=connectivity,
        file_format=network.format,
        weights=network.weight_source,
        attributes=list(network.attributes),
        has_positions=network.positions is not None,
        notes=network.notes,
    )


def summary(network: Network) -> dict[str, Any]:
    """The `network` of the JSON output: what can be said without any graph algorithm."""
    return {
        "name": network.label,
        "nodes": network.node_count,
        "edges": network.edge_count,
        "weights": network.weight_source,
        "notes": list(network.notes),
    }


def rank_edges(
    instance: Instance, options: Options, count: int, progress: Progress | None = None
) -> Criticality:
    count = checked("The number of critical edges", count, Count)
    network = instance.network
    objective = instance.objective
    problem = pose(instance, replace(options, budget=1), progress)
    baseline = problem.value()
    splitting = _bridges(instance)
    candidates = problem.removable & network.without(splitting)

    if objective.form is None:
        gains, is_exact = replace(problem, removable=candidates).gains(), True
    else:
        gains, is_exact = _single_gains(objective.form, candidates, 2 * count + _SPARE_CANDIDATES)
    is_exact &= not objective.is_guided
    shortlist = count if is_exact else 2 * count + _SPARE_CANDIDATES
    edges = np.argsort(-gains, kind="stable")[: min(shortlist, candidates.sum())]
    values = baseline + gains[edges]
    if objective.value or len(edges) * problem.sources.size <= _RESOLVED_NUMBERS:
        values = np.array([problem.value([edge]) for edge in edges])

    notes = plain_facts(instance, problem)
    if not objective.is_guided:  # The values here are never the guide's.
        notes += planning_caveats(instance, ())
    if count < shortlist < candidates.sum():
        notes.append(f"The values are exact, but only a shortlist of {shortlist} edges was ranked.")
    worst = np.argsort(-values, kind="stable")[:count]
    losses = zip(network.pairs(edges[worst]), values[worst].tolist(), strict=True)
    return Criticality(
        network=network,
        label=objective.label,
        baseline=baseline,
        critical=[Loss(pair, value, ratio_of(value, baseline)) for pair, value in losses],
        bridge_edges=network.pairs(splitting),
        notes=tuple(notes),
    )


def _single_gains(form: Quadratic, candidates: Mask, shortlist: int) -> tuple[Floats, bool]:
    """Each edge's gain, and whether all are exact. A ranking is worth ten times a search's work."""
    gains = Gains(form, candidates, 1, 10 * EXACT_WORK, bridges=False)
    if not gains.complete:
        gains.shortlist((), shortlist)
    return gains.after((), np.inf), gains.complete


def _bridges(instance: Instance) -> Cut:
    network = instance.network
    if network.edge_count <= _MOST_FOR_A_BACKEND:
        return instance.backend.bridges(network)
    return tuple(np.flatnonzero(bridges(network, network.without(()))).tolist())
