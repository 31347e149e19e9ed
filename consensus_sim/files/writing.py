"""Writing a network with its cut marked, for Gephi and other programs."""

import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.errors import InputError
from consensus_sim.files.formulas import spreadsheet_safe
from consensus_sim.network.graph import Cut, Network

# A draft's name adds a prefix to the file's, and must still fit the file system's limit.
_DRAFT_NAME = 100
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
# XML cannot hold most control characters at all, and would read the other three as spaces.
_ESCAPES = dict.fromkeys((*range(32), 0xFFFE, 0xFFFF), "�") | {
    ord(sign): f"&#{ord(sign)};" for sign in '&<>"\t\n\r'
}


def check_network_path(path: Path) -> None:
    """Refuse a path that `write_network` could not write, before any long work starts."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"The format of {path.name} is not known. End its name in .graphml, .gexf or .csv."
        )
    if os.path.isdir(path):  # noqa: PTH112, as Path.is_dir raises for a name that is too long
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not os.access(path.parent, os.W_OK) or not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} to write in. Make it, or name another.")


def write_network(path: Path, network: Network, cut: Cut) -> None:
    """Save as GraphML, GEXF or CSV, by the extension, with the edge attribute `cut`."""
    check_network_path(path)
    draft = path.with_name(f".{os.getpid()}.{path.name[-_DRAFT_NAME:]}")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            file.writelines(_WRITERS[path.suffix.lower()](network, cut))
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _csv(network: Network, cut: Cut) -> Iterator[str]:
    names = [spreadsheet_safe(str(name)) for name in network.names]
    plain = re.compile(r"[\w.-]+( [\w.-]+)*")
    names = [n if plain.fullmatch(n) else '"' + n.replace('"', '""') + '"' for n in names]
    # Excel needs the mark to see UTF-8, and Gephi the type to see no direction.
    mark = "" if all(name.isascii() for name in names) else "\ufeff"
    yield f"{mark}source,target,type,weight,cut\n"
    for one, other, weight, marked in _edges(network, cut, names):
        yield f"{one},{other},Undirected,{weight},{marked}\n"


def _graphml(network: Network, cut: Cut) -> Iterator[str]:
    names = [_escaped(name) for name in network.names]
    columns = _node_columns(network)
    if network.positions is not None:
        axes = dict(zip("xy", network.positions.T.tolist(), strict=True))
        columns = {key: column for key, column in columns.items() if key not in axes}
        columns |= {axis: _typed(values) for axis, values in axes.items()}
    columns = {"label": ("string", names), **columns}
    yield f'{_XML}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, (title, (kind, _)) in enumerate(columns.items()):
        yield f'  <key id="d{key}" for="node" attr.name="{title}" attr.type="{kind}"/>\n'
    yield '  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n'
    yield '  <key id="cut" for="edge" attr.name="cut" attr.type="boolean"/>\n'
    yield '  <graph edgedefault="undirected">\n'
    for node, name in enumerate(names):
        data = "".join(f'<data key="d{k}">{value}</data>' for k, value in _values(columns, node))
        yield f'    <node id="{name}">{data}</node>\n'
    for one, other, weight, marked in _edges(network, cut, names):
        yield (
            f'    <edge source="{one}" target="{other}">'
            f'<data key="weight">{weight}</data><data key="cut">{marked}</data></edge>\n'
        )
    yield "  </graph>\n</graphml>\n"


def _gexf(network: Network, cut: Cut) -> Iterator[str]:
    names = [_escaped(name) for name in network.names]
    columns = _node_columns(network)
    # Version 1.2 is the latest that both Gephi and networkx read.
    space = "http://www.gexf.net/1.2draft"
    yield f'{_XML}<gexf xmlns="{space}" xmlns:viz="{space}/viz" version="1.2">\n'
    yield '  <graph defaultedgetype="undirected">\n    <attributes class="node">\n'
    for key, (title, (kind, _)) in enumerate(columns.items()):
        yield f'      <attribute id="{key}" title="{title}" type="{kind}"/>\n'
    yield '    </attributes>\n    <attributes class="edge">\n'
    yield '      <attribute id="cut" title="cut" type="boolean"/>\n    </attributes>\n    <nodes>\n'
    for node, name in enumerate(names):
        data = "".join(f'<attvalue for="{k}" value="{v}"/>' for k, v in _values(columns, node))
        if data:
            data = f"<attvalues>{data}</attvalues>"
        if network.positions is not None and np.isfinite(network.positions[node]).all():
            data += '<viz:position x="{}" y="{}" z="0.0"/>'.format(*network.positions[node])
        yield f'      <node id="{name}" label="{name}">{data}</node>\n'
    yield "    </nodes>\n    <edges>\n"
    for edge, (one, other, weight, marked) in enumerate(_edges(network, cut, names)):
        yield (
            f'      <edge id="{edge}" source="{one}" target="{other}" weight="{weight}">'
            f'<attvalues><attvalue for="cut" value="{marked}"/></attvalues></edge>\n'
        )
    yield "    </edges>\n  </graph>\n</gexf>\n"


def _edges(network: Network, cut: Cut, names: list[str]) -> Iterator[tuple[str, str, float, str]]:
    marked = set(cut)
    rows = zip(*network.edges.T.tolist(), network.weights.tolist(), strict=True)
    for edge, (i, j, weight) in enumerate(rows):
        yield names[i], names[j], weight, "true" if edge in marked else "false"


_Column = tuple[str, Sequence[str | None]]
"""An XML type, and each node's value as XML text."""


def _node_columns(network: Network) -> dict[str, _Column]:
    # Readers take `label` for the name, so an attribute of that name has to give way.
    return {
        "original_label" if str(key).lower() == "label" else _escaped(key): _typed(values)
        for key, values in network.attributes.items()
    }


def _typed(values: Sequence[Any]) -> _Column:
    values = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
    types = {type(value) for value in values if value is not None}
    kind, show = _xml_type(types)
    return kind, [None if value is None else show(value) for value in values]


def _xml_type(types: set[type]) -> tuple[str, Callable[[Any], str]]:
    """The narrowest XML type that holds all of these, and how to write a value as it."""
    if all(issubclass(each, bool | np.bool_) for each in types):
        return "boolean", lambda value: str(value).lower()
    if all(issubclass(each, Integral) for each in types):
        return "long", lambda value: str(int(value))
    if all(issubclass(each, Real) for each in types):
        return "double", lambda value: str(float(value))
    return "string", _escaped


def _values(columns: dict[str, _Column], node: int) -> Iterator[tuple[int, str]]:
    for key, (_, values) in enumerate(columns.values()):
        if (value := values[node]) is not None:
            yield key, value


def _escaped(value: object) -> str:
    return str(value).translate(_ESCAPES)


_WRITERS = {".graphml": _graphml, ".gexf": _gexf, ".csv": _csv}
