"""Cytoscape's simple interaction format: a node, a relation, and the nodes that it leads to."""

import re

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import (
    LazyColumns,
    Source,
    Table,
    counted,
    is_number,
    roles,
    weight_attribute,
)
from consensus_sim_builtin.readers.limits import HEAD
from consensus_sim_builtin.readers.tables.node_names import nodes_in

_RELATION = 1
_FIRST_TARGET = 2
_USUAL_RELATIONS = "pp|pd|pr|rc|cr|gl|pm|mp|interacts[ _-]with"
_USUAL_LINE = re.compile(rf"[^\t]++\t({_USUAL_RELATIONS})\t.+|\S++ ++({_USUAL_RELATIONS}) ++\S.*")
_HEADING = re.compile(r"(?i)(interaction|relation(ship)?|edge)?[ _.-]?(type)?")
_AS_TABLE = "pass --format edgelist --columns 1 3"


def is_sif(source: Source) -> bool:
    """Detect SIF by its extension or, since it has no signature, by its usual relations."""
    if source.columns:
        return False
    if source.suffix == ".sif":
        return True
    lines = source.text[:HEAD].split("\n")
    if len(source.text) > HEAD:
        lines.pop()
    links = [line.strip() for line in lines if len(line.split()) > 1]
    if not links or not all(map(_USUAL_LINE.fullmatch, links)):
        return False
    # An edge list may have a node called pp too, but then each line ends in a weight.
    rows = map(str.split, links)
    return not all(is_number(row[-1]) and not is_number(row[0]) for row in rows)


def read_sif(source: Source) -> EdgeList:
    """A SIF file. Its relations are kept as the edge attribute `relation`.

    SIF has no comments, so #rust is a node. A # that stands by itself still starts a comment.
    """
    # Names may have spaces only in a file that has tabs between them.
    if re.search(r"\S *+\t++ *+\S", source.text):
        # Consecutive tabs count as one separator.
        text = re.sub(r"\t[ \t]+", "\t", source.text).replace("\n\t", "\n").lstrip("\t")
        table = source.split(text, "\t", hashtags=True)
    else:
        table = source.split(source.text.replace("\xa0", " "), " ", hashtags=True)
    table = _without_header(source, table)
    table.refuse(
        table.widths == _FIRST_TARGET,
        "is not a node, a relation and further nodes. Complete it or, if the file lists plain "
        "pairs, pass --format edgelist.",
    )
    links = table[table.widths > _FIRST_TARGET]
    if not len(links):
        raise InputError(
            f"{source.label} has no line 'node relation node'. Put tabs or spaces between them."
        )
    _refuse_false_nodes(table, links)

    cells = table.flattened()
    rows = np.repeat(np.arange(len(table)), table.widths)
    places = cells.firsts - table.firsts[rows]
    is_node = places != _RELATION
    names, nodes = nodes_in(source, cells[is_node], [0])
    is_target = places[is_node] >= _FIRST_TARGET
    link_rows = rows[is_node][is_target]
    ends = np.column_stack((nodes[~is_target][link_rows], nodes[is_target]))
    entries = table[link_rows]
    # A title above the file looks just like a node without edges.
    lone = ~np.isin(nodes[~is_target], ends)
    if lone.any():
        source.notes.append(
            f"Took {counted(lone.sum(), 'line')} for nodes without edges, "
            f"from line {table.lines[lone][0]}."
        )
    name = weight_attribute(["relation"], source.weights, source.label)
    return EdgeList(
        names,
        ends,
        entries.numbers([_RELATION], roles.WEIGHT_REMEDY)[:, 0] if name else None,
        name,
        entries.lines,
        edge_attributes=LazyColumns({"relation": lambda: entries.texts(_RELATION)}),
    )


def _without_header(source: Source, table: Table) -> Table:
    first, *others = table.texts(_RELATION) or [""]
    if not (first and others) or not _HEADING.fullmatch(first) or first in others:
        return table
    table[:1].refuse(
        table.widths[0] > _FIRST_TARGET + 1,
        f"heads more columns than SIF has. To read the file as a table, {_AS_TABLE}.",
    )
    source.notes.append(f"Took line {table.lines[0]} for a header.")
    return table[1:]


def _refuse_false_nodes(table: Table, links: Table) -> None:
    """Refuse lines in which SIF's rules would turn a weight or a whole edge into a node."""
    relations = set(links.columns([_RELATION]).distinct()[0].texts())
    lone = table[table.widths == 1]
    lone.refuse(
        [not relations.isdisjoint(name.split()[1:-1]) for name in lone.texts(0)],
        "has spaces where the other lines have tabs. Use tabs throughout.",
    )
    extra = _FIRST_TARGET + 1
    if (links.widths == extra + 1).all():
        nodes = set(links.columns([0, _FIRST_TARGET]).distinct()[0].texts())
        lasts = set(links.columns([extra]).distinct()[0].texts())
        are_numbered = all(map(str.isdecimal, nodes | lasts))
        links.refuse(
            all(map(is_number, lasts)) and not are_numbered and not lasts <= nodes,
            f"ends in a number, which SIF takes for a node. For a weight, {_AS_TABLE} --weights 4.",
        )
