"""Node-link JSON: networkx's and D3's, and the close relatives of Cytoscape, vis.js and sigma."""

import json
import re
from typing import Any

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, composed
from consensus_sim_builtin.readers.records import Attributes, Records

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("u", "v"))
_SHAPE = 'Give {"nodes": [{"id": ...}], "links": [{"source": ..., "target": ...}]}.'


def is_json(source: Source) -> bool:
    return bool(re.match(r'\s*+(\{\s*+["}]|\[\s*+[\[{])', source.text))


def read_node_link(source: Source) -> EdgeList:
    """Node-link JSON, with the edges under `links` or `edges`."""
    records = Records(source)
    graph = _graph(records, _load(records))
    nodes = graph.get("nodes") or []
    if isinstance(nodes, dict):
        nodes = [_fields(node) | {"id": key} for key, node in nodes.items()]
    edges = graph["links"] if "links" in graph else graph["edges"]
    if not (isinstance(nodes, list) and isinstance(edges, list)):
        records.refuse(0, f"its nodes and edges are not lists. {_SHAPE}")
    nodes = [_fields(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    links = [_link(records, edge) for edge in edges]

    key = next((k for k in ("id", "key", "name", "label") if all(k in n for n in nodes)), None)
    ids = [_name(node[key]) if key else str(place) for place, node in enumerate(nodes)]
    ends = [end for one, other, _ in links for end in (one, other)]
    # D3 used to give an edge's ends as places in the list of nodes.
    by_place = (
        all(type(end) is int and 0 <= end < len(ids) for end in ends)
        and (key != "id" or not any(re.fullmatch(r"-?\d+", name) for name in ids))
        and key != "key"
    )
    for place, (name, node) in enumerate(zip(ids, nodes, strict=True)):
        node.pop(key or "", None)
        labelled = {"label": name} if by_place and key else {}
        records.add_node(str(place) if by_place else name, node | labelled)
    directed = _declared_direction(graph, [(_name(one), _name(other)) for one, other, _ in links])
    for one, other, attributes in links:
        records.add_edge(_name(one), _name(other), attributes, directed)
    return records.edge_list(labels=("label",) if by_place else ())


def _declared_direction(graph: Attributes, pairs: list[tuple[str, str]]) -> bool | None:
    if graph.get("directed") is True:
        return True
    if graph.get("multigraph"):
        return False
    # A graph without parallel edges that lists a pair both ways lists mirror images.
    has_mirrors = not {(one, other) for other, one in pairs if one != other}.isdisjoint(pairs)
    return False if graph.get("directed") is False and not has_mirrors else None


def _load(records: Records) -> Any:
    try:
        return json.loads(records.source.text)
    except json.JSONDecodeError as error:
        records.refuse(
            error.lineno,
            f"the JSON is broken at column {error.colno} ({error.msg}). Correct it; JSON allows "
            "no comments, single quotes or comma after a last item.",
        )
    except (RecursionError, ValueError):
        records.refuse(0, f"it is nested too deeply, or has an endless number. {_SHAPE}")


def _graph(records: Records, content: Any) -> Attributes:
    if isinstance(content, list):
        return {"edges": content}
    outer = content if isinstance(content, dict) else {}
    for graph in (outer, outer.get("graph"), outer.get("elements")):
        if isinstance(graph, dict) and ("links" in graph or "edges" in graph):
            return outer | graph
    raise InputError(f"{records.source.label} has no links or edges. {_SHAPE}")


def _link(records: Records, edge: Any) -> tuple[Any, Any, Attributes]:
    match edge:
        case [one, other]:
            return one, other, {}
        case [one, other, third]:
            return one, other, third if isinstance(third, dict) else {"weight": third}
    fields = _fields(edge)
    for one, other in _ENDS:
        if fields.get(one) is not None and fields.get(other) is not None:
            return fields.pop(one), fields.pop(other), fields
    raise InputError(f"{records.source.label}: {edge!s:.60} lacks a source or a target. {_SHAPE}")


def _fields(item: Any) -> Attributes:
    """An object's keys, with those of the objects that some programs wrap them in."""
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
    # An escape can spell half a character, which no terminal or file will take.
    return composed(text.encode(errors="replace").decode())
