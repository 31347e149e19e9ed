"""A network as rows again, for a file or a graph library: the way back from `assemble`."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.network.graph import Cut, Network
from consensus_sim.network.merging import Way


@dataclass(frozen=True, eq=False)
class Listing:
    """The two ends of each row, and a column for `weight`, `cut` and each of the source's own."""

    ends: Ints
    columns: dict[str, list[Any]]
    renamed: dict[str, str]
    """The source's attributes whose names were taken, and their new names."""


def list_edges(network: Network, cut: Cut, reserved: Collection[str] = ()) -> Listing:
    """A row for each arc if the network is `directed`, and otherwise one for each edge.

    An attribute takes a new name if its own is `reserved`, or that of a column with other values.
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
        if name.lower() in taken and np.array_equal(columns.get(name.lower(), ()), _cells(values)):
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


def _cells(values: list[Any]) -> Any:
    """An array with a cell for each value, even if that is a sequence."""
    return np.fromiter(values, object, len(values))
