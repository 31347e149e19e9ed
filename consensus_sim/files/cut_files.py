"""Reading a cut back: from a list of pairs, a network with marked edges, or an attack's JSON."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from consensus_sim.errors import InputError
from consensus_sim.files.detection import FALLBACK, choose_reader, run_reader
from consensus_sim.files.source import Source
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.attributes import UnknownAttributeError
from consensus_sim.network.graph import Network, Pair


def read_cut(
    path: Path, network: Network, registry: Registry, encoding: str | None = None
) -> list[Pair]:
    """The edges that a file marks as `cut`, or all that it lists, by the network's own names."""
    source = Source.open(path, weights="cut", encoding=encoding)
    pairs = _pairs(source, network, registry)
    try:
        return network.pairs(network.indices(pairs))
    except InputError as error:
        raise InputError(f"The cut in {source.label} does not fit. {error}") from None


def read_pairs(
    path: Path, network: Network, registry: Registry, encoding: str | None = None
) -> list[Pair]:
    """All the pairs that a file lists, which need not be edges."""
    return _pairs(Source.open(path, weights="unit", encoding=encoding), network, registry)


def _pairs(source: Source, network: Network, registry: Registry) -> list[Pair]:
    binary = source.data.startswith((b"PK\3\4", b"\xd0\xcf", b"\x93NUMPY"))
    if not binary and re.match(r'\s*(\{.*"results"\s*:|\[\s*[\[\]])', source.text, re.S):
        return _from_json(source)
    if not binary and not re.match(r"\s*[<{\[]", source.text):
        # Known names settle what the readers have to guess: that there is no header or size line.
        table = source.table
        if not len(table):
            raise InputError(
                f"{source.label} is empty. List pairs of nodes in it, or leave its flag out."
            )
        names = set(map(str, network.names))
        if table.width == 2 and not names.isdisjoint(table.row(0)):
            table.refuse(table.widths < 2, "is not an edge. Give two names on each line.")
            ends = table.columns([0, 1]).texts()
            return list(zip(ends[::2], ends[1::2], strict=True))
    entry = choose_reader(source, registry)
    if entry.name == "matrix":
        entry = registry.get("reader", FALLBACK)
    try:
        listed = run_reader(entry, source)
    except UnknownAttributeError:
        listed = run_reader(entry, replace(source, weights="unit"))
    edges = np.reshape(listed.ends, (-1, 2))
    if listed.weights is not None:
        edges = edges[np.asarray(listed.weights, float) > 0]
    return [(listed.names[i], listed.names[j]) for i, j in edges.tolist()]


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
