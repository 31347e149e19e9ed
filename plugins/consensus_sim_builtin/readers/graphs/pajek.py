"""Pajek's .net and .paj, with any number of sections of arcs, edges, lists and matrices."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import MAX_ATTRIBUTES, Source, Table, coordinates, is_number, roles
from consensus_sim_builtin.arrays import Floats, Ints
from consensus_sim_builtin.readers.graphs.elements import node_labels, without_entities
from consensus_sim_builtin.readers.limits import HEAD
from consensus_sim_builtin.readers.numbered import node_indices, numbered_names, sizes_in

# What may follow an edge's ends in place of its weight: a drawing parameter, or its times.
_PARAMETER = re.compile(r"(?i)|\[.*|[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hak][12]")
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_NODE_VALUES = ("*partition", "*vector")
_OTHER_OBJECTS = (*_NODE_VALUES, "*permutation", "*cluster", "*hierarchy")

_Entries = tuple[Ints, Floats, Ints]
"""The ends, the weights and the lines of some links. A weight that is not given is NaN."""
_NO_ENTRIES: _Entries = (np.empty((0, 2), np.intp), np.empty(0), np.empty(0, np.intp))


@dataclass(frozen=True)
class _Section:
    """A line that starts with *, and the rows below it."""

    heading: Table
    rows: Table

    @property
    def kind(self) -> str:
        return self.heading.row(0)[0].lower().partition(":")[0]

    @property
    def title(self) -> str:
        return " ".join(self.heading.row(0)[1:])


def is_pajek(source: Source) -> bool:
    return bool(re.search(r"(?im)^[ \t]*+\*vertices\b", source.text[:HEAD]))


def read_pajek(source: Source) -> EdgeList:
    """A Pajek network, or the first one in a project."""
    sections = _sections(source)
    vertices, *links = _first_network(source, sections)
    sizes = sizes_in(vertices.heading.row(0)[1:3])
    vertices.heading.refuse(not sizes, "needs the number of nodes. Write *Vertices N.")
    ids = numbered_names(source, sizes[0])
    labels, positions = _vertices(vertices.rows, len(ids))
    # In a two-mode network, the second number is the size of the first mode.
    first_mode = sizes[1] if len(sizes) > 1 and sizes[1] < sizes[0] else 0

    found = [_entries(source, section, len(ids), first_mode) for section in links]
    ends, weights, lines = map(np.concatenate, zip(_NO_ENTRIES, *found, strict=True))
    counts = [len(section_lines) for _, _, section_lines in found]
    arc_kinds = ("*arcs", "*arcslist") if first_mode else ("*arcs", "*arcslist", "*matrix")
    are_arcs = [section.kind in arc_kinds for section in links]
    relations = np.repeat(np.array(list(map(_relation, links)), object), counts).tolist()
    if (relation_count := len(set(relations) - {None})) > 1:
        source.notes.append(f"Took the edges of {relation_count} relations together.")
    is_weighted = source.wants_weights() and not np.isnan(weights).all()
    return EdgeList(
        node_labels(source, ids, labels),
        ends,
        np.where(np.isnan(weights), 1, weights) if is_weighted else None,
        "weight",
        lines,
        positions=positions,
        attributes=_node_values(sections, len(ids)),
        directed=np.repeat(np.array(are_arcs, bool), counts),
        edge_attributes={"relation": relations} if relation_count else {},
    )


def _sections(source: Source) -> list[_Section]:
    """Split the file into sections. A partition's or vector's own *Vertices line starts none."""
    table = source.split(source.text, " ")
    starts = np.flatnonzero(table.columns([0]).byte(0) == ord("*")).tolist()
    sections: list[_Section] = []
    for start, stop in pairwise([*starts, len(table)]):
        section = _Section(table[start : start + 1], table[start + 1 : stop])
        is_awaited = sections and sections[-1].kind in _OTHER_OBJECTS and not len(sections[-1].rows)
        if section.kind == "*vertices" and is_awaited:
            sections[-1] = replace(sections[-1], rows=section.rows)
        else:
            sections.append(section)
    return sections


def _first_network(source: Source, sections: list[_Section]) -> list[_Section]:
    """Return the section *Vertices, and the sections of links that belong to it."""
    starts = [place for place, section in enumerate(sections) if section.kind == "*vertices"]
    if not starts:
        raise InputError(
            f"{source.label} has no network that starts with '*Vertices N'. "
            "Check that it is one of Pajek's .net or .paj files."
        )
    start = starts[0]
    stop = len(sections)
    if len(starts) > 1:
        stop = starts[1]
        source.notes.append(
            f"Read the first network only, of {len(starts)}: the one from line "
            f"{sections[start].heading.lines[0]}. Save another in a file of its own to use it."
        )
    network = [sections[start]]
    for section in sections[start + 1 : stop]:
        if section.kind in _LINKS:
            network.append(section)
        elif section.kind not in (*_OTHER_OBJECTS, "*network"):
            section.heading.refuse(True, "is not a section of a network. Remove or correct it.")
    return network


def _relation(section: _Section) -> str | None:
    """Return the name, or else the number, in a heading such as *Arcs :2 "trade"."""
    found = re.search(r": *(\d+) *(.*)", " ".join(section.heading.row(0)))
    return (found[2] or found[1]) if found else None


def _node_values(sections: list[_Section], count: int) -> dict[str, list[float]]:
    """Return the partitions and vectors that have a number for each node, by their titles."""
    values: dict[str, list[float]] = {}
    for section in sections:
        fits = section.kind in _NODE_VALUES and len(section.rows) == count
        if fits and len(values) < MAX_ATTRIBUTES:
            with suppress(InputError):
                column = section.rows.numbers([0])[:, 0].tolist()
                values.setdefault(section.title or section.kind[1:], column)
    return values


def _vertices(rows: Table, count: int) -> tuple[list[str] | None, Floats | None]:
    if not len(rows):
        return None, None
    nodes = node_indices(rows, [0], count)[:, 0]
    rows.refuse(np.bincount(nodes)[nodes] > 1, "shares its number with another node. Renumber it.")
    cells = np.full((count, 3), "", object)
    cells[nodes] = np.array(rows.columns([1, 2, 3]).texts(), object).reshape(-1, 3)
    labels, x, y = cells.T.tolist()
    labels = list(map(without_entities, labels))
    positions = coordinates({"x": x, "y": y})
    # Pajek's y runs downwards.
    return labels, None if positions is None else positions * [1, -1]


def _entries(source: Source, section: _Section, count: int, first_mode: int) -> _Entries:
    if section.kind == "*matrix":
        return _matrix(section, count, first_mode)
    if section.kind.endswith("list"):
        return _lists(section.rows, count)
    rows = section.rows
    weights = np.full(len(rows), np.nan)
    if len(rows) and any(cell.startswith("[") for cell in rows.row(0)):
        source.notes.append("Took the edges of all times together.")
    thirds, codes = rows.columns([2]).distinct()
    numeric = [is_number(text) or not _PARAMETER.fullmatch(text) for text in thirds.texts()]
    given = np.array(numeric, bool)[codes] & source.weighted
    weights[given] = rows[given].numbers([2], roles.WEIGHT_REMEDY)[:, 0]
    rows.refuse(given & np.isnan(weights), "has a weight that is not a number. Correct it.")
    return node_indices(rows, [0, 1], count), weights, rows.lines


def _lists(rows: Table, count: int) -> _Entries:
    """Read rows of a node and its neighbours. Pajek ignores a minus sign before a number here."""
    ones = np.repeat(node_indices(rows, [0], count, signed=True), rows.widths - 1)
    others = rows.after(1).flattened()
    ends = np.column_stack((ones, node_indices(others, [0], count, signed=True)[:, 0]))
    return ends, np.full(len(ends), np.nan), others.lines


def _matrix(section: _Section, count: int, first_mode: int) -> _Entries:
    """Read a *Matrix. In a two-mode network, rows are the first mode and columns the second."""
    height = first_mode or count
    width = count - first_mode
    cells = section.rows.flattened()
    section.heading.refuse(
        len(cells) != height * width,
        f"needs {height:,} × {width:,} numbers, and {len(cells):,} follow. Complete the matrix.",
    )
    values = cells.numbers([0])[:, 0]
    places = np.flatnonzero(values)
    row, column = np.divmod(places, max(width, 1))
    ends = np.column_stack((row, column + first_mode))
    cells.refuse(np.isnan(values), "is not a number. Write 0 where there is no edge.")
    return ends, np.where(values == 1, np.nan, values)[places], cells.lines[places]
