"""Adjacency lists, as networkx and Gephi write them."""

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import SAMPLE_ROWS, Source, Table, weight_attribute
from consensus_sim_builtin.readers.tables.node_names import nodes_in
from consensus_sim_builtin.readers.workbooks.sheets import is_workbook, read_sheet


def read_adjacency_list(source: Source) -> EdgeList:
    """A node on each line, followed by its neighbours."""
    weight_attribute((), source.weights, source.label)
    if is_workbook(source):
        return read_sheet(source, _neighbours_in)
    return _neighbours_in(source, _table(source))


def _neighbours_in(source: Source, table: Table) -> EdgeList:
    if not len(table):
        raise InputError(f"{source.label} has no nodes. Check that it is the file you meant.")
    cells = table.flattened()
    seconds = table.columns([1])
    table.refuse(
        seconds.filled & (seconds.byte(0) == ord("{")),
        "has a dictionary in place of a neighbour. Write the graph with write_edgelist instead.",
    )
    table.refuse(
        all(head.endswith(":") for head in table[:SAMPLE_ROWS].texts(0)),
        "has a colon that would become part of a name. Remove the colons.",
    )
    names, codes = nodes_in(source, cells, [0])
    if table.separator == " ":
        _refuse_joined(cells, names)
    heads = np.cumsum(table.widths) - table.widths
    ends = np.column_stack((np.repeat(codes[heads], table.widths - 1), np.delete(codes, heads)))
    return EdgeList(names, ends, lines=np.delete(cells.lines, heads))


def _refuse_joined(cells: Table, names: list[str]) -> None:
    """Refuse a name with a no-break space if a part of it is a node: it is likely two names."""
    known = set(names)
    for name in names:
        if "\xa0" in name and not known.isdisjoint(name.split()):
            cells.refuse(
                cells.columns([0]).matches(name),
                "may be two names with a no-break space between them. Use a plain space, or "
                "separate the names with commas.",
            )


def _table(source: Source) -> Table:
    """Split the file into rows, retrying each separator if the usual detection looks wrong.

    Detection fails if most lines hold a single node, since the separator is then too rare.
    """
    table = source.table
    if table.separator != " " or (table.width > 1 and _lists_every_node(table)):
        return table
    for mark in "\t;|,":
        if mark in source.text:
            other = source.split(source.text, mark)
            if other.width > 1 and (table.width == 1 or _lists_every_node(other)):
                return other
    return table


def _lists_every_node(table: Table) -> bool:
    """Return whether each neighbour also starts a line, as in every file from networkx."""
    nodes = table.flattened().columns([0]).distinct()[0]
    return len(nodes) == len(table.columns([0]).distinct()[0])
