"""Reading cuts and candidate links: a list of pairs, a marked network, or an attack's JSON."""

import json
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from consensus_sim.errors import InputError
from consensus_sim.files.detection import FALLBACK, choose_reader, run_reader
from consensus_sim.files.source import Source
from consensus_sim.files.tables.frames import read_frame
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.attributes import UnknownAttributeError
from consensus_sim.network.edge_list import EdgeList
from consensus_sim.network.graph import Network, Pair


def read_cut(
    path: Path, network: Network, registry: Registry, encoding: str | None = None
) -> list[Pair]:
    """Return the edges that a file marks as `cut`, or else all its edges, as pairs of names."""
    source = Source.open(path, weights="cut", encoding=encoding)
    pairs = _pairs(source, network, registry)
    try:
        return network.pairs(network.indices(pairs))
    except InputError as error:
        raise InputError(f"The cut in {source.label} does not fit the network. {error}") from None


def read_links(
    given: Any, network: Network, registry: Registry, encoding: str | None = None
) -> EdgeList | list[Pair]:
    """Return the links in a file or a DataFrame as listed, with weights and other columns.

    Nodes are named as in the source, and `network.node_index` finds them. A JSON list of pairs is
    returned as that list.
    """
    if isinstance(given, str | PathLike):
        source = Source.open(Path(given).expanduser(), encoding=encoding)
        if _is_json_of_pairs(source):
            return _from_json(source)
        return _links(source, network, registry)
    return read_frame(given, registry, "edgelist")[0]


def _pairs(source: Source, network: Network, registry: Registry) -> list[Pair]:
    if _is_json_of_pairs(source):
        return _from_json(source)
    try:
        listed = _links(source, network, registry)
    except UnknownAttributeError:
        listed = _links(replace(source, weights="unit"), network, registry)
    edges = np.reshape(listed.ends, (-1, 2))
    if listed.weights is not None:
        edges = edges[np.asarray(listed.weights, float) > 0]
    return [(listed.names[i], listed.names[j]) for i, j in edges.tolist()]


def _is_json_of_pairs(source: Source) -> bool:
    opening = r'\s*(\{.*"results"\s*:|\[\s*[\[\]])'
    return _is_text(source) and bool(re.match(opening, source.text, re.S))


def _is_text(source: Source) -> bool:
    return not source.data.startswith((b"PK\3\4", b"\xd0\xcf", b"\x93NUMPY"))


def _links(source: Source, network: Network, registry: Registry) -> EdgeList:
    if _is_text(source) and not re.match(r"\s*[<{\[]", source.text):
        table = source.table
        if not len(table):
            raise InputError(
                f"{source.label} is empty. List pairs of nodes in it, or leave its flag out."
            )
        # A known name in the first row shows that the row is neither a header nor a size line.
        if table.width == 2 and not set(map(str, network.names)).isdisjoint(table.row(0)):
            table.refuse(table.widths < 2, "is not an edge. Give two names on each line.")
            names, ends = table.columns([0, 1]).distinct()
            return EdgeList(names.texts(), ends, lines=table.lines)
    entry = choose_reader(source, registry)
    return run_reader(registry.get("reader", FALLBACK) if entry.name == "matrix" else entry, source)


def _from_json(source: Source) -> list[Pair]:
    try:
        content = json.loads(source.text)
        result = {"cut": content} if isinstance(content, list) else content["results"][0]
        cut = list(result["cut"])
        changes = any(each["cut"] != cut for each in result.get("schedule", ()))
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"{source.label} has no cut at results[0].cut. "
            "Give the whole output of attack --json, or a list of pairs."
        ) from None
    if changes:
        raise InputError(
            f"{source.label} holds a switching attack, not one cut. "
            "Repeat it with --adversary and --dwell, or pass its schedule to simulate in Python."
        )
    return cut
