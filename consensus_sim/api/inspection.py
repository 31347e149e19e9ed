"""What was read, and which single edges matter most."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from consensus_sim.api.attacks import plain_facts, planning_caveats
from consensus_sim.api.networks import load_instance
from consensus_sim.api.posing import pose
from consensus_sim.api.results import Result, ratio_of
from consensus_sim.api.scenes import Scene
from consensus_sim.arrays import Floats
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import UNLABELLED, Label, Objective
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut, Network, Pair
from consensus_sim.numerics.cut_vertices import cut_vertices
from consensus_sim.numerics.cycles import bridges
from consensus_sim.numerics.gains import EXACT_WORK, Gains
from consensus_sim.options import Count, Options
from consensus_sim.problem import Problem
from consensus_sim.progress import Progress, reporting_to
from consensus_sim.threads import threads_for
from consensus_sim.validation import checked

_MOST_FOR_A_BACKEND = 100_000
"""Copying more edges into a graph library would take longer than reading them."""
_CONNECTIVITY_WORK = 2e5
"""Edge connectivity takes a flow for each node; this many nodes × edges keep `inspect` instant."""
_SPARE_CANDIDATES = 200
"""How many more edges than twice those asked for are scored, where the ranking is approximate."""
_SPARE_MODES = 10
"""The same under the worst start, where the gains are nearly exact and a value is dear."""
_QUICK_WORK = 5e8
"""The nanoseconds that the values of all single losses may take, to count as quick."""
_SCORING_WORK = 5e9
"""The nanoseconds that the values of a shortlist may take, where each one is a run."""
_RESOLVED_NUMBERS = 1e6
"""The best edges are solved from scratch too, unless edges × nodes exceed this."""


@dataclass(frozen=True)
class Loss:
    """The value if this edge or `node` alone is lost, and its ratio to the baseline."""

    edge: Pair | None
    value: float
    ratio: float
    settling: float | None = None
    rate: float | None = None
    node: Hashable = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Criticality(Result):
    """The edges whose loss hurts most, worst first. Bridges, whose loss splits, stand apart."""

    label: Label = UNLABELLED
    baseline: float
    baseline_settling: float | None = None
    baseline_rate: float | None = None
    continuous: bool = False
    critical: list[Loss]
    bridge_edges: list[Pair] = field(repr=False)
    cut_vertices: list[Hashable] = field(repr=False, default_factory=list)
    """Where nodes are ranked, these take the place of the bridges."""
    target: str = "edges"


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
    """The `count` edges or nodes whose loss, each alone, raises the objective most.

    >>> critical_edges("networkx:karate_club", 1, initial="split", weights="unit").bridge_edges
    [(0, 11)]
    """
    settings = Options.check(options)
    return rank_edges(load_instance(network, settings, Registry(settings.plugin)), settings, count)


def describe(instance: Instance) -> Inspection:
    network = instance.network
    if network.leaders:  # They would count as one node.
        network = replace(network, leaders=())
    components = int(network.components().max()) + 1
    bridge_count = len(_bridges(network, instance.backend))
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
    with reporting_to(progress), threads_for(instance.network.node_count):
        single = replace(options, budget=1, costs=None)
        return _ranking(instance, pose(instance, single, progress), count)


def _ranking(instance: Instance, problem: Problem, count: int) -> Criticality:
    network = instance.network
    objective = instance.objective
    process = instance.process
    baseline = problem.value()
    is_nodes = problem.noun == "node"
    splitting = _splitting(instance, problem)
    candidates = problem.removable & ~problem.mask(splitting)

    shortlist = 2 * count + (_SPARE_MODES if problem.has_modes else _SPARE_CANDIDATES)
    gains, is_complete = _single_gains(objective, replace(problem, removable=candidates), shortlist)
    if is_complete and not objective.is_guided:
        shortlist = count
    elif not problem.has_updates:
        shortlist = int(np.clip(_SCORING_WORK / problem.value_cost, count, shortlist))
    ranked = np.argsort(-gains, kind="stable")[: min(shortlist, np.sum(gains > -np.inf))]
    edges = ranked.tolist()
    values = baseline + gains[edges]
    if objective.value or is_nodes or len(edges) * network.node_count <= _RESOLVED_NUMBERS:
        for place, edge in enumerate(edges):
            problem.report("solving for the most critical ones", place / len(edges))
            values[place] = problem.value([edge])

    notes = plain_facts(instance, problem)
    if not objective.is_guided:  # The values here are never the guide's.
        notes += planning_caveats(Scene(instance), problem, ())
    is_sure = is_complete and (problem.has_modes or not objective.is_guided)
    if not is_sure and len(edges) < candidates.sum():
        notes.append(f"The values are exact, but only a shortlist of {len(edges)} was ranked.")

    def loss(edge: int, value: float) -> Loss:
        scene = Scene.of(instance, problem, (edge,))
        pace = scene.pace(among=count) if problem.is_timed else (None, None)
        if is_nodes:
            return Loss(None, value, ratio_of(value, baseline), *pace, node=scene.names[0])
        return Loss(scene.pairs[0], value, ratio_of(value, baseline), *pace)

    worst = np.argsort(-values, kind="stable")[:count]
    return Criticality(
        network=network,
        label=objective.label,
        baseline=baseline,
        baseline_settling=process.settling(()) if problem.is_timed else None,
        baseline_rate=process.rate(()) if problem.is_timed else None,
        continuous=process.is_continuous,
        critical=[loss(edges[place], float(values[place])) for place in worst],
        bridge_edges=[] if is_nodes else network.pairs(splitting),
        cut_vertices=[network.names[node] for node in splitting] if is_nodes else [],
        target=f"{problem.noun}s",
        notes=(*notes, *(instance.start_notes if problem.is_timed else ())),
    )


def single_ratios(instance: Instance, options: Options) -> tuple[Floats, bool] | None:
    """What each edge or node alone does, if that is quick to find, and whether it is all exact.

    A ratio is infinite for one that splits the network, and NaN where it is not known.
    """
    problem = pose(instance, replace(options, budget=1, costs=None), None)
    # Only of a run is it known what a value costs.
    is_cheap = problem.is_timed and len(problem.removable) * problem.value_cost < _QUICK_WORK
    if not (problem.has_quick_gains or is_cheap) or not 0 < problem.value() < np.inf:
        return None
    planned = problem if problem.has_modes else problem.surrogate
    ratios = problem.next_values() / planned.value()
    if problem.out_of_time():
        return None
    ratios[np.isneginf(ratios)] = np.nan
    splitting = list(_splitting(instance, problem))
    ratios[splitting] = np.where(np.isnan(ratios[splitting]), np.inf, ratios[splitting])
    return ratios, problem.sees_all_edges and planned is problem


def _splitting(instance: Instance, problem: Problem) -> Cut:
    network = instance.network
    if problem.hearing and problem.sees_all_edges:
        return tuple(np.flatnonzero(problem.removable & ~problem.extensions()).tolist())
    if problem.noun == "node":
        return tuple(np.flatnonzero(cut_vertices(network, network.without(()))).tolist())
    return _bridges(network, instance.backend)


def _single_gains(objective: Objective, problem: Problem, shortlist: int) -> tuple[Floats, bool]:
    """Each edge's gain, and whether that covers all. A ranking is worth ten searches' work."""
    if not problem.has_updates or problem.has_modes:
        return problem.gains(), problem.sees_all_edges
    assert objective.form
    gains = Gains(objective.form, problem.removable, 1, 10 * EXACT_WORK, bridges=False)
    if not gains.complete:
        gains.shortlist((), shortlist)
    return gains.after((), np.inf), gains.complete


def _bridges(network: Network, backend: Backend) -> Cut:
    if network.edge_count <= _MOST_FOR_A_BACKEND and len(network.leaders) < 2:
        return backend.bridges(network)
    return tuple(np.flatnonzero(bridges(network, network.without(()))).tolist())
