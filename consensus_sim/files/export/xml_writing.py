"""A network with its cut marked, as GraphML or GEXF."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from consensus_sim.files.export.escaping import Escaper
from consensus_sim.network.graph import Cut, Network
from consensus_sim.network.listing import list_edges

_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
# Tabs and line breaks are escaped too, since XML would read them as spaces in an attribute.
_ESCAPES = {ord(sign): f"&#{ord(sign)};" for sign in '&<>"\t\n\r'}

_Column = tuple[str, Sequence[str | None]]
"""An XML type, and each node's or edge's value as XML text."""


def graphml_lines(network: Network, cut: Cut, escaper: Escaper) -> Iterator[str]:
    names = list(map(_escaped, escaper.distinct(network.names)))
    axes = {}
    if network.positions is not None:
        axes = dict(zip("xy", network.positions.T.tolist(), strict=True))
    columns = {"label": ("string", names), **_node_columns(network, axes, escaper)}
    yield f'{_XML}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, (title, (kind, _)) in enumerate(columns.items()):
        yield f'  <key id="d{key}" for="node" attr.name="{title}" attr.type="{kind}"/>\n'
    listing = list_edges(network, cut)
    escaper.note_renamed(listing.renamed)
    edge_columns = _xml_columns(listing.columns, escaper)
    # Gephi recognises the weight by the id of its key.
    keys = ["weight", "cut", *(f"e{key}" for key in range(2, len(edge_columns)))]
    for name, (title, (kind, _)) in zip(keys, edge_columns.items(), strict=True):
        yield f'  <key id="{name}" for="edge" attr.name="{title}" attr.type="{kind}"/>\n'
    yield f'  <graph edgedefault="{_edge_type(network)}">\n'
    for node, name in enumerate(names):
        data = "".join(f'<data key="d{k}">{value}</data>' for k, value in _values(columns, node))
        yield f'    <node id="{name}">{data}</node>\n'
    for row, (i, j) in enumerate(listing.ends.tolist()):
        data = "".join(f'<data key="{keys[k]}">{v}</data>' for k, v in _values(edge_columns, row))
        yield f'    <edge source="{names[i]}" target="{names[j]}">{data}</edge>\n'
    yield "  </graph>\n</graphml>\n"


def gexf_lines(network: Network, cut: Cut, escaper: Escaper) -> Iterator[str]:
    names = list(map(_escaped, escaper.distinct(network.names)))
    columns = _node_columns(network, {}, escaper)
    # Version 1.2 is the latest that both Gephi and networkx read.
    space = "http://www.gexf.net/1.2draft"
    yield f'{_XML}<gexf xmlns="{space}" xmlns:viz="{space}/viz" version="1.2">\n'
    yield f'  <graph defaultedgetype="{_edge_type(network)}">\n'
    # networkx stores the id of an edge as the attribute "id", so that name is reserved.
    listing = list_edges(network, cut, reserved=("id",))
    weights = listing.columns.pop("weight")
    escaper.note_renamed(listing.renamed)
    edge_columns = _xml_columns(listing.columns, escaper)
    for owner, declared in (("node", columns), ("edge", edge_columns)):
        yield f'    <attributes class="{owner}">\n'
        for key, (title, (kind, _)) in enumerate(declared.items()):
            yield f'      <attribute id="{key}" title="{title}" type="{kind}"/>\n'
        yield "    </attributes>\n"
    yield "    <nodes>\n"
    for node, name in enumerate(names):
        data = _attvalues(columns, node)
        if network.positions is not None and np.isfinite(network.positions[node]).all():
            data += '<viz:position x="{}" y="{}" z="0.0"/>'.format(*network.positions[node])
        yield f'      <node id="{name}" label="{name}">{data}</node>\n'
    yield "    </nodes>\n    <edges>\n"
    for row, (i, j) in enumerate(listing.ends.tolist()):
        yield (
            f'      <edge id="{row}" source="{names[i]}" target="{names[j]}" '
            f'weight="{weights[row]}">{_attvalues(edge_columns, row)}</edge>\n'
        )
    yield "    </edges>\n  </graph>\n</gexf>\n"


def _attvalues(columns: dict[str, _Column], row: int) -> str:
    data = "".join(f'<attvalue for="{k}" value="{v}"/>' for k, v in _values(columns, row))
    return f"<attvalues>{data}</attvalues>" if data else ""


def _edge_type(network: Network) -> str:
    return "directed" if network.directed else "undirected"


def _node_columns(
    network: Network, axes: Mapping[str, list[float]], escaper: Escaper
) -> dict[str, _Column]:
    """Return the node attributes and coordinates as XML columns.

    An attribute `label` is renamed, since readers would take it for the node's name.
    """
    columns = {}
    for key, values in network.attributes.items():
        if key in axes and _are_coordinates(values, axes[key]):
            continue
        free = key
        if key in axes or str(key).lower() == "label":
            free = f"original_{key.lower()}"
            while free in network.attributes or free in columns:
                free = f"original_{free}"
            escaper.note_renamed({key: free})
        columns[free] = values
    return _xml_columns({**columns, **axes}, escaper)


def _are_coordinates(values: Sequence[Any], axis: list[float]) -> bool:
    try:
        return np.array_equal(np.array(values, float), axis, equal_nan=True)
    except (TypeError, ValueError, OverflowError):
        return False


def _xml_columns(columns: Mapping[str, Sequence[Any]], escaper: Escaper) -> dict[str, _Column]:
    titles = map(_escaped, escaper.distinct([*columns]))
    return dict(zip(titles, (_typed(each, escaper) for each in columns.values()), strict=True))


def _typed(values: Sequence[Any], escaper: Escaper) -> _Column:
    values = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
    types = {type(value) for value in values if value is not None} or {str}
    kind, show = _xml_type(types, escaper)
    return kind, [None if value is None else show(value) for value in values]


def _xml_type(types: set[type], escaper: Escaper) -> tuple[str, Callable[[Any], str]]:
    """Return the narrowest XML type that holds all `types`, and a function to format a value."""
    if all(issubclass(each, bool | np.bool_) for each in types):
        return "boolean", lambda value: str(value).lower()
    if all(issubclass(each, Integral) for each in types):
        return "long", lambda value: str(int(value))
    if all(issubclass(each, Real) for each in types):
        return "double", lambda value: str(float(value))
    return "string", lambda value: _escaped(escaper.text(value))


def _values(columns: dict[str, _Column], row: int) -> Iterator[tuple[int, str]]:
    for key, (_, values) in enumerate(columns.values()):
        if (value := values[row]) is not None:
            yield key, value


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)
