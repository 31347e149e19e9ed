"""Node-link JSON: networkx's and D3's, and the close relatives of Cytoscape, vis.js and sigma."""

import json
import re
from typing import Any

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, composed
from consensus_sim_builtin.readers.graphs.elements import Attributes, GraphElements
from consensus_sim_builtin.readers.matrices.matrix import is_matrix
from consensus_sim_builtin.readers.tables.opening import nested_square

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("u", "v"))
_NAMING = ("id", "key", "name", "label")
_GRAPHOLOGY_OPTIONS = ("type", "multi", "allowSelfLoops")
_SHAPE = 'Give {"nodes": [{"id": ...}], "links": [{"source": ..., "target": ...}]}.'


def is_json(source: Source) -> bool:
    starts_as_json = re.match(r'\s*+(\{\s*+["}]|\[\s*+[\[{])', source.text)
    return bool(starts_as_json) and not (nested_square(source) and is_matrix(source))


def read_node_link(source: Source) -> EdgeList:
    """Node-link JSON, with the edges under `links` or `edges`."""
    elements = GraphElements(source)
    graph = _graph(elements, _load(elements))
    nodes = graph.get("nodes") or []
    if isinstance(nodes, dict):
        nodes = [_fields(node) | {"id": key} for key, node in nodes.items()]
    edges = graph.get("links") or graph.get("edges", graph.get("links"))
    if not (isinstance(nodes, list) and isinstance(edges, list)):
        elements.refuse(0, f"its nodes and edges are not lists. {_SHAPE}")
    links = [_link(elements, edge) for edge in edges]
    outer = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    nodes = [_fields(node) for node in outer]
    # Nodes are named by a key that all of them have. A top-level key is preferred to one in a
    # nested object such as "data".
    usable = (k for group in (outer, nodes) for k in _NAMING if all(k in node for node in group))
    key = next(usable, "")
    given = [node.pop(key) for node in nodes] if key else list(range(len(nodes)))

    ends = [end for one, other, _ in links for end in (one, other)]
    by_index = _are_indices(source, ends, key, given)
    for place, (name, node) in enumerate(zip(map(_name, given), nodes, strict=True)):
        labelled = {"label": name} if by_index and key else {}
        elements.add_node(str(place) if by_index else name, node | labelled)
    directed = _declared_direction(graph, [(_name(one), _name(other)) for one, other, _ in links])
    for one, other, attributes in links:
        own = None if "multigraph" in graph else _own_direction(attributes)
        elements.add_edge(_name(one), _name(other), attributes, directed if own is None else own)
    return elements.edge_list(labels=("label",) if by_index else ())


def _are_indices(source: Source, ends: list[Any], key: str, given: list[Any]) -> bool:
    """Return whether the edges' ends are indices into the list of nodes, as in old D3 files."""
    if key == "key" or not all(type(end) is int and 0 <= end < len(given) for end in ends):
        return False
    names = list(map(_name, given))
    if not any(re.fullmatch(r"-?\d+", name) for name in names):
        return True
    if key == "id":
        return False
    if all(names[end] == str(end) for end in ends):
        return True
    if set(ends) <= {name for name in given if isinstance(name, int | float)}:
        source.notes.append(
            f"Took the ends of the edges for the nodes' {key}s. If they are places in the list "
            f"of nodes, put each {key} in quotes."
        )
        return False
    note = "Took the ends of the edges for places in the list of nodes, counted from 0."
    if set(map(str, ends)) <= set(names):
        note += f' If they are {key}s, rename the key "{key}" to "id".'
    source.notes.append(note)
    return True


def _declared_direction(graph: Attributes, pairs: list[tuple[str, str]]) -> bool | None:
    """Return whether edges are directed by default, or None if the file does not say."""
    directed = graph.get("directed")
    has_parallels = graph.get("multigraph") or graph.get("multi")
    options = graph.get("options")
    if isinstance(options, dict) and not options.keys().isdisjoint(_GRAPHOLOGY_OPTIONS):
        directed = options.get("type") != "undirected"
        has_parallels = options.get("multi")
    if directed is True:
        return True
    if has_parallels:
        return False
    # Without parallel edges, a pair that is listed both ways is one edge listed twice.
    has_mirrors = not {(one, other) for other, one in pairs if one != other}.isdisjoint(pairs)
    return False if directed is False and not has_mirrors else None


def _own_direction(edge: Attributes) -> bool | None:
    """Pop an edge's own direction: graphology's `undirected` or JSON Graph Format's `directed`."""
    if edge.get("undirected") is True:
        del edge["undirected"]
        return False
    return bool(edge.pop("directed")) if isinstance(edge.get("directed"), bool) else None


def _load(elements: GraphElements) -> Any:
    try:
        return json.loads(elements.source.text)
    except json.JSONDecodeError as error:
        elements.refuse(
            error.lineno,
            f"the JSON is broken at column {error.colno} ({error.msg}). Correct it; JSON allows "
            "no comments, single quotes or comma after a last item.",
        )
    except (RecursionError, ValueError):
        elements.refuse(0, f"it is nested too deeply, or has a number that is too long. {_SHAPE}")


def _graph(elements: GraphElements, content: Any) -> Attributes:
    outer = content if isinstance(content, dict) else {"elements": content}
    if isinstance(outer.get("elements"), list) and outer.keys().isdisjoint(("links", "edges")):
        return outer | _nodes_and_edges(outer["elements"])
    for graph in (outer, outer.get("graph"), outer.get("elements")):
        if isinstance(graph, dict) and ("links" in graph or "edges" in graph):
            return outer | graph
    raise InputError(f"{elements.source.label} has no links or edges. {_SHAPE}")


def _nodes_and_edges(elements: list[Any]) -> Attributes:
    """Split a flat list into nodes and edges. Only Cytoscape lists nodes, each under `data`."""
    groups: dict[str, list[Any]] = {"nodes": [], "edges": []}
    for element in elements:
        is_node = False
        if isinstance(element, dict) and isinstance(element.get("data"), dict):
            fields = _fields(element)
            has_ends = any(one in fields and other in fields for one, other in _ENDS)
            inferred = "edges" if has_ends or "id" not in fields else "nodes"
            is_node = element.get("group", inferred) == "nodes"
        groups["nodes" if is_node else "edges"].append(element)
    return groups


def _link(elements: GraphElements, edge: Any) -> tuple[Any, Any, Attributes]:
    match edge:
        case [one, other]:
            return one, other, {}
        case [one, other, third]:
            return one, other, third if isinstance(third, dict) else {"weight": third}
    fields = _fields(edge)
    for one, other in _ENDS:
        if fields.get(one) is not None and fields.get(other) is not None:
            return fields.pop(one), fields.pop(other), fields
    raise InputError(f"{elements.source.label}: {edge!s:.60} lacks a source or a target. {_SHAPE}")


def _fields(item: Any) -> Attributes:
    """Return an object's keys, merged with those of nested objects such as "data"."""
    fields = dict(item) if isinstance(item, dict) else {}
    for wrapper in ("data", "attributes", "metadata", "position"):
        if isinstance(fields.get(wrapper), dict):
            fields = fields.pop(wrapper) | fields
    return fields


def _name(value: Any) -> str:
    if isinstance(value, dict):  # A running D3 layout puts the node itself at an edge's end.
        value = value.get("id", value.get("name", value))
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = str(tuple(value) if isinstance(value, list) else value)
    # A JSON escape can give a lone surrogate, which cannot be printed or written as UTF-8.
    return composed(text.encode(errors="replace").decode())
