"""The candidates that a user lists: in a file, a DataFrame, a graph or a list."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError
from consensus_sim.files.cut_files import read_links
from consensus_sim.files.numbers import attribute_numbers
from consensus_sim.files.tables.frames import is_frame
from consensus_sim.model.instance import Instance
from consensus_sim.model.rules.costs import find_attribute
from consensus_sim.network.edge_list import EdgeList
from consensus_sim.network.graph import Network
from consensus_sim.options import Options
from consensus_sim.runtime.remarks import remark


def given_links(instance: Instance, options: Options) -> tuple[Ints, Floats, Floats]:
    """Return each candidate's two nodes, conductance and cost. A missing figure is NaN."""
    network = instance.network
    listed = _listed(options.candidates, instance, options)
    ends = np.asarray(listed.ends, np.intp).reshape(-1, 2)
    nodes = np.full(len(listed.names), -1)
    omitted = set(map(str, network.omitted))
    try:
        for place in np.unique(ends).tolist():
            if str(listed.names[place]) not in omitted:
                nodes[place] = network.node_index(listed.names[place])
    except InputError as error:
        raise InputError(f"The candidates do not fit. {error}") from None
    is_inside = (nodes[ends] >= 0).all(axis=1)
    if outside := int(np.sum(~is_inside)):
        remark(
            "Left out the candidates with an end outside the part of the network that is in use: "
            f"{outside:,} of {len(ends):,}."
        )
    weights = _column(listed, options.weights, listed.weights)
    costs = _column(listed, options.costs if options.target == "edges" else None, None)
    _require_positive(listed, weights, "weight")
    _require_positive(listed, costs, "cost")
    conductances = 1 / weights if options.inverts_weights else weights
    return nodes[ends][is_inside], conductances[is_inside], costs[is_inside]


def _listed(given: Any, instance: Instance, options: Options) -> EdgeList:
    registry = instance.model.registry
    if isinstance(given, str | PathLike) or is_frame(given):
        given = read_links(given, instance.network, registry, options.encoding)
    if isinstance(given, EdgeList):
        return given
    if isinstance(given, Network):
        weights = given.weights if given.weight_source else None
        return EdgeList(given.names, given.edges, weights, edge_attributes=given.edge_attributes)
    if not isinstance(given, list | tuple):
        for entry in registry.all("backend"):
            with entry.blamed():
                if (backend := entry.function()).accepts(given):
                    read: EdgeList = backend.read(given, None)
                    return read
    with suppress(TypeError, ValueError):
        return _from_rows([tuple(row) for row in given])
    raise InputError(
        f"candidates cannot be {given!r:.60}: it should be a file, a DataFrame, a graph, or a list "
        "of pairs of names, each with a weight if it has one."
    )


def _from_rows(rows: list[tuple[Any, ...]]) -> EdgeList:
    """Read rows of the form (u, v), (u, v, weight) or, as in networkx, (u, v, attributes)."""
    names: list[Hashable] = []
    attributes = []
    for one, other, *rest in rows:
        (more,) = rest or [{}]
        names += [one, other]
        attributes.append(more if isinstance(more, Mapping) else {"weight": more})
    keys = dict.fromkeys(key for each in attributes for key in each)
    columns = {key: [each.get(key) for each in attributes] for key in keys}
    listed = EdgeList(names, np.arange(len(names)), edge_attributes=columns)
    return replace(listed, weights=_column(listed, "weight", None))


def _column(listed: EdgeList, name: str | None, otherwise: Any) -> Floats:
    key = name and find_attribute(name, listed.edge_attributes)
    if key:
        return attribute_numbers(
            listed.edge_attributes[key], lambda row: f"The {key!r} of candidate {row + 1}"
        )
    count = np.size(listed.ends) // 2
    return np.full(count, np.nan) if otherwise is None else np.asarray(otherwise, float)


def _require_positive(listed: EdgeList, values: Floats, what: str) -> None:
    is_bad = (values <= 0) | (np.isinf(values) & (what == "weight"))
    if is_bad.any():
        row = int(is_bad.argmax())
        one, other = (listed.names[end] for end in np.reshape(listed.ends, (-1, 2))[row])
        raise InputError(
            f"The candidate between {one!r} and {other!r} has the {what} {values[row]:g}. "
            "Give it a positive number, or leave the cell empty for the usual one."
        )
