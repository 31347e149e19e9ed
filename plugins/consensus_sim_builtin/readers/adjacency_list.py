"""Adjacency lists, as networkx and Gephi write them."""

import re

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, weight_attribute
from consensus_sim_builtin.readers.node_names import nodes_in
from consensus_sim_builtin.readers.sheets import is_workbook, read_sheet

# Enough rows to show the separator, and few enough to look at cell by cell.
_SAMPLE_ROWS = 1000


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
    table.refuse(
        table.columns([1]).filled & (table.columns([1]).byte(0) == ord("{")),
        "has a dictionary in place of a neighbour. Write the graph with write_edgelist instead.",
    )
    table.refuse(
        all(head.endswith(":") for head in table[:_SAMPLE_ROWS].columns([0]).texts()),
        "has a colon that would become part of a name. Remove the colons.",
    )
    names, codes = nodes_in(source, cells, [0])
    heads = np.cumsum(table.widths) - table.widths
    ends = np.column_stack((np.repeat(codes[heads], table.widths - 1), np.delete(codes, heads)))
    return EdgeList(names, ends, lines=np.delete(cells.lines, heads))


def _table(source: Source) -> Table:
    """The rows. Most may be a lone node, so a separator counts even if few lines have it."""
    table = source.table
    if table.separator != " ":
        return table
    cells = table[:_SAMPLE_ROWS].flattened().columns([0])
    bare = [cell for cell in cells[cells.byte(-1) != ord('"')].texts() if not cell.startswith("(")]
    mark = re.search("[,;|]", "".join(bare)) or re.search(r"(?<=\))[,;|](?=\()", source.text)
    return source.split(source.text, mark[0]) if mark else table
