"""METIS graph files: a size line, then each node's neighbours on a line of their own."""

import re
from dataclasses import replace

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size, roles
from consensus_sim_builtin.arrays import Floats, Ints, Mask
from consensus_sim_builtin.readers.numbered import node_indices, numbered_names, sizes_in

_START = re.compile(
    r"(?:\s*+%.*)*+\s*+([0-9]{1,9})[ \t]+([0-9]+)(?:[ \t]+[01]{1,3}(?:[ \t]+\d+)?)?[ \t]*\n"
)
_OTHERWISE = "Correct the file or, if it is not METIS, pass --format edgelist."
# Editors leave a few blank lines at the end, which look like nodes without neighbours.
_SPARE_LINES = 10
# The relative difference up to which an edge's two listed weights are the same number.
_ROUNDING = 1e-9


def is_metis(source: Source) -> bool:
    """Detect METIS by trying to read it. It has no signature, but few other files pass."""
    start = _START.match(source.text)
    if source.columns or not start or not int(start[1]) or not start[2].strip("0"):
        return False
    lines = source.text.count("\n", start.end()) - source.text.count("\n%", start.end() - 1)
    count = int(start[1])
    if not count - 1 <= lines <= count + _SPARE_LINES:
        return False
    try:
        read_metis(replace(source, weights=None, notes=[]))
    except InputError:
        return False
    return True


def read_metis(source: Source) -> EdgeList:
    """A METIS graph, as in the tenth DIMACS challenge."""
    table = source.split(source.text, " ")
    sizes = sizes_in(table.row(0)) if len(table) else []
    code = f"{sizes[2]:03}" if len(sizes) > 2 else "000"
    if not 2 <= len(sizes) <= 4 or not re.fullmatch("[01]{3}", code):
        raise InputError(f"{source.label} does not start with 'nodes edges [format]'. {_OTHERWISE}")
    count, edges = sizes[:2]
    check_size(source.label, count, edges)
    has_node_sizes, has_node_weights, has_edge_weights = (digit == "1" for digit in code)
    # A line has the node's size and weights, then each neighbour with the edge's weight.
    skipped = 1 if has_node_sizes else 0
    if has_node_weights:
        # The number of node weights, ncon, is 1 if it is 0 or left out.
        skipped += max([1, *sizes[3:]])
    skipped = min(skipped, table.width)
    step = 2 if has_edge_weights else 1

    rows = table[1:]
    nodes = _node_of_each_row(source, table)
    rows.refuse(nodes >= count, f"is past the {count:,} nodes of the first line. {_OTHERWISE}")
    rows.refuse(
        (rows.widths < skipped) | ((rows.widths - skipped) % step != 0),
        f"lacks a weight that the first line promises. {_OTHERWISE}",
    )
    cells = rows.after(skipped).flattened()
    neighbours = cells[::step]
    if len(neighbours) != 2 * edges:
        raise InputError(
            f"{table.place(0)} promises {edges:,} edges, each listed at both its ends, and "
            f"{len(neighbours):,} neighbours follow. {_OTHERWISE}"
        )
    ones = np.repeat(nodes, (rows.widths - skipped) // step)
    others = node_indices(neighbours, [0], count)[:, 0]
    ends = np.column_stack((ones, others))
    way = np.sign(others - ones)
    unlisted = _is_unbalanced(ends, way)
    neighbours.refuse(
        unlisted, f"is a neighbour that does not list this node in turn. {_OTHERWISE}"
    )
    once = way >= 0
    weights = None
    if source.wants_weights() and has_edge_weights:
        listed = cells[1::2].numbers([0], roles.WEIGHT_REMEDY)[:, 0]
        fault = "is a neighbour that gives this edge another weight. Make the two agree."
        neighbours.refuse(_is_unbalanced(ends, way * listed), fault)
        weights = listed[once]
    names = numbered_names(source, count)
    return EdgeList(names, ends[once], weights, "weight", neighbours.lines[once], directed=False)


def _node_of_each_row(source: Source, table: Table) -> Ints:
    """Return each row's node. An empty line is a node without neighbours; a comment is not."""
    lines = source.text.split("\n") if "%" in source.text else []
    comments = [number for number, line in enumerate(lines, 1) if line.lstrip().startswith("%")]
    places: Ints = table.lines - np.searchsorted(comments, table.lines)
    return places[1:] - places[:1] - 1


def _is_unbalanced(ends: Ints, signed: Floats | Ints) -> Mask:
    """Return a mask of the entries of node pairs whose `signed` values do not sum to 0.

    The two directions of an edge have opposite signs, so they cancel if both are listed alike.
    """
    _, pair = np.unique(np.sort(ends) @ [ends.max(initial=0) + 1, 1], return_inverse=True)
    return (abs(np.bincount(pair, signed)) > _ROUNDING * np.bincount(pair, abs(signed)))[pair]
