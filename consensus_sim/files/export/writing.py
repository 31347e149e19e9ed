"""Writing a network with its cut marked, for Gephi and other programs."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.errors import InputError, counted
from consensus_sim.files.export.escaping import NO_FORMULAS, VALID_UNICODE, XML_CHARACTERS, Escaper
from consensus_sim.files.export.xml_writing import gexf_lines, graphml_lines
from consensus_sim.network.graph import Cut, Network
from consensus_sim.network.listing import list_edges
from consensus_sim.network.merging import paired

# The temporary file's name adds a prefix, and must still fit the file system's length limit.
_LONGEST_TEMPORARY_NAME = 100
_PLAIN = re.compile(r"[\w.-]+( [\w.-]+)*")
# The two directions of an edge are averaged on reading, which may change the last digits.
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
    escaper = Escaper(*rules)
    temporary = path.with_name(f".{os.getpid()}.{path.name[-_LONGEST_TEMPORARY_NAME:]}")
    try:
        with temporary.open("w", encoding="utf-8", newline="") as file:
            file.writelines(writer(network, cut, escaper))
        temporary.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Name another.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    notes = escaper.notes() + _changed_weights(network)
    if writer is _csv_lines:
        notes += _isolated_nodes(network)
        if marks := [name for name in ("lost", "hardened") if name in network.attributes]:
            notes.append(f"A CSV cannot mark nodes as {' or '.join(marks)}. GraphML and GEXF can.")
    return notes


def _changed_weights(network: Network) -> list[str]:
    """Return a note on pairs with both an edge and an arc, whose weight reads back changed."""
    if not network.directed:
        return []
    read_back = paired(np.column_stack([network.arc_weights, np.zeros(network.edge_count)]))
    changed = np.flatnonzero(~np.isclose(read_back, network.weights, rtol=_SAME_WEIGHT, atol=0))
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


def _csv_lines(network: Network, cut: Cut, escaper: Escaper) -> Iterator[str]:
    listing = list_edges(network, cut, reserved=("source", "target", "type"))
    escaper.note_renamed(listing.renamed)
    names = list(map(_quoted, escaper.distinct(network.names)))
    kind = "Directed" if network.directed else "Undirected"
    columns = [[_cell(value, escaper) for value in values] for values in listing.columns.values()]
    headings = ["source", "target", "type", *map(_quoted, escaper.distinct([*listing.columns]))]
    # Excel needs a byte-order mark to detect UTF-8. Gephi reads directions from the type column.
    is_ascii = all(cell.isascii() for cells in (names, headings, *columns) for cell in cells)
    yield ("" if is_ascii else "\ufeff") + ",".join(headings) + "\n"
    for (i, j), *cells in zip(listing.ends.tolist(), *columns, strict=True):
        yield ",".join([names[i], names[j], kind, *cells]) + "\n"


def _cell(value: Any, escaper: Escaper) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real):
        return str(value)
    return _quoted(escaper.text(value))


def _quoted(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else '"' + text.replace('"', '""') + '"'


_WRITERS = {
    ".graphml": (graphml_lines, [XML_CHARACTERS]),
    ".gexf": (gexf_lines, [XML_CHARACTERS]),
    ".csv": (_csv_lines, [VALID_UNICODE, NO_FORMULAS]),
}
