"""The part of a network that an attack comes nearest to cutting off."""

from dataclasses import dataclass

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.network.graph import Cut, Network
from consensus_sim.numerics.forms.circuit import Circuit, Term

_PROBES = 8
_SHIFT = 1e-9
"""A small leak to ground, which lets a current flow between parts that the cut has separated."""
_MOST_LEFT = 0.85
"""A region that keeps a larger share of its links was hardly attacked."""


@dataclass(frozen=True)
class Region:
    nodes: Mask
    links: Ints
    """The edges that still join the region to the rest."""
    links_before: int


def cut_off_region(network: Network, cut: Cut, lost: Cut) -> Region | None:
    """Return the set of nodes whose time to even out with the rest grows most by the cut.

    That time is about the set's size divided by the number of links that leave it. The candidates
    are the level sets of the voltages when a current flows between the ends of a cut edge.
    """
    alive = np.isin(np.arange(network.node_count), lost, invert=True)
    if not cut or alive.sum() < 2:
        return None
    kept = network.without(cut)
    candidates = (_best_level_set(network, kept, alive, v) for v in _voltages(network, cut, alive))
    growth, inside = max(candidates, key=lambda each: each[0])
    if 2 * np.sum(inside & alive) > alive.sum():
        inside = ~inside
    is_crossing = inside[network.edges].sum(axis=1) == 1
    links = np.flatnonzero(is_crossing & kept)
    before = int(is_crossing.sum())
    if growth <= 0 or len(links) > _MOST_LEFT * before:
        return None
    return Region(inside & alive, links, before)


def _voltages(network: Network, cut: Cut, alive: Mask) -> Floats:
    """Return voltages as probes × n. A lost node gets its neighbours' mean, to take a side."""
    plain = Network(tuple(range(network.node_count)), network.edges, np.ones(network.edge_count))
    ends = network.edges[list(cut)]
    if not alive.all():
        around = np.unique(ends[alive[ends]])
        ends = np.column_stack([around, np.roll(around, len(around) // 2)])
    ends = ends[:: len(ends) // _PROBES + 1]
    currents = np.zeros((network.node_count, len(ends)))
    currents[ends, np.arange(len(ends))[:, None]] = [1, -1]
    (system,) = Circuit(plain, plain.weights * plain.without(cut), [Term(1, _SHIFT, 1)]).systems
    near = system.solve(currents)
    voltages = np.hstack([near, system.solve(near)])  # The second solve brings out large regions.
    adjacency = plain.adjacency(plain.weights)
    means = adjacency @ voltages / np.maximum(plain.strengths(plain.weights), 1)[:, None]
    return np.where(alive[:, None], voltages, means).T


def _best_level_set(
    network: Network, kept: Mask, alive: Mask, values: Floats
) -> tuple[float, Mask]:
    order = np.argsort(values, kind="stable")
    ranks = np.argsort(order)
    low, high = np.sort(ranks[network.edges], axis=1).T

    def crossing(edges: Mask) -> Floats:
        n = len(order)
        return np.cumsum(np.bincount(low, edges, n) - np.bincount(high, edges, n))

    sizes = np.cumsum(alive[order])
    before = np.maximum(crossing(np.ones(len(kept), bool)), _SHIFT)
    growth = sizes * (sizes[-1] - sizes) * (1 / np.maximum(crossing(kept), _SHIFT) - 1 / before)
    return float(growth.max()), ranks <= growth.argmax()
