"""GML. networkx refuses nodes without labels and repeated edges, and igraph any accent."""

import re
from typing import Any

from consensus_sim import EdgeList
from consensus_sim.reading import Source
from consensus_sim_builtin.readers.graphs.elements import (
    Attributes,
    GraphElements,
    number_or_text,
    without_entities,
)
from consensus_sim_builtin.readers.limits import HEAD, MAX_DEPTH

_ITEM = re.compile(
    r"""(?:\s++|\#.*+)*+
    (?: ([A-Za-z_][\w.-]*+) \s*+ (?: (\[) | "([^"]*+)" | ([^\s\[\]"]++) ) | (\]) | (\S) | \Z )""",
    re.VERBOSE,
)
# Some programs write these keys twice with one value. Any other repeated key makes a list.
_SINGLE = ("id", "label", "source", "target", "directed")


def is_gml(source: Source) -> bool:
    return bool(re.search(r'(?im)(^|")[ \t]*+graph\s*+\[', source.text[:HEAD]))


def read_gml(source: Source) -> EdgeList:
    """GML, as in Newman's collection and the Internet Topology Zoo."""
    elements = GraphElements(source)
    text = source.text
    graph: Attributes | None = None
    current: Attributes = {}
    # For each list that is open: its key, the list around it, and its line.
    opened: list[tuple[str, Attributes, int]] = []
    line = 1
    counted_to = 0
    for item in _ITEM.finditer(text):
        key, opens, string, bare, closes, stray = item.groups()
        if bare is not None:
            _set(current, key, number_or_text(bare))
        elif string is not None:
            _set(current, key, without_entities(string))
        elif opens:
            line += text.count("\n", counted_to, item.end())
            counted_to = item.end()
            opened.append((key.lower(), current, line))
            current = {}
            if len(opened) > MAX_DEPTH:
                elements.refuse(line, f"lists are nested more than {MAX_DEPTH} deep. Flatten them.")
        elif closes and opened:
            inner = current
            kind, current, begun = opened.pop()
            if len(opened) == 1 and opened[0][0] == "graph":
                _add(elements, kind, inner, begun)
            elif kind == "graphics" and opened and opened[-1][0] == "node":
                current |= {axis: inner[axis] for axis in "xy" if axis in inner}
            elif kind == "graph" and not opened:
                elements.begin_graph(begun)
                graph = inner
        elif closes or stray:
            elements.refuse(
                text.count("\n", 0, item.end()) + 1,
                f"{closes or stray!r} is out of place in GML. Check the quotes and brackets.",
            )
    if opened:
        _, _, begun = opened[-1]
        elements.refuse(begun, "this list is never closed. Check that the file is whole.")
    if graph is None:
        elements.refuse(0, "there is no 'graph [' in it. Check that it is GML.")
    directed = graph.get("directed") in (1, "1", "true")
    elements.directed = [directed] * len(elements.edges)
    return elements.edge_list()


def _add(elements: GraphElements, kind: str, attributes: Attributes, line: int) -> None:
    def take(key: str) -> str | None:
        return str(attributes.pop(key)) if key in attributes else None

    if kind == "node":
        # A node without edges needs no id.
        label = str(attributes["label"]) if "label" in attributes else None
        elements.add_node(take("id") or label, attributes, line)
    elif kind == "edge":
        elements.add_edge(take("source"), take("target"), attributes, None, line)


def _set(attributes: Attributes, key: str, value: Any) -> None:
    if key not in attributes:
        attributes[key] = value
    elif isinstance(attributes[key], list):
        attributes[key].append(value)
    elif key not in _SINGLE or attributes[key] != value:
        attributes[key] = [attributes[key], value]
