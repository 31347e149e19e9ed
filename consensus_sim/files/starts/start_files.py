"""Reading start values, one or several for each node, from a file or a pandas object."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError, counted, did_you_mean, first_few
from consensus_sim.files import headings
from consensus_sim.files.numbers import is_number, plain_label, plain_texts
from consensus_sim.files.source import Source
from consensus_sim.files.starts.offsets import without_offsets
from consensus_sim.files.table import SAMPLE_ROWS, Table
from consensus_sim.files.tables.frames import headed_columns, is_frame, table_of
from consensus_sim.files.tables.profiles import ColumnProfile, profile_columns
from consensus_sim.files.tables.roles import node_column, value_columns
from consensus_sim.files.text.typed_cells import cell_text
from consensus_sim.network.graph import Network

_MOST_SHOWN = 5
_OMITTED = -1
"""The index of a node that was left out of the network. Its start value is ignored."""


def read_start(
    given: Any, network: Network, encoding: str | None = None, notes: list[str] | None = None
) -> Floats:
    """Return n × r start values, from rows of a node and its values, or n rows in node order.

    `given` is a path, a Series or a DataFrame.
    """
    index = {str(name): _OMITTED for name in network.omitted}
    index |= {str(name): i for i, name in enumerate(network.names)}
    if isinstance(given, Path):
        source = Source.open(given, encoding=encoding)
        table = source.table
    else:
        index = {cell_text(name): node for name, node in index.items()}
        source = Source(b"", "the start")
        table = _frame_table(source, given if is_frame(given) else given.to_frame(), index)
    header, body = _split_header(source, table, index)
    values = _values_in(source, header, body, index, network)
    if notes is not None:
        notes += [f"{source.label}: {note}" for note in source.notes]
    return values


def _frame_table(source: Source, frame: Any, index: dict[str, int]) -> Table:
    """Convert a DataFrame to a table, without its index if that only counts the rows."""
    labels = list(map(cell_text, frame.index))
    only_counts = headings.is_default(labels) and set(labels) != index.keys()
    columns = [] if only_counts else [("", labels)]
    for (heading, values), (_, series) in zip(headed_columns(frame), frame.items(), strict=True):
        if series.dtype.kind in "mM":
            ticks = series.array.asi8.tolist()
            values = [None if v is None else tick for v, tick in zip(values, ticks, strict=True)]
        # As text, the value 2.0 differs from the node 2, and a missing value keeps its row.
        columns.append((heading, [str(value) for value in values]))
    return table_of(source, columns)


def _values_in(
    source: Source, header: list[str], body: Table, index: dict[str, int], network: Network
) -> Floats:
    columns = profile_columns(header if len(header) >= body.width else [], body)
    names = _column_of_names(columns, index, body.has_header and bool(header[0]))
    others = [column for column in columns if column is not names]
    is_headed = names is not None and headings.NODES.fullmatch(names.title)
    if is_headed and not any(column.title for column in others):
        raise InputError(f"{body.label} lists nodes without values. Add a column of values.")
    if names and (names.title or names.place) and names.holds_numbers and not is_headed:
        source.notes.append(f"Took the column {names.name!r} for the nodes, and not for values.")
    numeric = value_columns([column for column in others if column.holds_numbers])
    places = [column.place for column in numeric or others[:1]]
    if names is None:
        if len(body) != network.node_count:
            raise InputError(
                f"{body.label} has {counted(len(body), 'value')}, and {network.label} has "
                f"{counted(network.node_count, 'node')}. Give one for each, or rows of node, value."
            )
        return _finite(source, body, places)
    nodes = _nodes(body, names.place, index, network)
    values = np.empty((network.node_count, len(places)))
    kept = nodes != _OMITTED
    values[nodes[kept]] = _finite(source, body[kept], places)
    return values


def _split_header(source: Source, table: Table, index: dict[str, int]) -> tuple[list[str], Table]:
    """Return the header, which is the last row of headings at the top, and the rows below it."""
    if len(table) <= table.has_header:
        raise InputError(f"{table.label} has no values. Give a row of node, value for each node.")
    if len(table) == 1 and len(index) > 1 and all(map(is_number, table.row(0))):
        return [], table.flattened()
    table = _without_totals(source, table, index)
    if table.has_header:
        return table.row(0), table[1:]
    if _has_default_header(table, index):
        source.notes.append(f"Took {table.row_name(0)} for pandas' default header.")
        return [], table[1:]
    header: list[str] = []
    body = table
    for place in range(min(len(table) - 1, SAMPLE_ROWS)):
        row = table.row(place)
        if row[0] in index or is_number(row[0]):
            break
        # A header from pandas may hold numbers, but has an empty cell above the index.
        if not row[0] or headings.NODES.fullmatch(row[0]) or not any(map(is_number, row)):
            header, body = row, table[place + 1 :]
    if _is_split_at_decimals(header, body):
        unsplit = source.split(source.text, " ")
        return [], unsplit[np.isin(unsplit.lines, body.lines)]
    body.refuse(
        (body.widths > len(header)) & (len(header) > 1),
        "has more cells than the header. Head each column, and write decimals with a point.",
    )
    return header, body


def _without_totals(source: Source, table: Table, index: dict[str, int]) -> Table:
    """Drop the last rows if they are labelled Total, Mean or the like, unless that is a node."""
    while len(table) > 1 + table.has_header:
        # In a single column, a row such as "Total,12" has not been split at its separator.
        row = table.row(-1) if table.width > 1 else re.split("[,;]", table.row(-1)[0])
        label = headings.totals_label(row)
        if not label or label in index:
            break
        source.notes.append(f"Skipped the row of totals on {table.row_name(-1)}.")
        table = table[:-1]
    return table


def _has_default_header(table: Table, index: dict[str, int]) -> bool:
    """Return whether the first row is pandas' default header 0, 1, ..., above a row a node.

    In a single column, 0 could be a value, so it is a header only above numbers with a decimal
    point.
    """
    if len(table) != len(index) + 1 or not headings.is_default(table.row(0)):
        return False
    return table.widths[0] > 1 or all("." in c for c in table[1:SAMPLE_ROWS].texts(0))


def _is_split_at_decimals(header: list[str], body: Table) -> bool:
    """Return whether a row such as 0,5 is one number with a decimal comma, not node and value.

    It is one number if the header is a single heading of values, or if the first cells repeat,
    which node names would not.
    """
    if body.separator != "," or body.width != 2 or len(header) > 1:
        return False
    cells = body[:SAMPLE_ROWS].columns([0, 1]).texts()
    wholes = cells[::2]
    fractions = cells[1::2]
    if not all(re.fullmatch(r"-?\d+", w) for w in wholes) or not "".join(fractions).isdecimal():
        return False
    headed = bool(header and headings.VALUES.match(header[0]))
    repeats = len(wholes) - len(set(wholes))
    return headed or repeats >= max(2, len(wholes) / 2) or (repeats > 0 and "" in fractions)


def _column_of_names(
    columns: list[ColumnProfile], index: dict[str, int], is_unindexed: bool
) -> ColumnProfile | None:
    """Return the column of node names, or None if the rows hold only values.

    If no column clearly holds nodes, the first is returned, so that its errors are reported. The
    exception is a first column that seems to hold values. It always does if `is_unindexed`, which
    means that a DataFrame's index was dropped because it only counted the rows.
    """
    first = columns[0]
    if len(columns) == 1:
        has_names = headings.NODES.fullmatch(first.title) and set(first.sample) <= index.keys()
        return first if has_names else None
    has_fractions = first.holds_measurements and index.keys().isdisjoint(first.sample)
    has_values_first = is_unindexed or has_fractions or headings.VALUES.match(first.title)
    # Without headings, a column of integer values could be mistaken for the node numbers whenever
    # the first column has an error in it.
    is_bare = not any(column.heading for column in columns)
    if is_bare and not has_values_first and all(map(str.isdecimal, index)):
        return first
    return node_column(columns, index.keys()) or (None if has_values_first else first)


def _nodes(body: Table, column: int, index: dict[str, int], network: Network) -> Ints:
    """Return the index of each row's node, or `_OMITTED`."""
    names = body.texts(column)
    for row, name in enumerate(names):
        names[row] = name if name in index else plain_label(name)
        if names[row] not in index:
            raise InputError(
                f"{body.place(row)}: {network.label} has no node {name!r}. "
                f"{did_you_mean(name, network.names)}"
            )
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        first = names.index(name)
        raise InputError(
            f"{body.place(names.index(name, first + 1))}: node {name!r} has two values, here and "
            f"on {body.row_name(first)}. Give each node one row, and write decimals with a point."
        )
    nodes = np.array([index[name] for name in names])
    missing = np.setdiff1d(np.arange(network.node_count), nodes)
    if len(missing):
        shown = first_few((repr(network.names[i]) for i in missing), _MOST_SHOWN)
        raise InputError(
            f"{body.label} has no value for {counted(len(missing), 'node')} "
            f"({shown}). Give each node a row."
        )
    return nodes


def _finite(source: Source, body: Table, columns: list[int]) -> Floats:
    values = body.numbers(columns)
    body.refuse(~np.isfinite(values).all(axis=1), "has a missing or infinite value. Correct it.")

    def written() -> list[str]:
        texts = body.columns(columns).texts()
        return plain_texts(texts, lambda _: body.label, semicolons=body.separator == ";")

    return without_offsets(values, written, source.notes)
