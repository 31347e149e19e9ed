"""Reading a start vector: a value, or several, for each node."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError, counted, did_you_mean, first_few
from consensus_sim.files import headings
from consensus_sim.files.numbers import is_number, plain_texts
from consensus_sim.files.source import Source
from consensus_sim.files.starts.offsets import without_offsets
from consensus_sim.files.table import Table
from consensus_sim.network.graph import Network

NODE_HEADING = re.compile(r"(?i)(node|vertex|bus|agent)s?[ _]?(id|name)?|name|label|id")
VALUE_HEADING = re.compile(r"(?i)(value|initial|start|state)")
_FRACTION = re.compile(r"-?\d*\.\d*[1-9]\d*(e-\d+)?")
# An array saved as text has its node numbers written as floats.
_NODE_AS_FLOAT = re.compile(r"\d{1,15}\.0+|\d\.\d+e\+0\d")
_SUMMARY = re.compile(r"(?i)(mean|average|avg|mittelwert|median|min|max|count):?")
# Enough rows and columns to show a table's layout, and few enough to look at cell by cell.
_SAMPLE = 200
_MOST_SHOWN = 5
_OMITTED = -1
"""The index of a node that the network has left out, and whose value is passed over."""


def read_start(
    path: Path, network: Network, encoding: str | None = None, notes: list[str] | None = None
) -> Floats:
    """n × r start values, from rows of a node and its values, or from n numbers in node order."""
    source = Source.open(path, encoding=encoding)
    values = _values_in(source, network)
    if notes is not None:
        notes += [f"{source.label}: {note}" for note in source.notes]
    return values


def _values_in(source: Source, network: Network) -> Floats:
    table = source.table
    if not len(table):
        raise InputError(f"{table.label} has no values. Give a row of node, value for each node.")
    if len(table) == 1 and network.node_count > 1 and all(map(is_number, table.row(0))):
        table = table.flattened()
    index = {str(name): _OMITTED for name in network.omitted}
    index |= {str(name): i for i, name in enumerate(network.names)}
    header, body = _split_header(source, _without_totals(source, table, index), index)
    if _is_split_at_decimals(header, body):
        header = []
        whole = source.split(source.text, " ")
        body = whole[np.isin(whole.lines, body.lines)]
    column = _node_column(header, body, index)
    columns = _value_columns(header, body, column)
    if _holds_only_names(header, body, index):
        raise InputError(f"{body.label} lists nodes without values. Add a column of values.")
    if column is None:
        return _in_node_order(_finite(source, body, columns), body.label, network)
    nodes = _nodes(body, column, index, network)
    values = np.empty((network.node_count, len(columns)))
    kept = nodes != _OMITTED
    values[nodes[kept]] = _finite(source, body[kept], columns)
    return values


def _in_node_order(values: Floats, label: str, network: Network) -> Floats:
    if len(values) != network.node_count:
        raise InputError(
            f"{label} has {counted(len(values), 'value')}, and {network.label} has "
            f"{counted(network.node_count, 'node')}. Give one for each, or rows of node, value."
        )
    return values


def _is_split_at_decimals(header: list[str], body: Table) -> bool:
    """Whether 0,5 is one number: it is under a single heading, or where 0 cannot be a node."""
    if body.separator != "," or body.width != 2 or len(header) > 1:
        return False
    cells = body[:_SAMPLE].columns([0, 1]).texts()
    wholes = cells[::2]
    fractions = cells[1::2]
    if not all(re.fullmatch(r"-?\d+", w) for w in wholes) or not "".join(fractions).isdecimal():
        return False
    headed = bool(header and VALUE_HEADING.fullmatch(header[0]))
    repeats = len(wholes) - len(set(wholes))
    return headed or repeats >= max(2, len(wholes) / 2) or (repeats > 0 and "" in fractions)


def _without_totals(source: Source, table: Table, index: dict[str, int]) -> Table:
    """Drop the last rows while their label is Total, Mean or the like, and no node's name."""
    while len(table) > 1:
        # Under a bare column, the label's separator is the file's only one.
        row = table.row(-1) if table.width > 1 else re.split("[,;]", table.row(-1)[0])
        labels = [cell for cell in row if cell and not is_number(cell)]
        if len(labels) != 1 or labels[0] in index:
            break
        if not headings.is_total(labels[0]) and not _SUMMARY.fullmatch(labels[0]):
            break
        source.notes.append(f"Skipped the row of totals on line {table.lines[-1]}.")
        table = table[:-1]
    return table


def _split_header(source: Source, table: Table, index: dict[str, int]) -> tuple[list[str], Table]:
    """The last row of headings above the first node, and the rows below it."""
    if _has_default_header(table, index):
        source.notes.append(f"Took line {table.lines[0]} for pandas' default header.")
        return [], table[1:]
    header = []
    start = 0
    for place in range(min(len(table) - 1, _SAMPLE)):
        row = table.row(place)
        if row[0] in index:
            break
        # pandas heads its columns with numbers, and its index with nothing.
        if not row[0] or NODE_HEADING.fullmatch(row[0]) or not any(map(is_number, row)):
            header = row
            start = place + 1
        elif is_number(row[0]):
            break
    return header, table[start:]


def _has_default_header(table: Table, index: dict[str, int]) -> bool:
    """Whether the first row is 0, 1, ..., and one too many. A lone 0 must stand above floats."""
    if len(table) != len(index) + 1 or not headings.is_default(table.row(0)):
        return False
    return table.widths[0] > 1 or all("." in c for c in table[1:_SAMPLE].columns([0]).texts())


def _holds_only_names(header: list[str], body: Table, index: dict[str, int]) -> bool:
    """Whether the only heading is that of the nodes, with their numbers below it."""
    titled = [heading for heading in header if heading]
    if len(titled) != 1 or len(header) != body.width or not NODE_HEADING.fullmatch(header[-1]):
        return False
    return set(body[:_SAMPLE].columns([body.width - 1]).texts()) <= index.keys()


def _node_column(header: list[str], body: Table, index: dict[str, int]) -> int | None:
    """The column of names, or None if the rows hold values only."""
    columns = [body[:_SAMPLE].columns([c]).texts() for c in range(min(body.width, _SAMPLE))]
    fits = [len(index.keys() & cells) > len(cells) / 2 for cells in columns]
    headed = [bool(NODE_HEADING.fullmatch(heading)) for heading in header] + [False] * len(columns)
    all_numbers = all(is_number(cell) for cells in columns for cell in cells)
    has_fractions = all_numbers and any(map(_FRACTION.fullmatch, columns[0]))
    starts_with_values = has_fractions or (header and VALUE_HEADING.match(header[0]))
    if body.width == 1 or (starts_with_values and not any(fits) and not any(headed)):
        return None
    # Without headings, whole values could pass for the names that a faulty first column lacks.
    if not header and all(name.isdecimal() for name in index):
        return 0
    # Row numbers pass for the nodes 0, 1, 2, ... too, but the names are then in the next column.
    is_index = bool(header) and (not header[0] or headings.is_row_number(header[0]))
    if is_index and not any(headed) and len(columns) > 2 and headings.is_default(columns[0]):
        names = set(columns[1])
        if len(names) == len(columns[1]) and names <= index.keys():
            return 1
    return max(range(len(columns)), key=lambda column: (fits[column], headed[column]))


def _nodes(body: Table, column: int, index: dict[str, int], network: Network) -> Ints:
    """Each row's node, or `_OMITTED`."""
    names = body.columns([column]).texts()
    for row, name in enumerate(names):
        if name not in index and _NODE_AS_FLOAT.fullmatch(name) and float(name).is_integer():
            names[row] = str(int(float(name)))
        if names[row] not in index:
            raise InputError(
                f"{body.place(row)}: {network.label} has no node {name!r}. "
                f"{did_you_mean(name, network.names)}"
            )
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        first = names.index(name)
        raise InputError(
            f"{body.place(names.index(name, first + 1))}: node {name!r} has a value already, on "
            f"line {body.lines[first]}. Give each node one row, and write decimals with a point."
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


def _value_columns(header: list[str], body: Table, nodes: int | None) -> list[int]:
    """The columns headed as values, or else all that hold numbers, a row number aside."""
    if len(header) > 1:
        body.refuse(
            body.widths > len(header),
            "has more cells than the header. Head each column, and write decimals with a point.",
        )
    others = [column for column in range(body.width) if column != nodes]
    if len(header) == body.width:
        titled = [column for column in others if header[column]]
        others = [c for c in titled if not headings.is_row_number(header[c])] or others
        others = [column for column in others if VALUE_HEADING.match(header[column])] or others
    numeric = [c for c in others if any(map(is_number, body[:_SAMPLE].columns([c]).texts()))]
    return numeric or others[:1] or [1]


def _finite(source: Source, body: Table, columns: list[int]) -> Floats:
    body.refuse(body.widths <= max(columns), "lacks a value. Give every row the same number.")
    values = body.numbers(columns)
    body.refuse(~np.isfinite(values).all(axis=1), "has a missing or infinite value. Correct it.")

    def written() -> list[str]:
        texts = body.columns(columns).texts()
        return plain_texts(texts, lambda _: body.label, semicolons=body.separator == ";")

    return without_offsets(values, written, source.notes)
