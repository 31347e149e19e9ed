"""Turning a network back into rows of edges, for a file or a graph library."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Cut, Network
from consensus_sim.network.merging import Way


@dataclass(frozen=True, eq=False)
class Listing:
    """Rows of edges: their ends, and columns for `weight`, `cut` and the source's attributes."""

    ends: Ints
    columns: dict[str, list[Any]]
    renamed: dict[str, str]
    """The new name of each source attribute whose own name was already in use."""


def list_edges(network: Network, cut: Cut, reserved: Collection[str] = ()) -> Listing:
    """Return a row for each arc if the network is `directed`, and otherwise for each edge.

    A source attribute is renamed if its name is `reserved`, or if a column such as `weight` has the
    same name and different values.
    """
    attributes = network.edge_attributes
    if network.directed:
        edges, ways = np.nonzero(network.arc_weights)
        ends = np.column_stack([network.edges[edges, ways], network.edges[edges, 1 - ways]])
        weights: Floats = network.arc_weights[edges, ways]
        forward = attributes.along(Way.FORWARD)
        backward = attributes.along(Way.BACKWARD)
        rows = list(zip(edges.tolist(), ways.tolist(), strict=True))
        given = {name: _by_arc(rows, forward[name], backward[name]) for name in attributes}
    else:
        edges = np.arange(network.edge_count)
        ends = network.edges
        weights = network.weights
        given = dict(attributes)
    marks = {"cut": ~network.without(cut), **network.marks}
    columns = {"weight": weights.tolist()}
    columns |= {name: values[edges].tolist() for name, values in marks.items()}
    taken = {*columns, *reserved}
    renamed = {}
    for name, values in given.items():
        twin = columns.get(name.lower(), ()) if name.lower() in taken else None
        # Unlike np.array, np.fromiter gives one dimension even if some values are sequences.
        if twin is not None and np.array_equal(twin, np.fromiter(values, object, len(values))):
            continue
        free = name
        while free.lower() in taken or (free != name and free in given):
            free = f"original_{free}"
        if free != name:
            renamed[name] = free
        columns[free] = values
    return Listing(ends, columns, renamed)


def _by_arc(rows: list[tuple[int, int]], *by_way: list[Any]) -> list[Any]:
    return [by_way[way][edge] for edge, way in rows]
