"""Pajek's .net and .paj, with any number of sections of arcs, edges, lists and matrices."""

import re
from dataclasses import replace

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, coordinates, is_number
from consensus_sim_builtin.arrays import Floats, Ints
from consensus_sim_builtin.readers.numbered import (
    node_indices,
    numbered_names,
    sizes_in,
    wants_weights,
)
from consensus_sim_builtin.readers.records import HEAD, WEIGHT_REMEDY, node_labels

# What may follow an edge's ends in place of its weight: a drawing parameter, or its times.
_PARAMETER = re.compile(r"(?i)|\[.*|[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hak][12]")
_BEYOND = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy", "*network")

_Entries = tuple[Ints, Floats, Ints]
"""Ends, weights and lines."""


def is_pajek(source: Source) -> bool:
    return bool(re.search(r"(?im)^[ \t]*+\*vertices\b", source.text[:HEAD]))


def read_pajek(source: Source) -> EdgeList:
    """A Pajek network."""
    sections = _sections(source)
    heading, vertices = sections[0]
    sizes = sizes_in(heading.row(0)[1:3])
    heading.refuse(not sizes, "needs the number of nodes. Write *Vertices N.")
    ids = numbered_names(source, sizes[0])
    labels, positions = _vertices(vertices, len(ids))

    found: list[_Entries] = [(np.empty((0, 2), np.intp), np.empty(0), np.empty(0, np.intp))]
    directed = [np.empty(0, bool)]
    weighted = False
    for heading, rows in sections[1:]:
        kind = heading.row(0)[0].lower()
        if kind in ("*arcs", "*edges"):
            ends, weights, given = _pairs(source, rows, len(ids))
            lines = rows.lines
            weighted |= given
        elif kind in ("*arcslist", "*edgeslist"):
            ends, weights, lines = _lists(rows, len(ids))
        elif kind == "*matrix":
            ends, weights, lines = _matrix(heading, rows, sizes)
            weighted |= bool((weights != 1).any())
        else:
            heading.refuse(True, "is not a section of a network. Remove or correct it.")
        directed.append(np.full(len(ends), not kind.startswith("*edges")))
        found.append((ends, weights, lines))
    ends, weights, lines = (np.concatenate(parts) for parts in zip(*found, strict=True))
    names = node_labels(source, ids, labels)
    kept = weights if wants_weights(source) and weighted else None
    arcs = np.concatenate(directed)
    return EdgeList(names, ends, kept, "weight", lines, positions=positions, directed=arcs)


def _sections(source: Source) -> list[tuple[Table, Table]]:
    """The heading and the rows of each section of the first network, from *Vertices on."""
    table = source.split(source.text, " ")
    starts = np.flatnonzero(table.columns([0]).byte(0) == ord("*")).tolist()
    sections: list[tuple[Table, Table]] = []
    for start, stop in zip(starts, [*starts[1:], len(table)], strict=False):
        kind = table.row(start)[0].lower()
        if sections and kind in _BEYOND:
            source.notes.append(f"Read the first network only, up to line {table.lines[start]}.")
            break
        if sections or kind == "*vertices":
            sections.append((table[start : start + 1], table[start + 1 : stop]))
    if not sections:
        raise InputError(f"{source.label} has no line '*Vertices N'. Check that it is Pajek's.")
    return sections


def _vertices(rows: Table, count: int) -> tuple[list[str] | None, Floats | None]:
    if not len(rows):
        return None, None
    nodes = node_indices(rows, [0], count)[:, 0]
    rows.refuse(np.bincount(nodes)[nodes] > 1, "shares its number with another node. Renumber it.")
    cells = np.full((count, 3), "", object)
    cells[nodes] = np.array(rows.columns([1, 2, 3]).texts(), object).reshape(-1, 3)
    labels, x, y = cells.T.tolist()
    positions = coordinates({"x": x, "y": y})
    # Pajek's y runs downwards.
    return labels, None if positions is None else positions * [1, -1]


def _pairs(source: Source, rows: Table, count: int) -> tuple[Ints, Floats, bool]:
    """The ends, the weights (1 unless given), and whether any were given."""
    weights = np.ones(len(rows))
    thirds, codes = rows.columns([2]).distinct()
    numeric = [is_number(text) or not _PARAMETER.fullmatch(text) for text in thirds.texts()]
    given = np.array(numeric, bool)[codes] & source.weighted
    weights[given] = rows[given].numbers([2], WEIGHT_REMEDY)[:, 0]
    return node_indices(rows, [0, 1], count), weights, bool(given.any())


def _lists(rows: Table, count: int) -> _Entries:
    ones = np.repeat(node_indices(rows, [0], count), rows.widths - 1)
    others = replace(rows, firsts=rows.firsts + 1, widths=rows.widths - 1).flattened()
    ends = np.column_stack((ones, node_indices(others, [0], count)[:, 0]))
    return ends, np.ones(len(ends)), others.lines


def _matrix(heading: Table, rows: Table, sizes: list[int]) -> _Entries:
    # In a two-mode network, the rows are the first mode and the columns the second.
    offset = sizes[1] if len(sizes) > 1 and sizes[1] < sizes[0] else 0
    height = offset or sizes[0]
    width = sizes[0] - offset
    cells = rows.flattened()
    heading.refuse(
        len(cells) != height * width,
        f"needs {height:,} × {width:,} numbers, and {len(cells):,} follow. Complete the matrix.",
    )
    values = cells.numbers([0], WEIGHT_REMEDY)[:, 0]
    places = np.flatnonzero(values)
    row, column = np.divmod(places, max(width, 1))
    ends = np.column_stack((row, column + offset))
    return ends, values[places], cells.lines[places]
