"""The DIMACS challenges' formats: a line `p PROBLEM NODES EDGES`, then a line for each edge."""

import re
from dataclasses import replace

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, check_size, roles
from consensus_sim_builtin.readers import numbered

_ARC_VALUES = {"sp": ("length",), "max": ("capacity",), "min": ("low", "capacity", "cost")}
"""The values after an arc's two ends, by problem type. Other types may have one weight."""
_START = re.compile(r"(?i)(?:\s*+[c#%].*+)*+\s*+p[ \t]++[a-z][\w-]*+(?:[ \t]++\d++){2}(?!\S)")
_ENDS = (0, 1)
# The first letters of lines that describe nodes, or how the instance was drawn or generated.
_OTHER_LETTERS = ("n", "v", "d", "x")


def is_dimacs(source: Source) -> bool:
    return not source.columns and bool(_START.match(source.text))


def read_dimacs(source: Source) -> EdgeList:
    """A DIMACS problem: shortest paths, maximum or cheapest flow, or a plain graph."""
    table = source.split(re.sub(r"(?m)^[ \t]*+c.*", "", source.text.lower()), " ")
    first = table.row(0) if len(table) else []
    sizes = numbered.sizes_in(first[2:])
    if len(sizes) != 2 or first[0] != "p":
        raise InputError(
            f"{source.label} does not start with 'p PROBLEM NODES EDGES'. "
            "Check that it is a DIMACS network."
        )
    kind = first[1]
    count, promised = sizes
    check_size(source.label, count, promised)

    body = table[1:]
    letter, links = _links(body, kind)
    ends = numbered.node_indices(links, _ENDS, count)
    directed = letter == "a"
    # Colouring instances disagree on whether an edge is listed, and counted, once or twice.
    is_doubled = promised == 2 * len(links) or 2 * promised == len(links)
    if directed or not is_doubled:
        numbered.check_count(table.place(0), promised, len(links))
    elif promised:
        source.notes.append(f"The 'p' line has {promised:,} edges, and {len(links):,} are listed.")
    header = ["from", "to", *(_ARC_VALUES.get(kind, ["weight"]) if letter else [])]
    links.refuse(links.widths > len(header), f"has more than {', '.join(header)}. Remove the rest.")

    header = header[: links.width]
    if len(header) == len(_ENDS) + 1 and source.weights in (None, "weight"):
        source = replace(source, weights=header[-1])  # A link's only value is its weight.
    weights, name = roles.read_weights(source, header, links, _ENDS)
    if name == "length":
        source.notes.append(
            "The weights are lengths. They count as conductances, "
            "unless you pass --weights-are resistance."
        )
    names = numbered.numbered_names(source, count)
    return EdgeList(
        names,
        ends,
        weights,
        name,
        links.lines,
        terminals=_terminals(body, names) if kind == "max" else None,
        directed=directed,
        edge_attributes=roles.other_columns(header, links, _ENDS),
    )


def _links(body: Table, kind: str) -> tuple[str, Table]:
    """Return the letter that starts each link ("a" for arcs, "e" for edges), and the links.

    The PACE challenges use no letter, and list bare pairs of nodes.
    """
    starts = body.columns([0])
    if kind not in _ARC_VALUES and len(body) and body.row(0)[0].isdecimal():
        return "", body
    letter = "a" if kind in _ARC_VALUES or starts.matches("a").any() else "e"
    is_link = starts.matches(letter)
    others = body[~is_link]
    others.refuse(
        [start not in _OTHER_LETTERS for start in others.texts(0)],
        f"has no place in a DIMACS 'p {kind}' file, whose links start with '{letter}'. Correct it, "
        "or start it with 'c' to make it a comment. For a plain table, pass --format edgelist.",
    )
    return letter, body[is_link].after(1)


def _terminals(body: Table, names: list[str]) -> tuple[str, str] | None:
    """Return the source and the sink of a flow, from the lines `n NODE s` and `n NODE t`."""
    rows = body[body.columns([0]).matches("n")]
    marks = rows.texts(2)
    if sorted(marks) != ["s", "t"]:
        return None
    nodes = numbered.node_indices(rows, [1], len(names))[:, 0]
    return names[nodes[marks.index("s")]], names[nodes[marks.index("t")]]
