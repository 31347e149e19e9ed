"""What reading a graph object means, whichever library it belongs to."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import coordinates, counted, weight_attribute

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
    ends = np.asarray(ends, np.intp).reshape(-1, 2)
    notes = []
    if directed:
        notes.append(f"Dropped the direction of {counted(len(ends), 'edge')}.")
    else:  # Parallel edges are never mirror images of each other.
        ends = np.sort(ends, axis=1)
    values = None
    if source := weight_attribute(edge_attributes, weights, "the graph"):
        try:
            values = np.array(edge_attributes[source], float)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The edge attribute {source!r} does not hold numbers: {error}. "
                "Choose another with weights=NAME, or pass weights='unit'."
            ) from None
    return EdgeList(
        names,
        ends,
        values,
        source,
        notes=notes,
        positions=coordinates(node_attributes),
        attributes=node_attributes,
    )


def as_columns(records: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """A column for each key of any record, with None where a record lacks it."""
    keys = dict.fromkeys(key for record in records for key in record)
    return {str(key): [record.get(key) for record in records] for key in keys}
