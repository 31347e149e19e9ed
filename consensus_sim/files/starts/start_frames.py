"""Start values from a pandas Series or DataFrame, without importing pandas."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from consensus_sim.errors import InputError
from consensus_sim.files import headings
from consensus_sim.files.starts.start_files import NODE_HEADING, VALUE_HEADING
from consensus_sim.files.tables.frames import (
    Columns,
    columns_of,
    holds_numbers,
    is_frame,
    node_names,
)
from consensus_sim.network.graph import Network


def labelled_rows(
    start: Any, network: Network, notes: list[str]
) -> tuple[list[Hashable] | None, Any]:
    """The node of each row, or None if the rows are in node order, and the rows of values."""
    frame = start if is_frame(start) else start.to_frame()
    names = set(map(str, [*network.names, *network.omitted]))
    labels = list(frame.index)
    is_numbered = labels == list(range(len(labels)))
    is_named = set(map(str, labels)) <= names and len(labels) >= network.node_count
    columns = columns_of(frame)

    nodes = _node_column(columns, names, by_content=is_numbered or not is_named)
    if nodes is not None:
        heading, column = columns.pop(nodes)
        labels = node_names(column)
        if not NODE_HEADING.fullmatch(heading) and holds_numbers(column):
            notes.append(
                f"Took the start's column {heading!r} for the nodes. "
                "Pass the frame's to_numpy() if it holds values."
            )
    values = _value_columns(columns)
    if not values:
        raise InputError(
            "The start has no column of values, only names or text. "
            "Add one, or convert text with pandas.to_numeric."
        )
    if len(values) < len(columns):
        notes.append(f"Took the start's values from {', '.join(repr(h) for h, _ in values)}.")
    rows = np.column_stack([_exact(column) for _, column in values])
    in_order = nodes is None and is_numbered and set(map(str, labels)) != names
    return (None if in_order else labels), rows


def _value_columns(columns: Columns) -> Columns:
    """The columns headed as values, or else all that hold numbers, a row number aside."""
    numeric = [(heading, column) for heading, column in columns if holds_numbers(column)]
    kept = [(heading, c) for heading, c in numeric if not headings.is_row_number(heading)]
    kept = kept or numeric
    return [(heading, c) for heading, c in kept if VALUE_HEADING.match(heading)] or kept


def _node_column(columns: Columns, names: set[str], by_content: bool) -> int | None:
    """The column that is headed as the nodes, or else the first that names a node in each row."""
    fitting = [
        place
        for place, (_, column) in enumerate(columns)
        if set(map(str, node_names(column))) <= names
    ]
    headed = [k for k, (heading, _) in enumerate(columns) if NODE_HEADING.fullmatch(heading)]
    if both := [place for place in headed if place in fitting]:
        return both[0]
    if not by_content:
        return None
    for place in fitting:
        heading, column = columns[place]
        is_value = len(columns) == 1 or column.dtype.kind == "f" or VALUE_HEADING.match(heading)
        is_index = headings.is_row_number(heading)
        if column.is_unique and not is_index and not (holds_numbers(column) and is_value):
            return place
    # A name that is no node's must be reported, and not leave the rows to be taken in order.
    texts = [place for place, (_, column) in enumerate(columns) if not holds_numbers(column)]
    partly = [k for k in texts if not names.isdisjoint(map(str, columns[k][1].tolist()))]
    return next(iter(headed + partly), None)


def _exact(column: Any) -> Any:
    """A column as Python numbers, so that no integer becomes a float. Times count their ticks."""
    numbers = column.array.asi8 if column.dtype.kind in "mM" else column.to_numpy(object)
    return np.where(column.isna().to_numpy(), np.nan, numbers.astype(object))
