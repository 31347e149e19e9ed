"""Describing a network as it was read, and ranking the edges or nodes that matter most."""

import sys
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from consensus_sim.api.attacks import degeneracy_notes, planning_caveats
from consensus_sim.api.networks import load_instance
from consensus_sim.api.result_parts import Loss
from consensus_sim.api.results import Result, ratio_of
from consensus_sim.api.unused import unused_notes
from consensus_sim.api.working import working_on
from consensus_sim.arrays import Floats
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.model.objective import UNLABELLED, Label, Objective
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut, Network, Pair
from consensus_sim.numerics.graph.cycles import bridges
from consensus_sim.numerics.updates.edge_gains import EdgeGains
from consensus_sim.options import Count, Options
from consensus_sim.problem import Problem
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.problem.building import pose
from consensus_sim.runtime import sizes
from consensus_sim.runtime.progress import Progress
from consensus_sim.runtime.remarks import remarks
from consensus_sim.validation import checked

_CONNECTIVITY_WORK = 2e5
"""Edge connectivity takes a maximum flow for each node, so it is found only up to this many nodes ×
edges, which keeps `inspect` instant."""
_SPARE_CANDIDATES = 200
"""An approximate ranking of `count` edges solves for a shortlist of 2 × `count` plus this many."""
_SPARE_MODES = 10
"""From the worst start the shortlist has only this many spare edges, since the estimates are nearly
exact there, and each exact value is slow to compute."""
_QUICK_WORK = 5e8
"""`single_ratios` gives up if the values of all single losses would take more nanoseconds."""
_SCORING_WORK = 5e9
"""The nanoseconds that the values of a shortlist may take, where each value needs a simulation."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Criticality(Result):
    """The edges whose loss hurts most, worst first. The bridges are listed separately."""

    label: Label = UNLABELLED
    baseline: float
    baseline_settling: float | None = None
    baseline_rate: float | None = None
    continuous: bool = False
    critical: list[Loss]
    bridge_edges: list[Pair] = field(repr=False)
    cut_vertices: list[Hashable] = field(repr=False, default_factory=list)
    """Where nodes are ranked, the cut vertices take the place of the bridges."""
    target: str = "edges"


@dataclass(frozen=True, eq=False, kw_only=True)
class Inspection(Result):
    """The size, connectivity and attributes of a network as it was read."""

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
    """Return the `count` edges or nodes whose loss, each alone, raises the objective most.

    >>> critical_edges("networkx:karate_club", 1, initial="split", weights="unit").bridge_edges
    [(0, 11)]
    """
    settings = Options.check(options)
    return rank_edges(load_instance(network, settings, Registry(settings.plugin)), settings, count)


def describe(instance: Instance, *, will_rank: bool = False) -> Inspection:
    """Return the facts about a network. Unless `will_rank`, note the options that go unused."""
    network = instance.network
    if network.leaders:  # The leaders would count as one node.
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
        notes=() if will_rank else tuple(unused_notes(instance, instance.options)),
    )


def rank_edges(
    instance: Instance, options: Options, count: int, progress: Progress | None = None
) -> Criticality:
    count = checked("The number of critical edges", count, Count)
    with working_on(instance, progress):
        return _ranking(options, _one_loss(instance, options, progress), count)


def _one_loss(instance: Instance, options: Options, progress: Progress | None) -> Problem:
    """Return the problem of taking a single edge or node, among those that the budget pays for."""
    budget = options.budget if options.budget and options.costs else sys.float_info.max / 2
    problem = pose(instance, replace(options, budget=budget if options.costs else 1), progress)
    return replace(problem, budget=min(1, problem.budget), costs=None, funds=np.inf)


def _ranking(options: Options, problem: Problem, count: int) -> Criticality:
    instance = problem.target.instance
    network = instance.network
    objective = instance.objective
    baseline = problem.value()
    splitting = _splitting(problem)
    values, is_sure = _most_critical(objective, problem, splitting, count)
    notes = _ranking_notes(problem, None if is_sure else len(values))
    read = set(problem.target.reads) - (set() if options.costs else {"budget"})
    unused = unused_notes(instance, options, instance.objective_reads, read, ["time_limit"])
    worst_first = sorted(values, key=values.__getitem__, reverse=True)[:count]
    critical = [_loss(problem, item, values[item], baseline, count) for item in worst_first]
    baseline_settling, baseline_rate = Aftermath(instance).pace()
    apart = problem.target.aftermath(splitting)
    return Criticality(
        network=network,
        label=objective.label,
        baseline=baseline,
        baseline_settling=baseline_settling,
        baseline_rate=baseline_rate,
        continuous=instance.process.is_continuous,
        critical=critical,
        bridge_edges=network.pairs(apart.edges),
        cut_vertices=apart.names,
        target=options.target,
        notes=(*notes, *remarks(), *unused),
    )


def _ranking_notes(problem: Problem, shortlisted: int | None) -> list[str]:
    """Return a ranking's caveats. `shortlisted` is None if no unranked loss can hurt more."""
    instance = problem.target.instance
    notes = degeneracy_notes(problem)
    # A ranking uses true values, so the caveat that cuts are planned on a guide does not apply.
    if not instance.objective.is_guided or instance.process.samples:
        notes += planning_caveats(problem, ())
    if shortlisted is not None:
        notes.append(f"Only a shortlist of {shortlisted} was ranked, so another may hurt more.")
    if problem.is_timed:
        notes += instance.start_notes
    return notes


def _loss(problem: Problem, item: int, value: float, baseline: float, count: int) -> Loss:
    """Describe the loss of one edge or node, which is one of the `count` that are listed."""
    aftermath = problem.target.aftermath((item,))
    return Loss(
        aftermath.pairs[0] if aftermath.edges else None,
        value,
        ratio_of(value, baseline),
        *aftermath.pace(among=count),
        node=aftermath.names[0] if aftermath.lost else None,
        standard_error=problem.standard_error([item]),
        cut_short=aftermath.is_cut_short,
    )


def _most_critical(
    objective: Objective, problem: Problem, splitting: Cut, count: int
) -> tuple[dict[int, float], bool]:
    """Return the exact values of the shortlisted losses, and whether no other can hurt more.

    A loss that splits the network counts only if that is allowed, and leaves the value finite.
    """
    candidates = problem.removable.copy()
    if not problem.allow_disconnect or problem.can_diverge or objective.if_split:
        candidates[list(splitting)] = False
    if not candidates.any():
        return {}, True
    shortlist = 2 * count + (_SPARE_MODES if problem.has_modes else _SPARE_CANDIDATES)
    gains, is_complete = _single_gains(objective, replace(problem, removable=candidates), shortlist)
    if is_complete and not objective.is_guided:
        shortlist = count
    elif not problem.has_updates:
        shortlist = int(np.clip(_SCORING_WORK / problem.value_cost, count, shortlist))
    ranked = np.argsort(-gains, kind="stable")[: min(shortlist, np.sum(gains > -np.inf))]
    values: dict[int, float] = {}
    for item in ranked.tolist():
        if values and problem.out_of_time():
            break
        problem.report("solving for the most critical ones", len(values) / len(ranked))
        values[item] = problem.value([item])
    is_sure = is_complete and (problem.has_modes or not objective.is_guided)
    is_sure = (is_sure and not problem.out_of_time()) or len(values) == candidates.sum()
    return {item: value for item, value in values.items() if np.isfinite(value)}, is_sure


def single_ratios(instance: Instance, options: Options) -> tuple[Floats, bool] | None:
    """Return each single loss's ratio to the baseline, and whether all the ratios are exact.

    A ratio is infinite if the loss splits the network, and NaN where it is not known. Return None
    if the ratios would take long to find.
    """
    problem = _one_loss(instance, options, None)
    # The cost of a value is known only for an objective that simulates the dynamics.
    is_cheap = problem.is_timed and len(problem.removable) * problem.value_cost < _QUICK_WORK
    if not (problem.has_quick_gains or is_cheap) or not 0 < problem.value() < np.inf:
        return None
    planned = problem if problem.has_modes else problem.surrogate
    ratios = problem.next_values() / planned.value()
    if problem.out_of_time():
        return None
    ratios[np.isneginf(ratios)] = np.nan
    splitting = list(_splitting(problem))
    ratios[splitting] = np.where(np.isnan(ratios[splitting]), np.inf, ratios[splitting])
    return ratios, problem.sees_all_edges and planned is problem


def _splitting(problem: Problem) -> Cut:
    """Return the edges or nodes whose loss, each alone, separates nodes that must stay joined."""
    if problem.hearing and problem.sees_all_edges:
        return tuple(np.flatnonzero(problem.removable & ~problem.extensions()).tolist())
    return problem.target.splitters()


def _single_gains(objective: Objective, problem: Problem, shortlist: int) -> tuple[Floats, bool]:
    """Return the gain of each single loss, and whether every edge was rated."""
    if not problem.has_updates or problem.has_modes:
        return problem.gains(), problem.sees_all_edges
    assert objective.form
    work = 10 * sizes.EXACT_GAINS_WORK  # A ranking may take the work of ten searches.
    gains = EdgeGains(objective.form, problem.removable, 1, work, bridges=problem.may_split)
    if not gains.complete:
        gains.shortlist((), shortlist)
    return gains.after((), np.inf), gains.complete


def _bridges(network: Network, backend: Backend) -> Cut:
    if network.edge_count <= sizes.BACKEND_EDGES and len(network.leaders) < 2:
        return backend.bridges(network)
    return tuple(np.flatnonzero(bridges(network, network.without(()))).tolist())
