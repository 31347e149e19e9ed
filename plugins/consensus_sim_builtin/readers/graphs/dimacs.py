"""The DIMACS challenges' formats: a line `p PROBLEM NODES EDGES`, then a line for each edge."""

import re
from dataclasses import dataclass

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size, weight_attribute
from consensus_sim_builtin.readers.numbered import (
    check_count,
    chosen_weights,
    node_indices,
    number_columns,
    numbered_names,
    sizes_in,
)


@dataclass(frozen=True)
class _Problem:
    letter: str
    """What starts the line of an arc ("a") or an edge ("e")."""
    values: tuple[str, ...]
    """What follows its two ends. A single value is the weight."""


_PROBLEMS = {
    "sp": _Problem("a", ("length",)),
    "max": _Problem("a", ("capacity",)),
    "min": _Problem("a", ("low", "capacity", "cost")),
    **dict.fromkeys(("edge", "edges", "col"), _Problem("e", ("weight",))),
}
_START = re.compile(r"(?i)(?:\s*+[c#%].*+)*+\s*+p[ \t]++([a-z]++)[ \t]++\d++[ \t]++\d")
_FIRST_VALUE = 3
# Lines that describe nodes, or how the instance was drawn and made.
_OTHER_LETTERS = ("n", "v", "d", "x")


def is_dimacs(source: Source) -> bool:
    start = _START.match(source.text)
    return bool(start and (start[1].lower() in _PROBLEMS or source.suffix == ".gr"))


def read_dimacs(source: Source) -> EdgeList:
    """A DIMACS problem: shortest paths, maximum or cheapest flow, or a plain graph."""
    table = source.split(re.sub(r"(?m)^[ \t]*+c.*", "", source.text.lower()), " ")
    first = table.row(0) if len(table) else []
    sizes = sizes_in(first[2:])
    if len(sizes) != 2 or first[0] != "p" or first[1] not in _PROBLEMS:
        raise InputError(
            f"{source.label} does not start with 'p PROBLEM NODES EDGES', where the problem is "
            "sp, max, min or edge. Check that it is a DIMACS network."
        )
    kind = first[1]
    problem = _PROBLEMS[kind]
    count, promised = sizes
    check_size(source.label, count, promised)

    body = table[1:]
    distinct, codes = body.columns([0]).distinct()
    letters = np.array(distinct.texts(), object)
    body.refuse(
        ~np.isin(letters, (problem.letter, *_OTHER_LETTERS))[codes],
        f"has no place in a 'p {kind}' file, whose edges start with '{problem.letter}'. "
        "Correct it, or start it with 'c' to make it a comment.",
    )
    links = body[(letters == problem.letter)[codes]]
    ends = node_indices(links, [1, 2], count)
    directed = problem.letter == "a"
    # Colouring instances disagree on whether an edge is listed, and counted, once or twice.
    is_doubled = promised == 2 * len(links) or 2 * promised == len(links)
    if directed or not is_doubled:
        check_count(table.place(0), promised, len(links))
    elif promised:
        source.notes.append(f"The 'p' line has {promised:,} edges, and {len(links):,} are listed.")
    links.refuse(
        links.widths > _FIRST_VALUE + len(problem.values),
        f"has more than two nodes and their {', '.join(problem.values)}. Remove the rest.",
    )

    columns = dict(zip(problem.values, range(_FIRST_VALUE, links.width), strict=False))
    if len(columns) == 1 and source.weights in (None, "weight"):
        (name,) = columns
    else:
        name = weight_attribute(columns, source.weights, source.label) or ""
    if name == "length":
        source.notes.append(
            "The weights are lengths. They count as conductances, "
            "unless you pass --weights-are resistance."
        )
    names = numbered_names(source, count)
    return EdgeList(
        names,
        ends,
        chosen_weights(source, links, columns, name),
        name or None,
        links.lines,
        terminals=_terminals(body[(letters == "n")[codes]], names) if kind == "max" else None,
        directed=directed,
        edge_attributes=number_columns(links, columns),
    )


def _terminals(rows: Table, names: list[str]) -> tuple[str, str] | None:
    """The source and the sink of a flow, from the lines `n NODE s` and `n NODE t`."""
    roles = rows.columns([2]).texts()
    if sorted(roles) != ["s", "t"]:
        return None
    nodes = node_indices(rows, [1], len(names))[:, 0]
    return names[nodes[roles.index("s")]], names[nodes[roles.index("t")]]
