"""Reading a start vector: a value, or several, for each node."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError, counted, did_you_mean
from consensus_sim.files.numbers import is_number
from consensus_sim.files.source import Source
from consensus_sim.files.table import Table
from consensus_sim.network.graph import Network

_NODE = re.compile(r"(?i)(node|vertex|bus|agent)s?[ _]?(id|name)?|name|label|id")
_VALUE = re.compile(r"(?i)(value|initial|start|state)")
# Enough rows and columns to show a table's layout, and few enough to look at cell by cell.
_SAMPLE = 200
_MOST_SHOWN = 5


def read_start(path: Path, network: Network, encoding: str | None = None) -> Floats:
    """n × r start values, from rows of a node and its values, or from n numbers in node order."""
    source = Source.open(path, encoding=encoding)
    table = source.table
    if not len(table):
        raise InputError(f"{table.label} has no values. Give a row of node, value for each node.")
    if len(table) == 1 and network.node_count > 1 and all(map(is_number, table.row(0))):
        table = table.flattened()
    index = {str(name): -1 for name in network.omitted}
    index |= {str(name): i for i, name in enumerate(network.names)}
    header, body = _split_header(table, index)
    if _is_split_at_decimals(header, body):
        header = []
        body = source.split(source.text, " ")[-len(body) :]
    column = _node_column(header, body, index)
    columns = _value_columns(header, body, column)
    if column is None:
        return _in_node_order(_finite(body, columns), body.label, network)
    nodes = _nodes(body, column, index, network)
    values = np.empty((network.node_count, len(columns)))
    values[nodes[nodes >= 0]] = _finite(body[nodes >= 0], columns)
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
    headed = bool(header and _VALUE.fullmatch(header[0]))
    repeats = len(wholes) - len(set(wholes))
    return headed or repeats >= max(2, len(wholes) / 2) or (repeats > 0 and "" in fractions)


def _split_header(table: Table, index: dict[str, int]) -> tuple[list[str], Table]:
    """The last row of headings above the first node, and the rows below it."""
    header = []
    start = 0
    for place in range(min(len(table) - 1, _SAMPLE)):
        row = table.row(place)
        if row[0] in index:
            break
        # pandas heads its columns with numbers, and its index with nothing.
        if not row[0] or _NODE.fullmatch(row[0]) or not any(map(is_number, row)):
            header = row
            start = place + 1
        elif is_number(row[0]):
            break
    return header, table[start:]


def _node_column(header: list[str], body: Table, index: dict[str, int]) -> int | None:
    """The column of names, or None if the rows hold values only."""
    columns = [body[:_SAMPLE].columns([c]).texts() for c in range(min(body.width, _SAMPLE))]
    fits = [len(index.keys() & cells) > len(cells) / 2 for cells in columns]
    headed = [bool(_NODE.fullmatch(heading)) for heading in header] + [False] * len(columns)
    numbers = all(is_number(cell) for cells in columns for cell in cells)
    fractions = numbers and any(re.fullmatch(r"-?\d*\.\d*[1-9]\d*(e-\d+)?", c) for c in columns[0])
    valued = fractions or (header and _VALUE.match(header[0]))
    if body.width == 1 or (valued and not any(fits) and not any(headed)):
        return None
    # Without headings, whole values could pass for the names that a faulty first column lacks.
    if not header and all(name.isdecimal() for name in index):
        return 0
    return max(range(len(columns)), key=lambda column: (fits[column], headed[column]))


def _nodes(body: Table, column: int, index: dict[str, int], network: Network) -> Ints:
    """Each row's node, or −1 for an omitted one."""
    names = body.columns([column]).texts()
    for row, name in enumerate(names):
        if name not in index:
            # An array saved as text has its node numbers written as floats.
            whole = re.fullmatch(r"\d{1,15}\.0+|\d\.\d+e\+0\d", name) and float(name).is_integer()
            if whole:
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
    if len(missing := np.setdiff1d(np.arange(network.node_count), nodes)):
        shown = ", ".join(repr(network.names[i]) for i in missing[:_MOST_SHOWN])
        if len(missing) > _MOST_SHOWN:
            shown += ", ..."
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
        others = [column for column in others if header[column]] or others
        others = [column for column in others if _VALUE.match(header[column])] or others
    numeric = [c for c in others if any(map(is_number, body[:_SAMPLE].columns([c]).texts()))]
    return numeric or others[:1] or [1]


def _finite(body: Table, columns: list[int]) -> Floats:
    body.refuse(body.widths <= max(columns), "lacks a value. Give every row the same number.")
    values = body.numbers(columns)
    body.refuse(~np.isfinite(values).all(axis=1), "has a missing or infinite value. Correct it.")
    return values
