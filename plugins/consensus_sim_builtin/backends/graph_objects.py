"""The conversions that the networkx and igraph backends share."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_sim import EdgeList
from consensus_sim.reading import (
    attribute_numbers,
    coordinates,
    roles,
    weight_attribute,
)

Columns = Mapping[str, Sequence[Any]]


def graph_entries(
    names: Sequence[Hashable],
    ends: ArrayLike,
    node_attributes: Columns,
    edge_attributes: Columns,
    *,
    directed: bool,
    weights: str | None,
) -> EdgeList:
    values = None
    if source := weight_attribute(edge_attributes, weights, "the graph"):

        def place(entry: int) -> str:
            one, other = (names[end] for end in np.reshape(ends, (-1, 2))[entry])
            return f"The attribute {source!r} of the edge between {one!r} and {other!r}"

        values = attribute_numbers(edge_attributes[source], place, roles.WEIGHT_REMEDY)
    return EdgeList(
        names,
        ends,
        values,
        source,
        positions=coordinates(node_attributes),
        attributes=node_attributes,
        directed=directed,
        edge_attributes=edge_attributes,
    )


def as_columns(records: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """Return a column for each key of any record, with None where a record lacks it."""
    keys = dict.fromkeys(key for record in records for key in record)
    return {str(key): [record.get(key) for record in records] for key in keys}


def as_record(columns: Columns, row: int) -> dict[str, Any]:
    """Return one row of the columns as a dict, without the values that are None."""
    return {key: values[row] for key, values in columns.items() if values[row] is not None}
