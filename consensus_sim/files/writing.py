"""Writing a network with its cut marked, for Gephi and other programs."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.errors import InputError, counted
from consensus_sim.files.spelling import NO_FORMULAS, VALID_UNICODE, XML_CHARACTERS, Spelling
from consensus_sim.network.graph import Cut, Network
from consensus_sim.network.listing import list_edges
from consensus_sim.network.merging import paired

# A draft's name adds a prefix to the file's, and must still fit the file system's limit.
_DRAFT_NAME = 100
_PLAIN = re.compile(r"[\w.-]+( [\w.-]+)*")
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
# XML would read a tab or a line break as a space.
_ESCAPES = {ord(sign): f"&#{ord(sign)};" for sign in '&<>"\t\n\r'}
# Mirrored arcs are averaged, which may move the last digits.
_SAME_WEIGHT = 1e-9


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


def write_network(path: Path, network: Network, cut: Cut) -> list[str]:
    """Save as GraphML, GEXF or CSV, by the extension, with the edge attribute `cut`.

    Returns notes on what the format made it change or leave out.
    """
    check_network_path(path)
    writer, rules = _WRITERS[path.suffix.lower()]
    spelling = Spelling(*rules)
    draft = path.with_name(f".{os.getpid()}.{path.name[-_DRAFT_NAME:]}")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.writelines(writer(network, cut, spelling))
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
    notes = spelling.notes() + _changed_weights(network)
    if writer is _csv:
        notes += _isolated_nodes(network)
        if marks := [name for name in ("lost", "hardened") if name in network.attributes]:
            notes.append(f"A CSV cannot mark nodes as {' or '.join(marks)}. GraphML and GEXF can.")
    return notes


def _changed_weights(network: Network) -> list[str]:
    """An undirected edge is written as two arcs, which an arc beside it makes unequal."""
    if not network.directed:
        return []
    read_back = paired(np.column_stack([network.arc_weights, np.zeros(network.edge_count)]))
    changed = np.flatnonzero(~np.isclose(read_back, network.weights, _SAME_WEIGHT, 0))
    if not changed.size:
        return []
    edge = changed[0]
    ((one, other),) = network.pairs([edge])
    return [
        f"Wrote {counted(changed.size, 'pair')} listed both as an edge and as an arc as two arcs, "
        f"which read back as another weight: {read_back[edge]:g} in place of "
        f"{network.weights[edge]:g} between {one!r} and {other!r}."
    ]


def _isolated_nodes(network: Network) -> list[str]:
    isolated = np.flatnonzero(network.strengths(network.weights) == 0)
    if not isolated.size:
        return []
    return [
        f"Left out {counted(isolated.size, 'isolated node')}, such as "
        f"{network.names[isolated[0]]!r}, as CSV lists only edges. GraphML and GEXF keep them."
    ]


def _csv(network: Network, cut: Cut, spelling: Spelling) -> Iterator[str]:
    listing = list_edges(network, cut, reserved=("source", "target", "type"))
    spelling.note_renamed(listing.renamed)
    names = list(map(_quoted, spelling.distinct(network.names)))
    kind = "Directed" if network.directed else "Undirected"
    columns = [[_cell(value, spelling) for value in values] for values in listing.columns.values()]
    headings = ["source", "target", "type", *map(_quoted, spelling.distinct([*listing.columns]))]
    # Excel needs the mark to see UTF-8, and Gephi the type to see the direction.
    is_ascii = all(cell.isascii() for cells in (names, headings, *columns) for cell in cells)
    yield ("" if is_ascii else "\ufeff") + ",".join(headings) + "\n"
    for (i, j), *cells in zip(listing.ends.tolist(), *columns, strict=True):
        yield ",".join([names[i], names[j], kind, *cells]) + "\n"


def _cell(value: Any, spelling: Spelling) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real):
        return str(value)
    return _quoted(spelling.text(value))


def _quoted(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else '"' + text.replace('"', '""') + '"'


def _graphml(network: Network, cut: Cut, spelling: Spelling) -> Iterator[str]:
    names = list(map(_escaped, spelling.distinct(network.names)))
    axes = {}
    if network.positions is not None:
        axes = dict(zip("xy", network.positions.T.tolist(), strict=True))
    columns = _node_columns(network, axes, spelling)
    columns = {"label": ("string", names), **columns}
    yield f'{_XML}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, (title, (kind, _)) in enumerate(columns.items()):
        yield f'  <key id="d{key}" for="node" attr.name="{title}" attr.type="{kind}"/>\n'
    listing = list_edges(network, cut)
    spelling.note_renamed(listing.renamed)
    edge_columns = _xml_columns(listing.columns, spelling)
    # Gephi knows the weight by its key's id.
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


def _gexf(network: Network, cut: Cut, spelling: Spelling) -> Iterator[str]:
    names = list(map(_escaped, spelling.distinct(network.names)))
    columns = _node_columns(network, {}, spelling)
    # Version 1.2 is the latest that both Gephi and networkx read.
    space = "http://www.gexf.net/1.2draft"
    yield f'{_XML}<gexf xmlns="{space}" xmlns:viz="{space}/viz" version="1.2">\n'
    yield f'  <graph defaultedgetype="{_edge_type(network)}">\n'
    # networkx keeps an edge's own id and label under these names.
    listing = list_edges(network, cut, reserved=("id",))
    weights = listing.columns.pop("weight")
    spelling.note_renamed(listing.renamed)
    edge_columns = _xml_columns(listing.columns, spelling)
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


def _attvalues(columns: dict[str, "_Column"], row: int) -> str:
    data = "".join(f'<attvalue for="{k}" value="{v}"/>' for k, v in _values(columns, row))
    return data and f"<attvalues>{data}</attvalues>"


def _edge_type(network: Network) -> str:
    return "directed" if network.directed else "undirected"


_Column = tuple[str, Sequence[str | None]]
"""An XML type, and each node's or edge's value as XML text."""


def _node_columns(
    network: Network, axes: Mapping[str, list[float]], spelling: Spelling
) -> dict[str, _Column]:
    """The attributes and the axes. Readers take `label` for the name, so that has to give way."""
    columns = {}
    for key, values in network.attributes.items():
        if key in axes and _are_coordinates(values, axes[key]):
            continue
        free = key
        if key in axes or str(key).lower() == "label":
            free = f"original_{key.lower()}"
            while free in network.attributes or free in columns:
                free = f"original_{free}"
            spelling.note_renamed({key: free})
        columns[free] = values
    return _xml_columns({**columns, **axes}, spelling)


def _are_coordinates(values: Sequence[Any], axis: list[float]) -> bool:
    try:
        return np.array_equal(np.array(values, float), axis, equal_nan=True)
    except (TypeError, ValueError, OverflowError):
        return False


def _xml_columns(columns: Mapping[str, Sequence[Any]], spelling: Spelling) -> dict[str, _Column]:
    titles = map(_escaped, spelling.distinct([*columns]))
    return dict(zip(titles, (_typed(each, spelling) for each in columns.values()), strict=True))


def _typed(values: Sequence[Any], spelling: Spelling) -> _Column:
    values = [None if isinstance(v, float) and math.isnan(v) else v for v in values]
    types = {type(value) for value in values if value is not None} or {str}
    kind, show = _xml_type(types, spelling)
    return kind, [None if value is None else show(value) for value in values]


def _xml_type(types: set[type], spelling: Spelling) -> tuple[str, Callable[[Any], str]]:
    """The narrowest XML type that holds all of these, and how to write a value as it."""
    if all(issubclass(each, bool | np.bool_) for each in types):
        return "boolean", lambda value: str(value).lower()
    if all(issubclass(each, Integral) for each in types):
        return "long", lambda value: str(int(value))
    if all(issubclass(each, Real) for each in types):
        return "double", lambda value: str(float(value))
    return "string", lambda value: _escaped(spelling.text(value))


def _values(columns: dict[str, _Column], row: int) -> Iterator[tuple[int, str]]:
    for key, (_, values) in enumerate(columns.values()):
        if (value := values[row]) is not None:
            yield key, value


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)


_WRITERS = {
    ".graphml": (_graphml, [XML_CHARACTERS]),
    ".gexf": (_gexf, [XML_CHARACTERS]),
    ".csv": (_csv, [VALID_UNICODE, NO_FORMULAS]),
}
