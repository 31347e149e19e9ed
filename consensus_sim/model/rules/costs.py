"""What it costs to take each edge or node."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Mask
from consensus_sim.errors import InputError, counted, did_you_mean
from consensus_sim.files.numbers import attribute_numbers
from consensus_sim.network.edge_attributes import LazyColumns
from consensus_sim.network.gaps import GAP_REMEDY, filled
from consensus_sim.network.graph import Network
from consensus_sim.network.merging import are_mirrored, paired

_Listed = tuple[Floats, Mask, Callable[[int], str]]
"""The costs as the source lists them, a mask of the used ones, and a function that names one."""


def edge_costs(network: Network, name: str) -> Floats:
    """Return the cost of cutting each edge, from the column or attribute `name`.

    One cut removes all parallel entries of an edge, so their costs add up. A link that a defence
    has added has its own cost if the candidates gave one, and otherwise the median cost.
    """
    attributes = network.edge_attributes
    key = _key(name, attributes, "edges", network, also=["weight"])
    if key not in attributes:
        return network.weights
    grouping = attributes.grouping
    listed = _checked(*_of_entries(network, key), key)
    is_infinite = grouping.sums(np.isinf(listed).astype(float)).any(axis=1)
    costs = np.where(is_infinite, np.inf, paired(grouping.sums(np.nan_to_num(listed, posinf=0))))
    is_added = costs == 0
    if not is_added.any():
        return costs
    own = network.marks.get(name, np.full(len(costs), np.nan))
    return np.where(is_added, np.where(np.isnan(own), np.median(costs[~is_added]), own), costs)


def node_costs(network: Network, name: str) -> Floats:
    key = _key(name, network.attributes, "nodes", network)
    return _checked(*_of_nodes(network, key), key)


def with_costs_ready(
    network: Network, name: str, takes_nodes: bool, missing: float | str | None
) -> Network:
    """Return `network` with gaps in the costs `name` filled by `missing`, and notes on them."""
    notes = list(network.notes)
    edges = network.edge_attributes
    node_key = find_attribute(name, network.attributes)
    edge_key = find_attribute(name, edges)
    if node_key is not None and (takes_nodes or edge_key is None) and missing is not None:
        costs, used, _ = _of_nodes(network, node_key)
        whole = filled(costs, used, missing, "cost", notes).tolist()
        network = replace(network, attributes={**network.attributes, node_key: whole})
    elif edge_key is not None and not takes_nodes:
        costs, used, _ = _of_entries(network, edge_key)
        if missing is not None:
            costs = filled(costs, used, missing, "cost", notes)
            makers = {key: partial(edges.columns.__getitem__, key) for key in edges}
            columns = LazyColumns({**makers, edge_key: costs.copy})
            network = replace(network, edge_attributes=replace(edges, columns=columns))
        forward, backward, _ = edges.grouping.sums(np.nan_to_num(costs, posinf=0)).T
        if unequal := ((forward > 0) & (backward > 0) & ~are_mirrored(forward, backward)).sum():
            notes.append(
                f"The two directions of {counted(unequal, 'pair')} differ in cost, and are added "
                "up. Give both directions the same cost if the link is to cost that once."
            )
    return network if len(notes) == len(network.notes) else replace(network, notes=tuple(notes))


def _of_entries(network: Network, key: str) -> _Listed:
    attributes = network.edge_attributes
    edges = attributes.grouping.edges

    def describe(entry: int) -> str:
        if edges[entry] < 0:
            return "an entry that was left out"
        return "the edge between {!r} and {!r}".format(*network.pairs([edges[entry]])[0])

    return _numbers(attributes.columns[key], key, describe), edges >= 0, describe


def _of_nodes(network: Network, key: str) -> _Listed:
    def describe(node: int) -> str:
        return f"the node {network.names[node]!r}"

    everyone = np.ones(network.node_count, bool)
    return _numbers(network.attributes[key], key, describe), everyone, describe


def find_attribute(name: str, keys: Iterable[str]) -> str | None:
    """Return the key that `name` matches, ignoring case, or as a column's number; else None."""
    known = list(map(str, keys))
    for wanted in (name, f"column {name}"):
        if matches := [key for key in known if key.casefold() == wanted.strip().casefold()]:
            return wanted if wanted in matches else matches[0]
    return None


def _key(
    name: str, keys: Iterable[str], owners: str, network: Network, also: Sequence[str] = ()
) -> str:
    known = [*map(str, keys), *also]
    if (key := find_attribute(name, known)) is not None:
        return key
    raise InputError(
        f"The {owners} of {network.label} have no column or attribute {name!r} to take costs from. "
        f"{did_you_mean(name, known)}"
    )


def _numbers(values: Any, key: str, describe: Callable[[int], str]) -> Floats:
    return attribute_numbers(values, lambda place: f"The cost {key!r} of {describe(place)}")


def _checked(costs: Floats, is_used: Mask, describe: Callable[[int], str], key: str) -> Floats:
    if (bad := is_used & ~(costs > 0)).any():
        place = int(bad.argmax())
        fault = "missing" if np.isnan(costs[place]) else f"{costs[place]:g}"
        otherwise = "" if costs[place] < 0 else f", or {GAP_REMEDY}"
        raise InputError(
            f"The cost {key!r} of {describe(place)} is {fault}. Give it a positive number "
            f"(inf if it cannot be taken){otherwise}."
        )
    return costs
